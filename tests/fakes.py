"""Small generated files in the publishers' layouts."""

import io
import zipfile

import numpy as np

HHAR_ACTIVITIES = ["stand", "sit", "null", "walk", "stairsup", "stairsdown", "bike"]


def text(values, fmt="%.6f", delimiter=" "):
    stream = io.BytesIO()
    np.savetxt(stream, values, fmt=fmt, delimiter=delimiter)
    return stream.getvalue()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def unpack(files, folder):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def uci_har():
    files = {"features.txt": b"1 mean()-X\n2 bands()-1,8\n3 bands()-1,8\n4 bands()-1,8\n"}
    for part, first in (("train", 0), ("test", 100)):
        files[f"{part}/X_{part}.txt"] = text(first + np.arange(12).reshape(3, 4))
        files[f"{part}/y_{part}.txt"] = b"1\n5\n6\n"
        files[f"{part}/subject_{part}.txt"] = b"1\n1\n2\n" if part == "train" else b"3\n3\n3\n"
    return files


def hapt():
    return {
        "RawData/acc_exp01_user07.txt": text(np.tile([0, 0, 1.0], (20, 1))),
        "RawData/gyro_exp01_user07.txt": text(np.arange(60).reshape(20, 3)),
        "RawData/labels.txt": b"1 7 5 3 10\n1 7 7 11 12\n1 7 4 13 20\n",
        "Train/X_train.txt": b"0\n",
    }


def dsads():
    rng, files = np.random.default_rng(0), {}
    for activity, subject in ((5, 1), (18, 4), (18, 8)):
        for segment in (1, 2, 3):
            values = rng.normal(size=(125, 45)) + np.arange(45) * 100
            if activity == 5:
                values[100:] = 0
            files[f"data/a{activity:02}/p{subject}/s{segment:02}.txt"] = text(values, delimiter=",")
    return files


def hhar(seconds=2, users="ab", models=(("nexus4", 200), ("samsungold", 50)), separator=","):
    rng, files = np.random.default_rng(0), {}
    header = ["Index", "Arrival_Time", "Creation_Time", *"xyz", "User", "Model", "Device", "gt"]
    for sensor in ("accelerometer", "gyroscope"):
        lines = [header]
        for user in users:
            for model, rate_hz in models:
                if sensor == "gyroscope" and model == "samsungold":
                    continue
                for number, activity in enumerate(HHAR_ACTIVITIES):
                    n = seconds * rate_hz
                    times = 60 * number + (np.arange(n) + rng.uniform(-0.7, 0.7, n)) / rate_hz
                    values = rng.normal(size=(n, 3)) * (1 + number) + [0, 0, 9.8]
                    for index, (time, xyz) in enumerate(zip(times, values.round(4), strict=True)):
                        clocks = [1424696633908, 1424696631913248572 + int(time * 1e9)]
                        lines.append([index, *clocks, *xyz, user, model, f"{model}_1", activity])
        rows = [separator.join(map(str, line)) for line in lines]
        files[f"Activity recognition exp/Phones_{sensor}.csv"] = "\n".join(rows).encode()
    return files
