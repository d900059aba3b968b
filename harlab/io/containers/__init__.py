"""Stage 1, bytes to raw tables: a file is unpacked to a `Container`, and its text split into cells."""

from harlab.io.containers._cells import (
    GROUPED,
    MISSING,
    RULED,
    SKIPPED,
    Cells,
    CellSplitter,
    Wanted,
    text_columns,
    to_number,
    to_numbers,
    ungrouped,
)
from harlab.io.containers._dialect import SEPARATORS, Dialect, detect_dialect, dialect_like, split
from harlab.io.containers._json import load_json, written_by
from harlab.io.containers._raw import Chunks, Container, NotARecordingError, RawTable, naming
from harlab.io.containers._text import HEAD_BYTES, detect_encoding, line_blocks
from harlab.io.containers._unpack import (
    CHUNK_BYTES,
    PassedOverError,
    export_files,
    has_description,
    unpack,
    unpack_frame,
    unzipped,
    zipped_files,
)
