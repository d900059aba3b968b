"""A model as C for a microcontroller, with the proof that it agrees with Python."""

from harlab.exporting._export import Export, export
from harlab.exporting._proof import Agreement, python_answers, steady_runs

__all__ = ["Export", "export"]
