"""Running the C on an emulated Cortex-M, which counts instructions but not cycles."""

import io
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from harlab._errors import HarlabError
from harlab._types import Array, Ints
from harlab.exporting._compilers import INSTALL, TOOLCHAINS, MissingToolError, cross_compiler, run
from harlab.exporting._program import TEMPLATES, Program

_RAM, _STOP, _PAGE = 0x2000_0000, 0x100, 0x1000
_STACK_BYTES, _PAINT = 1 << 22, b"\xa5"
_N_CLIPS, _ENOUGH_INSTRUCTIONS = 12, 5e6  # counting is slow, and a long job varies little


class Emulated(NamedTuple):
    """What one model takes on one core. Instructions are emulated, and sizes are the linker's."""

    core: str
    compiler: str
    instructions: int  # of every push from one window to the next: the mean over some windows
    flash_bytes: int  # code, constants and the runtime routines that they call
    ram_bytes: int  # the state, and the runtime's variables
    stack_bytes: int
    worst_push: int = 0  # the instructions of the longest single push

    def __str__(self) -> str:
        return (
            f"{self.instructions:,} instructions a window, and {self.worst_push:,} in the worst push; "
            f"{self.flash_bytes:,} bytes of flash, and "
            f"{self.ram_bytes + self.stack_bytes:,} of RAM, of which {self.stack_bytes:,} are stack"
        )


