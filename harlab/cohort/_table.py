"""The feature table on disk: a manifest, and a Parquet partition for each file that was read."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from harlab._errors import HarlabError, check_choice, check_count
from harlab._files import PathLike, replacing, write_atomically
from harlab.recordings import SIMULATED

FORMAT = 1
MANIFEST = "_table.json"  # readers of Parquet folders pass over names that start with _ or .
PARTITION = r"part-[0-9a-f]{20}\.parquet"
TEXTS = ("recording", "subject", "source", "label")
ABOUT = (*TEXTS, "start_s")
_GROUP_ROWS = 4096
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, AttributeError, pa.ArrowException)


@dataclass(frozen=True)
class Entry:
    """What a partition holds of one recording."""

    name: str
    subject: str | None
    labels: dict[str, int] | None  # windows of each
    n_windows: int
    seconds: dict[str, Any] = field(default_factory=dict)  # of each label, as in `Losses`


@dataclass(frozen=True)
class Summary:
    """What a partition says of itself in its footer. The manifest repeats it."""

    input: str
    key: str  # a digest of all that its rows depend on
    recordings: list[Entry]
    warnings: list[str]

    @classmethod
    def parse(cls, stored: dict[str, Any]) -> "Summary":
        entries = [Entry(**entry) for entry in stored["recordings"]]
        return cls(str(stored["input"]), stored["key"], entries, stored["warnings"])

    @property
    def n_windows(self) -> int:
        return sum(entry.n_windows for entry in self.recordings)


def partition_name(input_name: str) -> str:
    """One name for each input, so that work done twice replaces a file and never adds one."""
    digest = hashlib.sha256(input_name.encode(errors="backslashreplace")).hexdigest()
    return f"part-{digest[:20]}.parquet"


def write_partition(
    path: Path,
    features: Sequence[str],
    batches: Iterable[dict[str, Any]],
    summary: Summary,
    if_empty: bool,
) -> None:
    """Write a partition, and mark the table as unfinished just before it takes its place."""
    schema = pa.schema(
        (n, pa.string() if n in TEXTS else pa.float64()) for n in (*ABOUT, *features)
    )
    texts = list(TEXTS)
    style = {"use_dictionary": texts, "write_statistics": texts, "write_page_checksum": True}
    with replacing(path) as scratch:
        with scratch.open("wb") as file, parquet.ParquetWriter(file, schema, **style) as writer:
            held = []
            for columns in batches:
                held.append(pa.table(columns, schema=schema))
                if sum(map(len, held)) >= _GROUP_ROWS:
                    writer.write_table(pa.concat_tables(held))
                    held.clear()
            if held:
                writer.write_table(pa.concat_tables(held))
            writer.add_key_value_metadata({"harlab": json.dumps(asdict(summary))})
        if summary.n_windows or if_empty:
            write_manifest(path.parent, complete=False)
        else:
            scratch.unlink()


def stored_summary(path: Path) -> Summary | None:
    """The summary in a partition's footer, or None if it is missing or damaged."""
    try:
        with path.open("rb") as file:
            return _footer(parquet.ParquetFile(file))
    except _UNREADABLE:
        return None


def _footer(file: Any) -> Summary:
    return Summary.parse(json.loads(file.metadata.metadata[b"harlab"]))


def table_files(folder: Path) -> tuple[list[Path], list[Path]]:
    """The partitions in a folder, and the scratch files that killed writers have left."""
    scratch = rf"\.({PARTITION}|{re.escape(MANIFEST)})\.\w+\.part"
    paths = sorted(folder.iterdir())
    partitions, left = ([p for p in paths if re.fullmatch(n, p.name)] for n in (PARTITION, scratch))
    return partitions, left


def write_manifest(folder: Path, **content: Any) -> None:
    write_atomically(folder / MANIFEST, json.dumps({"format": FORMAT, **content}, indent=1) + "\n")


