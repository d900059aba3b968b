"""Stage 3, files to a study: a `Survey` says whose each table is, and what labels it."""

from harlab.io.folders._description import description_for
from harlab.io.folders._draft import write_draft
from harlab.io.folders._inspect import inspect
from harlab.io.folders._intervals import spans_from
from harlab.io.folders._labelling import warn_of_lacking
from harlab.io.folders._labels_file import Saved, normal_name
from harlab.io.folders._merging import clash_notice, merge_spans
from harlab.io.folders._one_file import read_recording
from harlab.io.folders._places import Place
from harlab.io.folders._saved import Edit, save_edits, warn_of_outside
from harlab.io.folders._study import read_folder
from harlab.io.folders._survey import Survey, file_options, report_unread, survey, without_repeats
