"""The library's folder, built by Arduino's own tools for an Uno, and by CMake."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harlab
from harlab import HarlabWarning
from harlab.classifiers import NetClassifier
from harlab.exporting import ExportSettings
from harlab.features import feature_names
from harlab.model import inference
from harlab.recordings import IMU_CHANNELS, resampled
from tests.exporting.support import model_of, single_features

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ("arduino-builder", "avr-gcc", "simavr", "cmake"))),
    reason="needs arduino-builder, arduino-core-avr, simavr and cmake",
)
LSM6DS3 = ExportSettings(numbers="fixed", counts_per_g=8192, counts_per_dps=16.384)


@pytest.fixture(scope="module")
def model(few):
    names, net = feature_names(["lean", "order"], IMU_CHANNELS)[::12], NetClassifier(n_steps=300)
    return harlab.Recipe(
        harlab.Framing(12.5, block=4), names, None, net, steady=True, unknown=0.05
    ).fit(few)


@pytest.fixture(scope="module")
def capture(few):
    """Two exercises, one after the other, as an LSM6DS3 would count them."""
    rows = pd.concat([resampled(recording, 104).signals[:700] for recording in few[2:5:2]])
    return LSM6DS3.samples(rows[list(IMU_CHANNELS)].to_numpy(), IMU_CHANNELS)


def on_an_uno(folder, sketch, counts=((0,) * 6,), row_us=0, seconds=100):
    """The lines that a sketch of the library in folder/walker prints."""
    (imu := folder / "Arduino_LSM6DS3").mkdir(exist_ok=True)
    shutil.copy(Path(__file__).with_name("replayed_imu.h"), imu / "Arduino_LSM6DS3.h")
    table = ",".join("{" + ",".join(map(str, row)) + "}" for row in counts)
    (imu / "rows.h").write_text(
        f"#define ROW_MICROSECONDS {row_us}\nconst int16_t rows[][6] PROGMEM = {{{table}}};"
    )
    (build := folder / "build").mkdir(exist_ok=True)
    command = "arduino-builder -compile -hardware /usr/share/arduino/hardware -hardware /usr/share/arduino-builder"
    command += (
        " -tools /usr/bin -fqbn arduino:avr:uno -prefs compiler.cpp.extra_flags=-DDECIMAL_DIG=9"
    )
    paths = [
        "-libraries",
        folder,
        "-build-path",
        build,
        folder / f"walker/examples/{sketch}/{sketch}.ino",
    ]
    built = subprocess.run([*command.split(), *paths], capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    simulate = [
        "timeout",
        str(seconds),
        "simavr",
        "-m",
        "atmega328p",
        "-f",
        "16000000",
        build / f"{sketch}.ino.elf",
    ]
    ran = subprocess.run(simulate, capture_output=True, text=True)
    return re.findall(r"\x1b\[32m(.*?)\.\.$", ran.stdout + ran.stderr, re.MULTILINE)


@pytest.mark.parametrize("numbers", ["fixed", "float"])
def test_an_uno_gives_pythons_labels_from_a_turned_sensor(model, capture, tmp_path, numbers):
    counts, values = capture
    recording = harlab.Recording(pd.DataFrame(values, columns=IMU_CHANNELS), rate_hz=104)
    if numbers == "float":  # its working arrays are twice as large
        model = model_of(["acc_x__mean", "acc_y__log_std"], model.framing, activities="ab")
        model.classifier.weights[:] = [[1, 0], [0, 1]]
        evidence = inference(model).window_scores(model.framing.windows(recording)).evidence
        model.classifier.intercepts[0] = np.ptp(evidence @ [1, -1]) / 2 - np.max(evidence @ [1, -1])
    harlab.export(
        model,
        tmp_path / "walker",
        name="walker",
        numbers=numbers,
        input_hz=104,
        axes="-y,x,z",
        arduino=True,
    )
    sensors = counts[:, [1, 0, 2, 4, 3, 5]] * [1, -1, 1, 1, -1, 1]  # the model's x is its -y
    said = [line.rsplit(" ", 1) for line in on_an_uno(tmp_path, "Recognise", sensors)]
    expected = model.predict(recording)
    assert expected.activity.nunique() > 1
    assert [label for label, _ in said] == list(expected.activity)
    np.testing.assert_allclose(
        [int(share[:-1]) / 100 for _, share in said], expected.confidence, atol=0.08
    )


def test_harlab_reads_what_the_recording_sketch_prints(model, capture, tmp_path):
    counts, values = (part[:300] for part in capture)
    harlab.export(model, tmp_path / "walker", name="walker", arduino=True)
    (tmp_path / "capture.csv").write_text("\n".join(on_an_uno(tmp_path, "Record", counts, 6000)))
    recording = harlab.read_recording(tmp_path / "capture.csv")
    assert 80 < recording.rate_hz < 130
    np.testing.assert_allclose(recording.signals[list(IMU_CHANNELS)], values, atol=1e-3)
    late = (tmp_path / "capture.csv").read_text().split("\n", 41)[-1][15:]  # within a row
    (tmp_path / "late.csv").write_text(late)
    np.testing.assert_allclose(
        harlab.read_recording(tmp_path / "late.csv").signals, values[41:], atol=1e-3
    )


def test_the_self_test_passes_on_an_uno_and_fails_with_a_wrong_table(model, tmp_path):
    harlab.export(model, tmp_path / "walker", name="walker", numbers="fixed", arduino=True)
    assert set(on_an_uno(tmp_path, "SelfTest", seconds=2)) == {"The self-test passed."}
    source = tmp_path / "walker/src/walker.c"
    source.write_text(
        source.read_text().replace("int32_t total = x[0],", "int16_t total = x[0]; int32_t")
    )
    assert set(on_an_uno(tmp_path, "SelfTest", seconds=2)) == {"The self-test FAILED."}


@pytest.mark.parametrize("classifier", ["svm", "knn", "forest"])
def test_every_table_stays_in_an_avrs_flash(few, tmp_path, classifier):
    recipe = harlab.Recipe(
        harlab.Framing(25, 1), list(single_features()), None, classifier, n_examples=2
    )
    harlab.export(recipe.fit(few), tmp_path)
    flags = ["-mmcu=atmega2560", "-Os", "-Wall", "-Waddr-space-convert", "-Werror", "-c", "model.c"]
    subprocess.run(["avr-gcc", *flags], cwd=tmp_path, check=True)
    sections = subprocess.check_output(["avr-size", "-A", "model.o"], cwd=tmp_path, text=True)
    assert (
        sum(map(int, re.findall(r"^\.(?:rodata|data)\S* +(\d+)", sections, re.M))) < 200
    )  # the names


def test_a_model_that_cannot_fit_says_so_when_it_is_built(tmp_path):
    harlab.export(model_of(feature_names("tsanousa", IMU_CHANNELS), harlab.Framing()), tmp_path)
    built = subprocess.run(
        ["avr-gcc", "-mmcu=atmega328p", "-c", "model.c"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert re.search(r"needs about \d{4} bytes of RAM", built.stderr)


@pytest.mark.parametrize("numbers", ["float", "fixed"])
def test_cmake_builds_the_same_folder(model, tmp_path, numbers):
    harlab.export(model, tmp_path / "lib", name="walker", numbers=numbers, arduino=True)
    (tmp_path / "main.c").write_text(
        '#include "walker.h"\nint main(void) { static walker_state s; return !walker_self_test(&s); }'
    )
    lines = ["cmake_minimum_required(VERSION 3.13)", "project(app C)", "add_subdirectory(lib)"]
    lines += ["add_executable(app main.c)", "target_link_libraries(app PRIVATE walker)"]
    (tmp_path / "CMakeLists.txt").write_text("\n".join(lines))
    for command in ("cmake -B build", "cmake --build build", "build/app"):
        assert subprocess.run(command.split(), cwd=tmp_path, capture_output=True).returncode == 0


MPU6050 = r"""
#include <cmath>
#include <iostream>
#define F(text) text
#define MPU6050_I2CADDR_DEFAULT 0x68
enum { MPU6050_RANGE_8_G, MPU6050_RANGE_2000_DEG, MPU6050_BAND_44_HZ };
struct sensors_event_t { struct { float x, y, z; } acceleration, gyro; };
struct Adafruit_MPU6050 {
  bool begin() { return true; }
  void setAccelerometerRange(int) {} void setGyroRange(int) {} void setFilterBandwidth(int) {}
  bool getEvent(sensors_event_t *a, sensors_event_t *g, sensors_event_t *) { a->acceleration = {1, 2, 9.5}; g->gyro = {0.5, 0, -1}; return true; }
};
unsigned long now; unsigned long micros() { return now += 100; } unsigned long millis() { return now / 1000; } void delay(int) {}
struct { void begin(long) {} operator bool() { return true; }
  template <class T> void print(T x, int = 2) { std::cout << x; }
  template <class T = char> void println(T x = ' ') { std::cout << x << '\n'; } } Serial;