def read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / MANIFEST).is_file():
        raise HarlabError(
            f"{folder} is no feature table: it has no {MANIFEST}. Make one with `harlab extract`."
        )
    try:
        manifest: dict[str, Any] = json.loads((folder / MANIFEST).read_bytes())
        newer = manifest["format"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise _damaged_manifest(folder) from None
    if newer:
        raise HarlabError(
            f"{folder} is a feature table of format {manifest['format']}, and this harlab knows "
            f"formats up to {FORMAT}. Upgrade harlab."
        )
    return manifest


def _damaged_manifest(folder: Path) -> HarlabError:
    return HarlabError(
        f"{folder / MANIFEST} is damaged. Delete it and run the same `harlab extract` again, which "
        f"keeps the partitions that are sound."
    )


@dataclass(frozen=True)
class Partition:
    """All that a worker needs in order to read one partition."""

    path: Path
    summary: Summary
    spellings: dict[str, dict[str, str]]  # by column: the names that are taken as another

    def spelt(self, column: str, name: str) -> str:
        return self.spellings[column].get(name, name)

    @property
    def counts(self) -> Counter[str]:
        """The windows of each label."""
        counts: Counter[str] = Counter()
        for entry in self.summary.recordings:
            for label, n_windows in (entry.labels or {}).items():
                counts[self.spelt("label", label)] += n_windows
        return +counts

    def frames(self, features: Sequence[str], labelled: bool = False) -> Iterator[pd.DataFrame]:
        """Yield the rows, some thousands at a time."""
        try:
            with self.path.open("rb") as stored:
                file = parquet.ParquetFile(stored, page_checksum_verification=True)
                if _footer(file).key != self.summary.key:
                    raise ValueError("it comes from another run")
                for group in range(file.num_row_groups):
                    rows = file.read_row_group(group, [*ABOUT, *features], use_threads=False)
                    frame = rows.to_pandas(use_threads=False)
                    for column, spellings in self.spellings.items():
                        if spellings:
                            frame[column] = frame[column].replace(spellings)
                    frame = frame[frame["label"].notna()] if labelled else frame
                    if len(frame):
                        yield frame
        except _UNREADABLE as error:
            raise HarlabError(
                f"{self.path}, the features of {self.summary.input}, is missing or damaged "
                f"({error}). Delete it and run the same `harlab extract` again."
            ) from None


class FeatureTable:
    """The features that `extract` wrote. Opening the table reads no rows, and needs no Dask.

    Parameters
    ----------
    path : path
        The table's folder.

    Attributes
    ----------
    features : list of str
        The names of the feature columns.
    settings : dict
        The seconds, overlap, rate_hz, channels, max_gap_s and n_samples of the windows.
    failed : dict
        Why each file that is not in the table was left out.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser().absolute()
        manifest = read_manifest(self.path)
        if manifest.get("complete") is False:
            raise HarlabError(
                f"The extraction into {self.path} has not finished. If it was stopped, run the "
                f"same `harlab extract` again, which resumes."
            )
        try:
            self.features: list[str] = list(manifest["features"])
            self.settings: dict[str, Any] = dict(manifest["settings"])
            self.failed: dict[str, str] = dict(manifest["failed"])
            self._study_line = str(manifest.get("study", ""))
            spellings = {role: dict(manifest["spellings"][role]) for role in ("label", "subject")}
            self._partitions = [
                Partition(self.path / partition_name(summary.input), summary, spellings)
                for summary in map(Summary.parse, manifest["partitions"])
            ]
            self._length = sum(part.summary.n_windows for part in self._partitions)
        except _UNREADABLE:
            raise _damaged_manifest(self.path) from None

    def __len__(self) -> int:
        return self._length

    def __repr__(self) -> str:
        return (
            f"<FeatureTable: {len(self):,} windows × {len(self.features):,} features in "
            f"{len(self._partitions):,} partitions>"
        )

    def batches(
        self, features: Iterable[str] | None = None, *, labelled: bool = False
    ) -> Iterator[pd.DataFrame]:
        """Yield the rows of `read` in order, some thousands at a time.

        Parameters
        ----------
        features : list of str, optional
            The feature columns to read. By default all.
        labelled : bool
            Whether to leave out windows without a label.

        Yields
        ------
        DataFrame
            Consecutive windows of one file, with the columns of `read`.
        """
        names = self._checked(features)
        for partition in self._partitions:
            yield from partition.frames(names, labelled)

    def read(
        self, features: Iterable[str] | None = None, *, labelled: bool = False, every: int = 1
    ) -> pd.DataFrame:
        """Read the table, or a part of it, into memory.

        Parameters
        ----------
        features : list of str, optional
            The feature columns to read. By default all.
        labelled : bool
            Whether to leave out windows without a label.
        every : int
            Keep one row in this many, to make a large table fit in memory.

        Returns
        -------
        DataFrame
            A row for each window: ``recording``, ``subject``, ``source``, ``label``, ``start_s``
            (seconds into its recording), and then the features.
        """
        check_count("every", every)
        names = self._checked(features)
        frames, n_seen = [], 0
        for frame in self.batches(names, labelled=labelled):
            frames.append(frame.iloc[-n_seen % every :: every].copy())
            n_seen += len(frame)
        if not frames:
            return pd.DataFrame(columns=[*ABOUT, *names])
        rows = pd.concat(frames, ignore_index=True)
        rows.attrs["n_samples"] = self.settings["n_samples"]
        if (rows["source"] == SIMULATED).any():
            rows.attrs["simulated"] = True
        return rows

    def _checked(self, features: Iterable[str] | None) -> list[str]:
        if features is None:
            return self.features
        names = [features] if isinstance(features, str) else list(dict.fromkeys(features))
        for name in set(names) - set(self.features):
            check_choice("feature", name, self.features)
        return names
