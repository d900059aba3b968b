"""A model as C, and ways to run that C: on this machine, and on an emulated Cortex-M.

Use it through `harlab.export`. The kernels lie beside their Python, in features/c and classifiers/c.
"""

from harlab.firmware._compilers import CORES, MissingToolError
from harlab.firmware._emulator import Chip, Emulated
from harlab.firmware._host import Answers, run_on_host
from harlab.firmware._program import Program, arduino_library, write_program
from harlab.firmware._settings import FIXED, FLOAT, Settings

__all__: list[str] = []
