"""Jobs on other processes, with the user's own features, and with their warnings sent back."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from sklearn.utils.parallel import Parallel, delayed

from harlab._errors import HarlabError, HarlabWarning, collected_warnings, warn
from harlab._progress import ProgressBar
from harlab.features import DEFINITIONS, Definition, user_definitions

T = TypeVar("T")
Notice = tuple[type[Warning], str]


def in_parallel(
    jobs: Iterable[tuple[Any, int | None, Callable[[], T]]], n_jobs: int | None, n_shown: int = 0
) -> Iterator[T]:
    """Yield the result of each (method, fold, job) in order, under a bar of `n_shown` steps if given."""
    defined, seen, folds = user_definitions(), dict[Notice, list[Any]](), set[int | None]()
    calls = (delayed(_run)(method, fold, job, defined) for method, fold, job in jobs)
    running = Parallel(n_jobs, return_as="generator", batch_size=1)(calls)
    for method, fold, result, notices in ProgressBar(
        running, "Folds", n_shown, disable=not n_shown
    ):
        folds.add(fold)
        for category, text in sorted(notices, key=str):
            # Those that differ only in their numbers count as one.
            seen.setdefault((category, re.sub(r"[\d.]+", "", text)), []).append(
                (str(method), fold, text)
            )
        yield result
    for (category, _), cases in seen.items():
        methods, own, texts = (list(dict.fromkeys(column)) for column in zip(*cases, strict=True))
        where = f"{', '.join(methods)}, in {len(own)} of {len(folds)} folds"
        message = f"{where}{', such as' if len(texts) > 1 else ''}: {texts[0]}"
        if category is HarlabWarning:
            warn(texts[0] if None in own else message)
        else:
            warnings.warn(message, category, stacklevel=4)


def _run(
    method: Any, fold: int | None, job: Callable[[], T], defined: dict[str, Definition]
) -> tuple[Any, int | None, T, set[Notice]]:
    DEFINITIONS.update(defined)
    with warnings.catch_warnings(record=True) as caught, collected_warnings() as ours:
        try:
            result = job()
        except Exception as error:
            if fold is not None and not isinstance(error, HarlabError):
                error.add_note(f"This came from the method {method}, in fold {fold}.")
            raise
    notices = {(warning.category, str(warning.message)) for warning in caught}
    return method, fold, result, notices | {(HarlabWarning, text) for text in ours}
