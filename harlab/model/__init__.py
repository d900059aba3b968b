"""A trained model, and all that lies between a sensor's rows and its label."""

from harlab.model._cost import framing_parts, whole_parts
from harlab.model._decision import (
    NEAR_S,
    UNKNOWN_MARGIN,
    Decision,
    decide_each,
    decide_in_order,
    decider_for,
    match_events,
)
from harlab.model._file import check_model_path, model_hash
from harlab.model._framing import (
    Framer,
    Framing,
    framing_at,
    framing_for,
    framing_of,
    length_s,
    n_padding,
    recorded_hz,
    sensor_hz,
    with_block,
)
from harlab.model._inference import Step, inference
from harlab.model._model import Model, checked_steps, model_of, wearing_in, with_decision
from harlab.model._recogniser import Recogniser, checked_rows, label_stream

__all__ = ["Framing", "Model", "Recogniser", "Step"]
