"""The one way in which widgets report progress, warnings and errors."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape

import ipywidgets as widgets

from harlab._errors import HarlabError, collected_warnings, naming_controls


@dataclass
class Outcome:
    """How a piece of work ended."""

    warnings: list[str] = field(default_factory=list)
    error: str = ""
    was_interrupted: bool = False

    @property
    def text(self) -> str:
        return " ".join([*self.warnings, self.error]).strip()

    @property
    def html(self) -> str:
        return notes_html(self.warnings) + notes_html([self.error] * bool(self.error), "error")


@contextmanager
def outcome_of_work(controls: Mapping[str, str] | None = None) -> Iterator[Outcome]:
    """Nothing is raised from it, since Jupyter would hide an error in a widget's callback.

    In messages, `controls` stand for the options that they set.
    """
    outcome = Outcome()
    with collected_warnings() as outcome.warnings, naming_controls(controls or {}):
        try:
            yield outcome
        except KeyboardInterrupt:
            outcome.error, outcome.was_interrupted = "The work was interrupted.", True
        except Exception as error:
            outcome.error = str(error) if isinstance(error, HarlabError | OSError) else repr(error)
            notes = getattr(error, "__notes__", [])
            outcome.warnings += [note for note in notes if note not in outcome.warnings]


def notes_html(notes: Iterable[str], kind: str = "note") -> str:
    # The last two classes keep Jupyter from typesetting a name with dollar signs.
    classes = f"harlab-{kind} tex2jax_ignore mathjax_ignore"
    return "".join(f'<div class="{classes}">{escape(note)}</div>' for note in dict.fromkeys(notes))


class Status(widgets.HTML):  # type: ignore[misc]
    def progress(self, share: float, text: str) -> None:
        self.value = f'<progress value="{share:.2f}"></progress>' + notes_html([f"{text}…"], "text")

    def show(self, text: str, outcome: Outcome | None = None) -> None:
        self.value = notes_html([text] * bool(text), "text") + (outcome.html if outcome else "")
