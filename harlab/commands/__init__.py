"""The work of the commands. `harlab.cli` parses their arguments."""
