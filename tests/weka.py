"""Weka's CFS, run as an oracle."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np

JAR = Path(os.environ.get("WEKA_JAR", "/usr/share/java/weka.jar"))
AVAILABLE = JAR.exists() and shutil.which("java") is not None


def write_arff(X, y, path):
    classes, codes = np.unique(y, return_inverse=True)
    header = ["@relation table", *(f"@attribute f{i} numeric" for i in range(X.shape[1]))]
    header += ["@attribute class {" + ",".join(map(str, range(len(classes)))) + "}", "@data"]
    np.savetxt(
        path, np.column_stack([X, codes]), "%.17g", ",", header="\n".join(header), comments=""
    )
    return path


def java(*arguments):
    return subprocess.check_output(["java", "-cp", JAR, *arguments], text=True)


def cfs(arff):
    """The chosen columns and their merit."""
    search = "weka.attributeSelection.BestFirst -D 1 -N 5"
    printed = java("weka.attributeSelection.CfsSubsetEval", "-L", "-i", arff, "-s", search)
    columns = re.search(r"Selected attributes: ([\d,]+)", printed)[1].split(",")
    merit = re.search(r"Merit of best subset found: +([\d.]+)", printed)[1]
    return [int(column) - 1 for column in columns], float(merit)
