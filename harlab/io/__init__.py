"""Users' files as recordings."""

from harlab.io._folder import read_folder
from harlab.io._inspect import inspect
from harlab.io._interval_tables import Interval
from harlab.io._intervals import Labeller
from harlab.io._labelling import check_one_owner, label_by_place, subject_of, warn_of_lacking
from harlab.io._layout import Peers
from harlab.io._options import Options
from harlab.io._places import Place
from harlab.io._recording import (
    export_files,
    named_owners,
    open_table,
    owned_pieces,
    read_recording,
)
from harlab.io._stream import Stream
from harlab.io._survey import Survey, report_unread, survey, without_repeats
from harlab.io._tables import Table

__all__ = ["read_folder", "read_recording"]
