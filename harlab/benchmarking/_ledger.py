"""What each fold of a benchmark gave, in memory and in the cache folder, as JSON."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy
import sklearn

from harlab._errors import HarlabError, reason_of
from harlab._files import PathLike, write_atomically
from harlab._fingerprint import digest, fingerprint
from harlab._shown import listed
from harlab.benchmarking._result import COSTS, Benchmark
from harlab.device import Device, cost_on
from harlab.evaluation import Evaluation, HeldOut
from harlab.features import user_definitions
from harlab.model import inference
from harlab.recognition import Dataset, Fold
from harlab.recordings import before_resampling, history_of, span_list


class Key(NamedTuple):
    trained_on: str
    data: str
    method: Any

    def __str__(self) -> str:
        return f"{self.method} on {self.data}" + f", trained on {self.trained_on}" * (
            self.trained_on != self.data
        )


class Ledger:
    def __init__(
        self,
        methods: Mapping[Any, Any],
        sets: Mapping[Any, Dataset],
        device: Device,
        split: Any,
        folder: PathLike | None,
    ) -> None:
        self._methods, self._sets, self._device = methods, sets, device
        self._folder = None if folder is None else Path(folder).expanduser()
        self._entries: dict[Key, dict[tuple[int, int], Any]] = {}  # by repeat and fold
        self.errors: dict[Key, str] = {}
        if self._folder is not None:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._shared = fingerprint([split, device, np, pd, scipy, sklearn])
            self._method_prints = {
                name: _with_own_features(fingerprint(given)) for name, given in methods.items()
            }
            self._data_prints = {name: _data_fingerprint(data) for name, data in sets.items()}

    def _path(self, key: Key, fold: Fold) -> Path | None:
        """Names play no part, so a method that is renamed is not computed again."""
        if self._folder is None:
            return None
        data = [self._data_prints[name] for name in dict.fromkeys(key[:2])]
        return (
            self._folder
            / f"{digest(repr([self._shared, data, self._method_prints[key.method], fold.number]))}.json"
        )

    def recalls(self, key: Key, fold: Fold) -> bool:
        """Whether the cache has this fold. A file that is damaged is computed again."""
        entries = self._entries.setdefault(key, {})
        with suppress(OSError, ValueError, LookupError, TypeError):
            if path := self._path(key, fold):
                entry = json.loads(path.read_text("utf-8"))
                entries[fold.repeat, fold.number] = {
                    name: entry[name] for name in ("scores", "costs")
                }
        return (fold.repeat, fold.number) in entries

    @contextmanager
    def reporting(self, keys: list[Key]) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a user's method may raise anything
            self.errors |= dict.fromkeys(keys, reason_of(error))

    def record(self, key: Key, fold: Fold, outcome: list[Evaluation] | str) -> None:
        with self.reporting([key]):
            if isinstance(outcome, str) or not outcome[0].fold_models:
                raise HarlabError(
                    outcome if isinstance(outcome, str) else "Its selector chose no feature."
                )
            (model,), said = outcome[0].fold_models.values(), outcome[0].predictions
            if (
                key.trained_on != key.data
                and (said := said[said["true"].isin(model.activities)]).empty
            ):
                raise HarlabError(
                    f"That set has none of the activities {listed(model.activities)}."
                )
            scores = (
                HeldOut(said).scores[["subject", "accuracy", "macro_f1"]].astype({"subject": str})
            )
            cost = cost_on(inference(model).parts(), self._device)
            entry = {
                "scores": scores.to_numpy().tolist(),
                "costs": [getattr(cost, name) for name in COSTS],
            }
            self._entries[key][fold.repeat, fold.number] = entry
        if key not in self.errors and (path := self._path(key, fold)):
            write_atomically(path, json.dumps(entry))

    def result(self, protocol: str) -> Benchmark:
        scores, costs = [], []
        for (train, test, method), folds in self._entries.items():
            error = self.errors.get(Key(train, test, method), "")
            entries = (
                [] if error else sorted(folds.items())
            )  # some folds alone would be a biased score
            people = {str(r.subject): r.subject for r in self._sets[test].recordings}
            for (repeat, _), entry in entries:
                scores += [
                    (train, test, method, repeat, people.get(who, who), *own)
                    for who, *own in entry["scores"]
                ]
            if train == test:
                means = np.mean([entry["costs"] for _, entry in entries] or [[np.nan] * 3], axis=0)
                costs.append((test, method, *means, error))
        table = pd.DataFrame(
            scores,
            columns=["trained_on", "data", "method", "repeat", "subject", "accuracy", "macro_f1"],
        )
        within = (
            table[table["trained_on"] == table["data"]]
            .drop(columns="trained_on")
            .reset_index(drop=True)
        )
        return Benchmark(
            within,
            pd.DataFrame(costs, columns=["data", "method", *COSTS, "error"]),
            table,
            protocol,
        )


def _with_own_features(text: str) -> str:
    """A method's fingerprint, with those of the user's features that it names, and that those need."""
    waiting = user_definitions()
    while named := [name for name in waiting if name in text or "'custom'" in text]:
        text += fingerprint([waiting.pop(name) for name in sorted(named)])
    return digest(text)


def _data_fingerprint(data: Dataset) -> str:
    parts = []
    for recording in data.recordings:
        rows = [
            pd.util.hash_pandas_object(r.signals).to_numpy().tobytes()
            for r in (recording, before_resampling(recording))
        ]
        about = [
            getattr(recording, name)
            for name in ("channels", "subject", "source", "rate_hz", "has_gravity")
        ]
        parts.append(
            fingerprint([rows, repr([about, span_list(recording), history_of(recording).reading])])
        )
    return digest(repr(parts))
