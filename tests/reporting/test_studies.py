import pandas as pd

from harlab.cli import main
from tests import fakes


def run(study, out, *options):
    assert main(["reproduce", study, "--out", str(out), *options]) == 0
    results, verdicts = (
        pd.read_csv(out / study / f"{name}.csv") for name in ("results", "verdicts")
    )
    return results, dict(zip(verdicts.claim, verdicts.verdict, strict=True))


def test_tsanousa_runs_on_files_in_hhars_format(tmp_path, monkeypatch):
    models = [("nexus4", 200), ("s3", 150), ("s3mini", 100), ("samsungold", 50)]
    files = fakes.hhar(seconds=8, users="abc", models=models)
    (tmp_path / "hhar.zip").write_bytes(fakes.zipped({"inner.zip": fakes.zipped(files)}))
    monkeypatch.setenv("HARLAB_DATA", str(tmp_path))
    results, verdicts = run("tsanousa", tmp_path / "out", "-p", "dataset", "hhar")
    assert set(results.table) == {f"Table {n}" for n in range(1, 11)}
    table3 = results.query("table == 'Table 3' and row == 'All' and column == 'cycling'")
    assert float(table3.paper.item()) == 0.8240
    assert float(table3.ours.item()) > 0.9  # the generated noise is seven times as strong
    assert results.query("table == 'Table 9'").paper.notna().sum() == 6 * 3
    assert verdicts["The HHAR accuracies reproduce"] == "does not hold"
    assert verdicts["Table 1's accuracies reproduce"] == "cannot be tested here"
    assert len(list((tmp_path / "out/tsanousa/figures").iterdir())) == 5
