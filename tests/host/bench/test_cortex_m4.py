from array import array

import pytest
import unicorn

from limbnet.bench import cortex_m4
from limbnet.bench.cortex_m4 import CortexM4, KernelFault
from limbnet.bench.replay import BitsDiffer, capture, check_same_bits
from limbnet.errors import LimbnetError
from limbnet.toolchain._mpy_cross import PYBOARD_ARCH, compile_file
from tests.host.bench import sample_kernels


@pytest.fixture
def m4():
    return CortexM4(sample_kernels.__file__)


def test_results_and_buffers_come_back(m4):
    out = array("i", [0, 0])
    assert m4.call("total", array("h", [5, -7, 1]), 3) == -1
    assert m4.call("is_negative", array("i", [-5])) is True
    assert m4.call("use_constants", out, 2) is None
    assert out[0] == 0x40000008


def test_count_equals_stepping_through_every_instruction(m4):
    stepper, steps = CortexM4(sample_kernels.__file__), []
    stepper._cpu.hook_add(unicorn.UC_HOOK_CODE, lambda *_: steps.append(1), begin=0, end=cortex_m4._HELPERS - 1)
    for processor in (m4, stepper):
        processor.call("total", array("h", range(40)), 40)
    helpers = cortex_m4._BUFFER_ARGUMENT_INSTRUCTIONS + cortex_m4._INT_ARGUMENT_INSTRUCTIONS
    skipped = 41  # each loop test is an if-then-else, whose untaken half costs a cycle but is not stepped on
    assert m4.instructions == len(steps) + skipped + helpers + cortex_m4._RESULT_INSTRUCTIONS


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("read_word", (bytearray(8), 2), "byte 8 of argument 0"),
        ("read_word", (bytearray(6), 1), "out of bounds"),
        ("read_word", (bytearray(8), -1), "byte -4 of argument 0"),
        ("write_byte", (bytearray(5), 5), "byte 5 of argument 0"),
        ("write_byte", (bytearray(5), -1), "byte -1 of argument 0"),
        ("write_byte", (bytes(5), 0), "read-only"),
        ("write_byte", (7, 0), "int for a pointer"),
        ("use_constants", (bytearray(4), 3), "of a constant"),
        ("divide", (bytearray(8), 1, 0), "by zero"),
        ("double", (1 << 29,), "must allocate"),
        ("double", (1 << 30,), "must allocate"),
        ("double", (), "does not take 0 arguments"),
        ("use_global", (), "uses a global"),
    ],
)
def test_faults_are_named(m4, name, arguments, message):
    assert m4.call("read_word", bytearray(8), 1) == 0
    with pytest.raises(KernelFault, match=message):
        m4.call(name, *arguments)
    assert m4.call("double", -21) == -42


def test_endless_loop_is_stopped(m4, monkeypatch):
    monkeypatch.setattr(cortex_m4, "_RUNAWAY_INSTRUCTIONS", 1000)
    with pytest.raises(KernelFault, match="still running"):
        m4.call("spin", 1)


def test_right_kernels_agree_on_all_three(micropython):
    out, shared = array("i", [0, 0]), bytearray(b"abc")
    with capture() as calls:
        for dividend, divisor in ((7, 2), (-7, 2), (7, -2), (-7, -2), (-8, 2), (0, -3)):
            sample_kernels.divide(out, dividend, divisor)
        sample_kernels.scaled_square(out, 46_340)
        sample_kernels.shift_along(shared, shared)
        sample_kernels.total(array("h", [-3, 1]), 2)
    assert len(check_same_bits(calls, micropython)) == 9


def test_overflow_is_revealed():
    with capture() as calls:
        sample_kernels.scaled_square(array("i", [0]), 46_341)
    with pytest.raises(BitsDiffer, match="scaled_square, on Cortex-M4: 32-bit word 0 of argument 0"):
        check_same_bits(calls)


def test_a_load_that_is_unsigned_on_the_pc_is_revealed():
    with capture() as calls:
        sample_kernels.is_negative(array("i", [-5]))
    with pytest.raises(BitsDiffer, match="returned True"):
        check_same_bits(calls)


def test_compile_error_names_the_file(tmp_path):
    source = tmp_path / "broken.py"
    source.write_text("def f(:\n")
    with pytest.raises(LimbnetError, match=r"broken\.py"):
        compile_file(source, PYBOARD_ARCH)
