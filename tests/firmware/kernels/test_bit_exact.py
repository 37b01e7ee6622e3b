"""Every viper function gives the same bits on Cortex-M4, on the PC's viper and with unbounded ints.

A case is a function named case_* in a file named cases_*.py here. It only has to use the firmware: each kernel call
that it makes is captured and repeated on the other two machines.
"""

import functools
import importlib
from pathlib import Path

import pytest

from limbnet.bench.mpy_file import kernel_names
from limbnet.bench.replay import capture, check_same_bits
from limbnet.toolchain._firmware_files import BOARDS_DIR, SCRIPTS_DIR
from limbnet.toolchain._interpreter import find_micropython

CASES = {
    f"{path.stem.removeprefix('cases_')}-{name.removeprefix('case_')}": case
    for path in sorted(Path(__file__).parent.glob("cases_*.py"))
    for name, case in vars(importlib.import_module(f"tests.firmware.kernels.{path.stem}")).items()
    if name.startswith("case_")
}


@functools.cache
def kernels_checked_by(name):
    with capture() as calls:
        CASES[name]()
    check_same_bits(calls, find_micropython())
    return {(call.source.resolve(), call.kernel) for call in calls}


@pytest.mark.parametrize("name", CASES)
def test_same_bits_everywhere(name):
    assert kernels_checked_by(name)


def test_every_kernel_has_a_case():
    sources = [*SCRIPTS_DIR.rglob("*.py"), *BOARDS_DIR.rglob("*.py")]
    kernels = {(source, name) for source in sources for name in kernel_names(source)}
    assert kernels
    unchecked = kernels.difference(*map(kernels_checked_by, CASES))
    assert sorted(f"{source.name}: {name}" for source, name in unchecked) == []
