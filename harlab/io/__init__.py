"""Users' files as recordings, in three stages: `containers`, `tables` and `folders`.

Each imports only from those before it. All share `_units` and `_names`, which say what words mean.
"""

from harlab._labels import Span
from harlab.io._names import VIDEO_SUFFIXES, VIDEOS_FILE, title_of
from harlab.io._spelling import plural
from harlab.io.containers import detect_encoding, export_files, to_number, unpack
from harlab.io.folders import (
    Edit,
    Place,
    Saved,
    Survey,
    clash_notice,
    description_for,
    file_options,
    inspect,
    merge_spans,
    normal_name,
    read_folder,
    read_recording,
    report_unread,
    save_edits,
    spans_from,
    survey,
    warn_of_lacking,
    warn_of_outside,
    without_repeats,
    write_draft,
)
from harlab.io.tables import (
    Options,
    Peers,
    PipeReader,
    Table,
    TableReader,
    choose_table,
    is_other_channel,
    open_table,
)
from harlab.recordings import with_spans

__all__ = ["inspect", "read_folder", "read_recording"]
