import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

import harlab
from harlab import HarlabError, Recording, device
from harlab.model import _file
from harlab.recognition import Framing, Model, train

FORMAT_1 = Path(__file__).parent / "format_1"
STEPS = {
    "rbf": [StandardScaler(), SVC()],
    "poly": [MinMaxScaler((-1, 1)), SVC(kernel="poly", coef0=1)],
    "sigmoid": [RobustScaler(), SVC(kernel="sigmoid", gamma=0.02)],
    "linear svm": [MaxAbsScaler(), StandardScaler(), SVC(kernel="linear")],
    "knn": [StandardScaler(), SelectKBest(k=5), KNeighborsClassifier(4)],
    "weighted knn": [KNeighborsClassifier(weights="distance")],
    "logistic": [StandardScaler(), LogisticRegression()],
    "ridge": [RidgeClassifier()],
    "lda": [LinearDiscriminantAnalysis()],
    "tree": [DecisionTreeClassifier(random_state=0)],
    "forest": [RandomForestClassifier(8, max_depth=5, random_state=0)],
}


def count_numbers(item):
    return sum(map(count_numbers, item)) if isinstance(item, list) else type(item) in (int, float)


@pytest.fixture(scope="module")
def stranger(wearers):
    return Recording(pd.concat([r.signals for r in wearers[1]]), rate_hz=50)


@pytest.fixture(scope="module")
def windows(wearers):
    return Framing().windows(wearers[0])


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("name", STEPS)
def test_a_loaded_model_predicts_as_scikit_learn(name, binary, windows, stranger, tmp_path):
    y = (windows.labels < "g").astype(int) if binary else windows.labels
    pipeline = make_pipeline(harlab.FeatureExtractor("tsanousa"), SelectKBest(k=9), *STEPS[name])
    Model.from_pipeline(pipeline.fit(windows, y), Framing(), windows).save(tmp_path / "model")
    steps, test = Model.load(tmp_path / "model").predict(stranger), harlab.make_windows(stranger)
    assert steps.activity.tolist() == pipeline.predict(test).tolist()
    assert steps.activity.nunique() > 1
    stored = json.loads((tmp_path / "model").read_text())["model"]
    n_numbers = count_numbers([stored["centre"], stored["scale"], *stored["classifier"].values()])
    for job in (pipeline, Model.load(tmp_path / "model")):
        cost = device.profile(job, windows, "cortex-m0+").cost
        assert (cost.flash_bytes, cost.fpo) == (4 * n_numbers, stored["fpo"])
    if hasattr(pipeline, "predict_proba"):
        np.testing.assert_allclose(steps.confidence, pipeline.predict_proba(test).max(axis=1))
    elif binary and name != "ridge":
        margin = np.abs(pipeline.decision_function(test))
        np.testing.assert_allclose(steps.confidence, 1 / (1 + np.exp(-2 * margin)))


@pytest.mark.parametrize("kind", ["svm", "knn", "linear", "trees"])
def test_files_of_format_1_keep_their_predictions(kind, tmp_path):
    """These files are never written again: every later harlab must read them."""
    assert json.loads((FORMAT_1 / f"{kind}.json").read_text())["version"] == 1
    recording = Recording(pd.read_csv(FORMAT_1 / "signal.csv", index_col=0))
    steps = Model.load(FORMAT_1 / f"{kind}.json").predict(recording)
    expected = pd.read_csv(FORMAT_1 / "predictions.csv", index_col="kind").loc[kind]
    pd.testing.assert_frame_equal(steps, expected.reset_index(drop=True), atol=1e-6)
    Model.load(FORMAT_1 / f"{kind}.json").save(tmp_path / "model")
    pd.testing.assert_frame_equal(Model.load(tmp_path / "model").predict(recording), steps)


@pytest.mark.parametrize("kind", ["knn", "linear", "linear_svm", "net", "svm", "trees"])
def test_files_of_format_2_keep_their_predictions(kind):
    """These are never written again either."""
    folder = FORMAT_1.with_name("format_2")
    recording = Recording(pd.read_csv(FORMAT_1 / "signal.csv", index_col=0))
    expected = pd.read_csv(folder / "predictions.csv", index_col="kind").loc[kind]
    steps = Model.load(folder / f"{kind}.json").predict(recording)
    pd.testing.assert_frame_equal(steps, expected.reset_index(drop=True), atol=1e-6)


@pytest.mark.parametrize("kind", ["steady", "events"])
def test_files_of_format_3_keep_their_predictions(kind):
    """Nor are these."""
    folder = FORMAT_1.with_name("format_3")
    recording = Recording(pd.read_csv(FORMAT_1 / "signal.csv", index_col=0))
    expected = pd.read_csv(folder / "predictions.csv", index_col="kind").loc[kind]
    steps = Model.load(folder / f"{kind}.json").predict(recording)
    pd.testing.assert_frame_equal(steps, expected.reset_index(drop=True), atol=1e-6)


