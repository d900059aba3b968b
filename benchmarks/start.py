"""How soon the command line answers."""

import subprocess
import sys

from benchmarks._measure import Results, best_times


def run() -> Results:
    def python(*arguments: str) -> None:
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    ours, bare = best_times(
        lambda: python("-m", "harlab", "--help"), lambda: python("-c", "import numpy")
    )
    yield "`harlab --help`: time over starting Python with NumPy", ours / bare, "<=", 3