void setup(); void loop(); int main() { for (setup(); now < 6e6;) loop(); }
"""  # noqa: E501


def test_the_mpu6050_gives_its_rate_and_units(model, tmp_path):
    harlab.export(model, tmp_path, arduino=True)
    sketch = (
        (tmp_path / "examples/Record/Record.ino").read_text().replace("\n#include", "\n// #include")
    )
    (tmp_path / "record.cpp").write_text(
        sketch.replace("// #include <Adafruit", "#include <Adafruit")
    )
    (tmp_path / "Adafruit_MPU6050.h").write_text(MPU6050)
    subprocess.run("g++ -I. record.cpp".split(), cwd=tmp_path, check=True)
    (tmp_path / "rows.csv").write_bytes(subprocess.check_output([tmp_path / "a.out"]))
    recording = harlab.read_recording(tmp_path / "rows.csv")
    assert [recording.rate_hz, *recording.signals.mean()] == pytest.approx(
        [100, 1, 2, 9.5, 0.5, 0, -1], abs=1e-3
    )


def test_a_sketch_is_renewed_with_the_sensors_that_its_model_needs(model, tmp_path):
    sketch = tmp_path / "examples/Recognise/Recognise.ino"
    harlab.export(model, tmp_path, arduino=True)
    assert "IMU.readGyroscope" in sketch.read_text()
    strong = [
        harlab.Recording(pd.DataFrame({"acc_z": np.resize([k, 0], 999)}), k, rate_hz=50)
        for k in (1, 50)
    ]
    with pytest.warns(HarlabWarning, match=r"reach 5\.1 g"):
        harlab.export(
            harlab.Recipe(harlab.Framing(12.5, block=4), ["acc_z__mean"]).fit(strong),
            tmp_path,
            arduino=True,
        )
    assert "IMU.readGyroscope" not in sketch.read_text()


def test_a_changed_sketch_is_kept(model, tmp_path):
    harlab.export(model, tmp_path, arduino=True, input_hz=119)
    sketch = tmp_path / "examples/Recognise/Recognise.ino"
    assert re.findall(r"^#include <(Arduino\w+)", sketch.read_text(), re.M) == ["Arduino_LSM9DS1"]
    sketch.write_text("mine")
    with pytest.warns(HarlabWarning, match="is kept"):
        harlab.export(model, tmp_path, arduino=True, input_hz=119)
    assert sketch.read_text() == "mine"


def test_a_kept_sketch_follows_the_units_of_a_later_export(model, capture, tmp_path):
    counts, values = capture
    how = {"name": "walker", "input_hz": 104, "arduino": True}
    harlab.export(model, tmp_path / "walker", **how)
    sketch = tmp_path / "walker/examples/Recognise/Recognise.ino"
    sketch.write_text(sketch.read_text() + "// mine\n")
    with pytest.warns(HarlabWarning, match="is kept"):
        harlab.export(model, tmp_path / "walker", numbers="fixed", counts_per_g=4096, **how)
    said = [line.rsplit(" ", 1)[0] for line in on_an_uno(tmp_path, "Recognise", counts)]
    recording = harlab.Recording(pd.DataFrame(values, columns=IMU_CHANNELS), rate_hz=104)
    assert said == list(model.predict(recording).activity)


def test_a_library_that_an_export_leaves_stale_is_named(model, tmp_path):
    harlab.export(model, tmp_path, arduino=True)
    with pytest.warns(HarlabWarning, match=r"src.model\.c is from an export with arduino=True"):
        harlab.export(model, tmp_path)


def test_a_constant_keeps_its_meaning_when_an_activity_is_added(model, tmp_path):
    def constants(activities):
        harlab.export(model_of(["acc_x__mean"], model.framing, activities=activities), tmp_path)
        names = re.findall(r"MODEL_ACTIVITY_\w+", (tmp_path / "model.h").read_text())
        return dict(zip(activities, names, strict=True))

    assert constants(["挥手", "摇动"]).items() < constants(["上举", "挥手", "摇动"]).items()
