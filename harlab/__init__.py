"""Choose the few features that a phone or wearable should compute to recognise activities.

A dozen names do most of the work:

========  ==============================================================
To read   `read_folder`, `read_recording`, `inspect`, `Recording`
To look   `browse`, `explore`
To try    `Recipe`, `compare`, `benchmark`, `design`
To use    `Model`, `export`
========  ==============================================================

The other names here, and the subpackages, are the parts that those are made of.
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Any

from harlab._errors import HarlabError, HarlabWarning

if TYPE_CHECKING:
    from harlab.alignment import align
    from harlab.benchmarking import benchmark
    from harlab.comparison import compare
    from harlab.designing import design
    from harlab.evaluation import evaluate
    from harlab.exporting import export
    from harlab.features import FeatureExtractor
    from harlab.filters import preprocess
    from harlab.io import inspect, read_folder, read_recording
    from harlab.model import Framing, Model
    from harlab.recognition import Recipe
    from harlab.recordings import Recording
    from harlab.widgets import browse, explore
    from harlab.windows import Windows, make_windows

__version__ = "0.4.0"

# Names load on first use, so that the command line starts without pandas or scikit-learn.
_HOMES = {
    "FeatureExtractor": "features",
    "Framing": "model",
    "Model": "model",
    "Recipe": "recognition",
    "Recording": "recordings",
    "Windows": "windows",
    "align": "alignment",
    "benchmark": "benchmarking",
    "browse": "widgets",
    "compare": "comparison",
    "design": "designing",
    "evaluate": "evaluation",
    "explore": "widgets",
    "export": "exporting",
    "inspect": "io",
    "make_windows": "windows",
    "preprocess": "filters",
    "read_folder": "io",
    "read_recording": "io",
}
__all__ = ["HarlabError", "HarlabWarning", *_HOMES]
_PACKAGES = [module.name for module in iter_modules(__path__) if not module.name.startswith("_")]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"harlab.{_HOMES[name]}"), name)
    if name in _PACKAGES:
        return import_module(f"harlab.{name}")
    raise AttributeError(f"module 'harlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_PACKAGES, "__version__"])
