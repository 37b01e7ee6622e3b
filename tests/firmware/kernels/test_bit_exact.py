"""Every viper function gives the same bits on Cortex-M4, on Xtensa, on the PC's viper and with unbounded ints.

A case is a function named case_* in a file named cases_*.py here. It only has to use the firmware: each kernel call
that it makes is captured and repeated on the other machines.
"""

import functools
import importlib
import os
import runpy
from pathlib import Path

import pytest

from limbnet.bench.mpy_file import kernel_names
from limbnet.bench.replay import BitsDiffer, _compare, capture, check_same_bits
from limbnet.toolchain._firmware_files import BOARDS_DIR, SCRIPTS_DIR
from limbnet.toolchain._interpreter import find_micropython
from tests.firmware.kernels.flashed import on_flashed_pyboard
from tests.firmware.kernels.xtensa import QEMU, on_xtensa

CASES = {
    f"{path.stem.removeprefix('cases_')}-{name.removeprefix('case_')}": case
    for path in sorted(Path(__file__).parent.glob("cases_*.py"))
    for name, case in vars(importlib.import_module(f"tests.firmware.kernels.{path.stem}")).items()
    if name.startswith("case_")
}


needs_qemu = pytest.mark.skipif(not QEMU and not os.environ.get("CI"), reason="needs qemu-xtensa, from qemu-user")


@functools.cache
def calls_of(name):
    with capture() as calls:
        CASES[name]()
    return calls


def kernels_checked_by(name):
    return {(call.source.resolve(), call.kernel) for call in calls_of(name)}


@pytest.mark.parametrize("name", CASES)
def test_same_bits_on_cortex_m4_and_the_pc(name):
    assert check_same_bits(calls_of(name), find_micropython())


@pytest.mark.parametrize("name", CASES)
def test_same_bits_as_flashed(name):
    assert calls_of(name)
    _compare(calls_of(name), on_flashed_pyboard(calls_of(name)), "Cortex-M4, tightened")


@needs_qemu
@pytest.mark.parametrize("name", CASES)
def test_same_bits_on_xtensa(name):
    assert QEMU, "CI must have qemu-user installed"
    assert calls_of(name)
    _compare(calls_of(name), on_xtensa(calls_of(name)), "Xtensa")


@needs_qemu
def test_xtensa_floors_like_python_and_wraps_unlike_it(tmp_path):
    source = tmp_path / "example.py"
    source.write_text(
        "import micropython\n@micropython.viper\ndef divide(out: ptr32, a: int, b: int) -> int:\n"
        "    out[0] = a % b\n    out[1] = (a * a) >> 16\n    return a // b\n"
    )
    divide = runpy.run_path(str(source))["divide"]
    with capture() as calls:
        for a, b in [(7, 2), (-7, 2), (7, -2), (-7, -2), (-8, 2), (70_000, 1)]:
            divide(bytearray(8), a, b)
    with pytest.raises(BitsDiffer, match=r"call 5, .* word 1 "):
        _compare(calls, on_xtensa(calls), "Xtensa")


def test_every_kernel_has_a_case():
    sources = [*SCRIPTS_DIR.rglob("*.py"), *BOARDS_DIR.rglob("*.py")]
    kernels = {(source, name) for source in sources for name in kernel_names(source)}
    assert kernels
    unchecked = kernels.difference(*map(kernels_checked_by, CASES))
    assert sorted(f"{source.name}: {name}" for source, name in unchecked) == []