class Chip:
    """A program, built for a core and loaded into the emulator."""

    def __init__(self, program: Program, core: str) -> None:
        try:
            import unicorn
            from elftools.elf.elffile import ELFFile
        except ImportError:
            raise MissingToolError(f"there is no emulator. Run {INSTALL}.") from None
        self._unicorn, self._arm, self._core = unicorn, unicorn.arm_const, core
        self._n_settling, self.clip_rows = (program.stream.rows_for(n) for n in (1.5, 2.5))
        self._compiler, command, libraries = cross_compiler(core)
        with program.in_a_folder() as folder:
            sources = [str(TEMPLATES / "on-chip.c"), f"{program.settings.name}.c"]
            run([*command, "-I.", *sources, "-o", "image.elf", *libraries], folder)
            self._load(ELFFile(io.BytesIO((folder / "image.elf").read_bytes())))

    def _load(self, image: Any) -> None:
        unicorn = self._unicorn
        symbols = {s.name: s.entry for s in image.get_section_by_name(".symtab").iter_symbols()}
        sections = [s for s in image.iter_sections() if s["sh_flags"] & 2]  # those in memory
        stored = [section for section in sections if section["sh_type"] != "SHT_NOBITS"]
        entries = symbols["harlab_entries"]
        self._flash_bytes = sum(section["sh_size"] for section in stored) - entries.st_size
        self._ram_bytes = sum(s["sh_size"] for s in sections if s["sh_addr"] >= _RAM)

        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._cpu.ctl_set_cpu_model(getattr(self._arm, TOOLCHAINS[self._core].unicorn_model))
        self._sample = _RAM + _pages(self._ram_bytes)
        self._stack_top = self._sample + _PAGE + _STACK_BYTES
        self._cpu.mem_map(0, _pages(self._flash_bytes) + _PAGE)
        self._cpu.mem_map(_RAM, self._stack_top - _RAM)
        for section in stored:
            self._cpu.mem_write(section["sh_addr"], section.data())
        self._cpu.mem_write(self._stack_top - _STACK_BYTES, _PAINT * _STACK_BYTES)
        addresses = self._cpu.mem_read(entries.st_value, 16)
        self._init, self._push, self._flush, self._state = struct.unpack("<IIII", addresses)
        self._n_instructions, self._lowest_stack = 0, self._stack_top
        self._block_lengths: dict[tuple[int, int], int] = {}

    def _call(self, function: int) -> int:
        cpu, arm = self._cpu, self._arm
        cpu.reg_write(arm.UC_ARM_REG_R0, self._state)
        cpu.reg_write(arm.UC_ARM_REG_R1, self._sample)
        cpu.reg_write(arm.UC_ARM_REG_SP, self._stack_top)
        cpu.reg_write(arm.UC_ARM_REG_LR, _STOP | 1)
        try:
            cpu.emu_start(function, _STOP)
        except self._unicorn.UcError as error:
            raise HarlabError(f"The C crashed on the emulated {self._core}: {error}.") from None
        result: int = cpu.reg_read(arm.UC_ARM_REG_R0)
        return result - 2**32 if result >= 2**31 else result

    def _pushed(self, sample: Array) -> int:
        self._cpu.mem_write(self._sample, sample.tobytes())
        return self._call(self._push)

    def labels(self, samples: Array) -> Ints:
        """Those of one run, in a first row, and in a second how many samples were pushed until each."""
        self._call(self._init)
        said = [
            (label, n)
            for n, sample in enumerate(samples, 1)
            if (label := self._pushed(sample)) >= 0
        ]
        said += [(label, len(samples)) for label in iter(lambda: self._call(self._flush), -1)]
        return np.array(said, np.intp).reshape(-1, 2).T

    def measure(self, runs: Sequence[Array]) -> Emulated:
        """Count on clips from all over the runs, of which one must have `clip_rows`."""
        n_rows = self.clip_rows
        clips = [rows[k : k + n_rows] for rows in runs for k in range(0, len(rows), n_rows)]
        clips = [clip for clip in clips if len(clip) == n_rows]
        counts: list[list[int]] = []
        for number in np.random.default_rng(0).permutation(len(clips))[:_N_CLIPS]:
            self._call(self._init)
            for sample in clips[number][: self._n_settling]:  # the first window takes more pushes
                self._pushed(sample)
            counts.append(self._counts(clips[number][self._n_settling :]))
            if np.sum(counts) > _ENOUGH_INSTRUCTIONS:
                break
        stack = bytes(self._cpu.mem_read(self._stack_top - _STACK_BYTES, _STACK_BYTES))
        stack_bytes = max(len(stack.lstrip(_PAINT)), self._stack_top - self._lowest_stack)
        sizes = self._flash_bytes, self._ram_bytes, stack_bytes
        mean = round(float(np.sum(counts)) / len(counts))
        return Emulated(self._core, self._compiler, mean, *sizes, int(np.max(counts)))

    def _counts(self, samples: Array) -> list[int]:
        """The instructions of each push. Code that is already translated skips a new hook."""
        hook, counts = self._cpu.hook_add(self._unicorn.UC_HOOK_BLOCK, self._on_block), []
        self._cpu.ctl_flush_tb()
        for sample in samples:
            self._n_instructions = 0
            self._pushed(sample)
            counts.append(self._n_instructions)
        self._cpu.hook_del(hook)
        self._cpu.ctl_flush_tb()
        return counts

    def _on_block(self, cpu: Any, address: int, size: int, _: Any) -> None:
        if (address, size) not in self._block_lengths:
            self._block_lengths[address, size] = _n_thumb_instructions(cpu.mem_read(address, size))
            # Paint alone would miss the end of an array that is reserved but never written.
            self._lowest_stack = min(self._lowest_stack, cpu.reg_read(self._arm.UC_ARM_REG_SP))
        self._n_instructions += self._block_lengths[address, size]


def _n_thumb_instructions(code: bytearray) -> int:
    """An instruction takes four bytes if its first half starts with 11101, 11110 or 11111."""
    count = at = 0
    while at < len(code):
        at += 4 if code[at + 1] >= 0b11101000 else 2
        count += 1
    return count


def _pages(n_bytes: int) -> int:
    """Whole pages for so many bytes, and for the gaps that alignment leaves."""
    return (n_bytes // _PAGE + 2) * _PAGE
