"""Capture the kernel calls that firmware makes on CPython, and repeat them on Cortex-M4 and on the PC's viper.

CPython's ints never wrap, so a call whose bits differ on Cortex-M4 has overflowed 32 bits.
"""

import functools
import json
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from limbnet.bench.cortex_m4 import CortexM4
from limbnet.bench.mpy_file import kernel_names
from limbnet.toolchain import _viper_shim as viper_shim
from limbnet.toolchain._interpreter import Interpreter

_SCRIPT = Path(__file__).parent / "mpy" / "replay_calls.py"


@dataclass
class Outcome:
    result: int | None
    buffers: list[bytes]


@dataclass
class Call:
    """One call of a kernel. A one-item list among `arguments` holds an index into `buffers`."""

    module: str
    source: Path
    kernel: str
    arguments: list[int | list[int]] = field(default_factory=list)
    buffers: list[bytes] = field(default_factory=list)
    on_cpython: Outcome | None = None


class BitsDiffer(AssertionError):
    """A kernel's outcome depends on the machine that runs it."""


@contextmanager
def capture() -> Iterator[list[Call]]:
    """Collect every call of a viper function made inside the block, with what it did."""
    calls: list[Call] = []
    views: list[memoryview] = []
    shim = viper_shim.__file__

    def watch(frame: FrameType, event: str, result: Any) -> None:
        if not frame.f_back or frame.f_back.f_code.co_filename != shim:
            return
        if frame.f_code.co_qualname not in _kernels_of(frame.f_code.co_filename):
            return
        if event == "call":
            calls.append(_describe(frame, views))
        elif event == "return":
            calls[-1].on_cpython = Outcome(result, [bytes(view) for view in views])
            views.clear()

    previous = sys.getprofile()
    sys.setprofile(watch)
    try:
        yield calls
    finally:
        sys.setprofile(previous)


@functools.cache
def _kernels_of(filename: str) -> list[str]:
    return kernel_names(Path(filename)) if filename.endswith(".py") else []


def _describe(frame: FrameType, views: list[memoryview]) -> Call:
    code, values = frame.f_code, frame.f_locals
    call = Call(frame.f_globals["__name__"], _path(code.co_filename), code.co_qualname)
    indexes: dict[tuple[int, int], int] = {}
    for name in code.co_varnames[: code.co_argcount]:
        value = values[name]
        if isinstance(value, int):
            call.arguments.append(value)
            continue
        view = memoryview(getattr(value, "_items", value))
        address = np.frombuffer(view, np.uint8).ctypes.data
        index = indexes.setdefault((address, view.nbytes), len(views))
        if index == len(views):
            views.append(view)
            call.buffers.append(bytes(view))
        call.arguments.append([index])
    return call


_path = functools.cache(Path)
_processor = functools.cache(CortexM4)


def on_cortex_m4(calls: Sequence[Call]) -> tuple[list[Outcome], list[int]]:
    """Each call's outcome, and the instructions that it took."""
    outcomes, instructions = [], []
    for call in calls:
        processor = _processor(call.source)
        buffers = [bytearray(buffer) for buffer in call.buffers]
        before = processor.instructions
        result = processor.call(call.kernel, *(buffers[a[0]] if isinstance(a, list) else a for a in call.arguments))
        outcomes.append(Outcome(result, [bytes(buffer) for buffer in buffers]))
        instructions.append(processor.instructions - before)
    return outcomes, instructions


def on_viper(calls: Sequence[Call], micropython: Interpreter) -> list[Outcome]:
    """Each call's outcome on the PC's own viper, whose words have 64 bits."""
    outside = {call.source.parents[call.module.count(".")] for call in calls if not call.module.startswith("limbfw.")}
    with tempfile.TemporaryDirectory(prefix="limbnet-") as folder:
        listing = Path(folder, "calls.jsonl")
        with listing.open("w") as file:
            for call in calls:
                print(
                    json.dumps([call.module, call.kernel, call.arguments, [b.hex() for b in call.buffers]]), file=file
                )
        lines = micropython.run(_SCRIPT, listing, paths=sorted(outside)).splitlines()
    return [Outcome(result, [bytes.fromhex(b) for b in buffers]) for result, buffers in map(json.loads, lines)]


def check_same_bits(calls: Sequence[Call], micropython: Interpreter | None = None) -> list[int]:
    """Raise BitsDiffer unless Cortex-M4, and the PC's viper if given, repeat every call exactly.

    Returns each call's instructions on Cortex-M4.
    """
    if not calls:
        raise ValueError("no kernel was called, so there is nothing to compare")
    outcomes, instructions = on_cortex_m4(calls)
    _compare(calls, outcomes, "Cortex-M4")
    if micropython:
        _compare(calls, on_viper(calls, micropython), "64-bit viper")
    return instructions


def _compare(calls: Sequence[Call], outcomes: list[Outcome], machine: str) -> None:
    for number, (call, outcome) in enumerate(zip(calls, outcomes, strict=True)):
        if outcome != call.on_cpython:
            raise BitsDiffer(f"call {number}, {call.module}.{call.kernel}, on {machine}: {_difference(call, outcome)}")


def _difference(call: Call, outcome: Outcome) -> str:
    assert call.on_cpython
    for index, (found, expected) in enumerate(zip(outcome.buffers, call.on_cpython.buffers, strict=True)):
        for start in range(0, len(found), 4):
            words = [int.from_bytes(data[start : start + 4], "little", signed=True) for data in (found, expected)]
            if words[0] != words[1]:
                position = call.arguments.index([index])
                return f"32-bit word {start // 4} of argument {position} is {words[0]}; CPython gives {words[1]}"
    return f"returned {outcome.result}; CPython returns {call.on_cpython.result}"