@pytest.mark.parametrize(
    ("field", "wrong"),
    [
        ("switch_cost", -1),
        ("limit", 0),
        ("background", 9),
        ("partners", [[9] * 3] * 2),
        ("spreads", []),
    ],
)
def test_a_decision_that_does_not_suit_its_model_is_refused(field, wrong, tmp_path):
    content = json.loads((FORMAT_1.with_name("format_3") / "steady.json").read_text())["model"]
    content["decision"][field] = wrong
    _file.write(tmp_path / "model", content)
    with pytest.raises(HarlabError, match="is damaged"):
        Model.load(tmp_path / "model")


@pytest.mark.parametrize("kernel", ["linear", "poly"])
def test_a_format_1_svm_of_any_kernel_decides_as_its_documented_formula(kernel, tmp_path, rng):
    content = json.loads((FORMAT_1 / "svm.json").read_text())["model"]
    stored = content["classifier"] | {"kernel": kernel}
    _file.write(tmp_path / "model", content | {"classifier": stored}, version=1)
    X = rng.normal(size=(200, len(content["features"])))
    inner = X @ np.transpose(stored["vectors"])
    if kernel == "poly":
        inner = (stored["gamma"] * inner + stored["coef0"]) ** stored["degree"]
    margins = inner @ np.array(stored["weights"]) + stored["intercepts"]
    expected = [np.bincount(row).argmax() for row in np.where(margins > 0, [0, 0, 1], [1, 2, 2])]
    assert (
        Model.load(tmp_path / "model").classifier.score(X, 3).evidence.argmax(1).tolist()
        == expected
    )


def test_a_tree_without_a_split_is_kept(tmp_path):
    flat = [Recording(pd.DataFrame({"x": np.ones(200 * n)}), str(n), rate_hz=50) for n in (1, 2)]
    train(flat, ["x__mean"], classifier="tree").save(tmp_path / "model")
    assert set(Model.load(tmp_path / "model").predict(flat[0]).activity) == {"2"}


def test_damage_anywhere_is_reported(tmp_path, rng):
    whole, path = (FORMAT_1 / "svm.json").read_bytes().rstrip(), tmp_path / "model"
    for place in rng.integers(len(whole), size=60):
        for damaged in (whole[:place], whole[:place] + b"\xff" + whole[place + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(HarlabError, match="damaged"):
                Model.load(path)
    path.write_bytes(whole.replace(b'"rate_hz":25', b'"rate_hz":26'))
    with pytest.raises(HarlabError, match="checksum"):
        Model.load(path)


@pytest.mark.parametrize("version", [1, 4])
@pytest.mark.parametrize("kind", ["svm", "knn", "linear", "trees"])
def test_a_wrong_field_under_a_right_checksum_is_refused(kind, version, tmp_path):
    path = FORMAT_1 / f"{kind}.json"
    if version == 4:
        Model.load(path).save(path := tmp_path / "saved again")
    content = json.loads(path.read_text())["model"]
    _file.write(tmp_path / "model", content, version)
    Model.load(tmp_path / "model")
    for part in (content, content["framing"], content["classifier"]):
        for key, value in list(part.items()):
            for wrong in ("text", [[-1]], {}, *[[]] * (key != "wearing")):
                part[key] = wrong
                _file.write(tmp_path / "model", content, version)
                with pytest.raises(HarlabError, match=r"model (is damaged|uses a feature)"):
                    Model.load(tmp_path / "model")
            part[key] = value


def test_other_files_get_a_clear_message(tmp_path):
    path = tmp_path / "model"
    with pytest.raises(HarlabError, match="no model file"):
        Model.load(path)
    path.write_bytes(pickle.dumps(SVC()))
    with pytest.raises(HarlabError, match="not a harlab model"):
        Model.load(path)
    path.write_text('{"format": "harlab model", "version": 5}')
    with pytest.raises(HarlabError, match=r"format 5.*Upgrade"):
        Model.load(path)
    content = json.loads((FORMAT_1 / "trees.json").read_text())["model"]
    content["features"][0] = "acc_x__my_own"
    _file.write(path, content, version=1)
    with pytest.raises(HarlabError, match=r"define it before.*my_own"):
        Model.load(path)
    content["classifier"]["children"][1] = [0, 0]
    _file.write(path, content, version=1)
    with pytest.raises(HarlabError, match="links"):
        Model.load(path)


def test_a_failed_save_leaves_the_old_file(model, tmp_path, monkeypatch):
    def half(path, content):
        path.write_text("half")
        raise OSError("disk full")

    (tmp_path / "model").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(OSError, match="disk full"):
        model.save(tmp_path / "model")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_what_cannot_be_trained_is_refused(wearers, stranger):
    with pytest.raises(HarlabError, match="two activities"):
        train(wearers[1][0])
    with pytest.raises(HarlabError, match="no labels"):
        train(stranger)
