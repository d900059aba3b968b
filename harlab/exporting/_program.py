"""A whole model as one header and one source file."""

import math
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np

from harlab import __version__
from harlab._errors import check_choice
from harlab._types import Floats
from harlab.classifiers import CERTAIN
from harlab.exporting import _text
from harlab.exporting._decision import classifier_code, decision_constants
from harlab.exporting._features import features_of
from harlab.exporting._library import Library
from harlab.exporting._self_test import self_test
from harlab.exporting._settings import ExportSettings
from harlab.exporting._stages import InputStages, stages_of
from harlab.model import Model, inference, model_hash
from harlab.recordings import STANDARD, STANDARD_GRAVITY

TEMPLATES = Path(__file__).parent / "templates"
_JINJA = jinja2.Environment(
    loader=jinja2.FileSystemLoader(TEMPLATES),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
_PIECES, _TABLE_BYTES = "/* pieces */", "/* table bytes */"  # known once the source is written
_STAND_IN = "harlabnamehere"  # for the name, until the C is written
_AVR_SPARE_BYTES = 400  # for the stack's frames, and for Arduino's Serial


class Program(NamedTuple):
    settings: ExportSettings
    header: str
    source: str
    stream: InputStages
    feature_units: Floats  # the value of 1 in each of the C's features

    @property
    def input_hz(self) -> float:
        return self.stream.input_hz

    @property
    def files(self) -> dict[str, str]:
        return {f"{self.settings.name}.h": self.header, f"{self.settings.name}.c": self.source}

    @contextmanager
    def in_a_folder(self) -> Iterator[Path]:
        """A temporary folder with the files, and the header by which harlab's drivers call them."""
        names = {"name": self.settings.name, "NAME": self.settings.name.upper()}
        files = self.files | {"harlab-names.h": render("names.h", names)}
        with tempfile.TemporaryDirectory(prefix="harlab-") as folder:
            for name, text in files.items():
                (Path(folder) / name).write_text(text, encoding="utf-8")
            yield Path(folder)


def render(template: str, values: dict[str, Any]) -> str:
    return _JINJA.get_template(f"{template}.jinja").render(values)


def write_program(model: Model, settings: ExportSettings) -> Program:
    """The C of a `Model`, or an error that names what has none."""
    model.classifier.check_portable("exported")
    check_choice("axis for turned", model.decision.turned or "x", ("x", "y", "z", "any"))
    library, stream = Library(settings.is_fixed), stages_of(model.framing, settings)
    features = features_of(model, settings, library, stream.n_summed / 2**stream.sum_shift)
    classifier = classifier_code(model, features, settings.is_fixed)
    sizes = {
        "N_USED": len(features.channels),
        "N_CLASSES": len(model.activities),
        "CERTAIN": CERTAIN,
    }
    deciding = decision_constants(
        model.decision, len(model.activities), classifier.unit, features, settings.is_fixed
    )
    for name, value in (sizes | stream.constants | classifier.constants | deciding).items():
        library.add_constant(name, value)

    channels = channel_constants(model, replace(settings, name=_STAND_IN))
    labels = inference(model).labels if model.decision.background is None else model.activities
    about: dict[str, Any] = {
        "name": _STAND_IN,
        "NAME": _STAND_IN.upper(),
        "has_events": model.decision.has_events,
        "version": __version__,
        "is_fixed": settings.is_fixed,
        "model": model,
        "settings": settings,
        "stream": stream,
        "features": features,
        "classifier": classifier,
        "decision": model.decision,
        "channels": channels,
        "inputs": [channels[settings.source_of(name)[0]] for name in features.channels],
        "activities": [_text.string(str(label)) for label in labels],
    }
    state_type = render("state.h", about)
    state_bytes = _bytes_of(state_type, settings.is_fixed)
    work_bytes = (2 if settings.is_fixed else 4) * features.work_length + 4 * len(model.features)
    name_bytes = sum(len(str(label).encode(errors="replace")) + 3 for label in labels)
    values = [_window_value(k, name, settings, stream) for k, name in enumerate(features.channels)]
    for_source = {
        "window_values": values,
        "is_converted": any(value != f"given[{k}]" for k, value in enumerate(values)),
        "is_scaled": not settings.is_fixed and inference(model).stored.is_scaled,
        "least_ram_bytes": state_bytes + work_bytes + name_bytes + _AVR_SPARE_BYTES,
    }
    source = render("source.c", about | for_source)
    pieces, table_bytes = library.needed_by(source)
    names = _text.Names()
    for_header = {
        "units": {channel: settings.unit(channel) for channel in channels},
        "is_standard": (model.framing.reading or STANDARD) == STANDARD,
        "rate": f"{stream.input_hz:.8g}",
        "per_g": _text.literal(STANDARD_GRAVITY / settings.count("acc_x")),
        "per_dps": _text.literal(math.radians(1) / settings.count("gyro_x")),
        "certain": CERTAIN,
        "hash": model_hash(model)[:16],
        "activity_constants": [
            f"{_STAND_IN}_activity_{names.new(_text.spelt_out(str(label)))}".upper()
            for label in labels
        ],
        "state_type": state_type,
        "state_bytes": state_bytes,
        "work_bytes": work_bytes,
        "table_bytes": table_bytes,
        "test": self_test(model, settings, stream, classifier.unit),
    }
    units = np.array([held.unit for held in features.integers] or [1.0] * len(model.features))
    source = source.replace(_TABLE_BYTES, str(table_bytes)).replace(_PIECES, pieces, 1)
    header = render("header.h", about | for_header)
    return Program(settings, *_named([header, source], settings.name), stream, units)


def _named(texts: list[str], name: str) -> tuple[str, str]:
    """With the user's name. A private name of the C that would equal a public one gives way."""

    def with_name(text: str) -> str:
        return text.replace(_STAND_IN, name).replace(_STAND_IN.upper(), name.upper())

    public = {
        with_name(word) for word in re.findall(rf"\b{_STAND_IN}_\w+", "".join(texts), re.IGNORECASE)
    }
    words = re.compile(r'"(?:\\.|[^"\\\n])*"|\w+')  # a string is left as it is
    header, source = (
        with_name(words.sub(lambda m: m[0] + "_" * (m[0] in public), text)) for text in texts
    )
    return header, source


def channel_constants(model: Model, settings: ExportSettings) -> dict[str, str]:
    """The header's name for the place of each channel in a sample."""
    names, prefix = _text.Names(), f"{settings.name.upper()}_CHANNEL_"
    return {name: prefix + names.new(name).upper() for name in settings.channels(model.needs)}


def _window_value(place: int, channel: str, settings: ExportSettings, stream: InputStages) -> str:
    """What is stored of a sample: with the model's sign, and as a mean in its unit, or a sum."""
    sign, value = settings.source_of(channel)[1], f"given[{place}]"
    if settings.is_fixed:
        return f"{'-' * (sign < 0)}{value}{f' >> {stream.sum_shift}' * (stream.sum_shift > 0)}"
    gain = sign * settings.count(channel) / stream.n_summed
    return value if gain == 1 else f"{value} * {_text.literal(gain)}"


def _bytes_of(state_type: str, is_fixed: bool) -> int:
    """A number takes four, a count two, and a summary is three numbers. Each field fills whole words."""
    widths = {f"{_STAND_IN}_summary": 12, f"{_STAND_IN}_sample": 2 if is_fixed else 4}
    fields = re.findall(r"^ +(\w+) \w+([\[\]\d]*);", state_type, re.M)
    sizes = (
        widths.get(kind, 4) * math.prod(map(int, re.findall(r"\d+", shape)))
        for kind, shape in fields
    )
    return sum(4 * math.ceil(size / 4) for size in sizes)
