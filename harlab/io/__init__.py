"""Users' files as recordings."""

from harlab.io._folder import read_folder
from harlab.io._recording import read_recording

__all__ = ["read_folder", "read_recording"]
