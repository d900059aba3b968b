"""The work of the commands. `harlab.cli` parses their arguments."""

from harlab.commands._console import console
