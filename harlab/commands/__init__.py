"""The work of the longer commands. `harlab.cli` parses their arguments."""
