"""Stage 2, a raw table to a recording: its head gives a `Table`, whose rows a `TableReader` converts."""

from harlab.io.tables._columns import single_roles
from harlab.io.tables._layout import Layout, Peers, SharedLayout, head_of
from harlab.io.tables._options import Columns, Options, as_roles, is_other_channel
from harlab.io.tables._pipe import PipeReader
from harlab.io.tables._reader import TableReader
from harlab.io.tables._recording import lost_samples, recordings_in
from harlab.io.tables._scales import BY_NAMES, BY_OPTION, BY_PEERS, BY_VALUES, DISPUTED
from harlab.io.tables._table import Table, choose_table, open_table
from harlab.io.tables._times import TIME_OF_DAY, Clock, Timer, zone_of
