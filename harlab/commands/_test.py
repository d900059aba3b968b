"""``harlab test``."""

from argparse import Namespace

from harlab._errors import HarlabError
from harlab.commands._learning import held_out_text, named_recordings
from harlab.evaluation import HeldOut
from harlab.model import Model


def run(arguments: Namespace) -> int:
    model = Model.load(arguments.model)
    if odd := [pair for pair in arguments.labels if "=" not in pair]:
        raise HarlabError(f"--labels takes pairs such as WALK=walking, and {odd[0]!r} is none.")
    recordings = named_recordings(arguments, has_events=model.decision.background is not None)
    labels = dict(pair.rsplit("=", 1) for pair in arguments.labels)
    wearing = {name: getattr(arguments, name) for name in ("position", "axes", "mirror")}
    print(repr(model)[1:-1])
    result = model.evaluate(recordings, labels, stress=arguments.stress, **wearing)
    scores = HeldOut(result.predictions)
    lines = [result.events or f"Accuracy: {scores}", result.worn, *result.remarks]
    print("On simulated data. " * result.simulated + "\n".join(str(line) for line in lines if line))
    print("These figures are fair only if the model was not trained on these recordings.")
    if not result.events or len(result.events.outcomes):
        print(f"\n{held_out_text(scores, result.events)}")
    if result.apart is not None:
        print(
            f"\nWhat it says of the activities that it was not taught, in windows:\n{result.apart.to_string()}"
        )
    if result.stress is not None:
        print(f"\nThe same recordings, changed:\n{result.stress.round(3).to_string()}")
    return 0
