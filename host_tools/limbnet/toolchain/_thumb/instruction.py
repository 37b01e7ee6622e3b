"""The few kinds of instruction that a viper kernel consists of, free of their encodings and of the flags."""

from typing import NamedTuple

FIRST_SLOT = 16  # a place is one of the registers r0 to r7, or FIRST_SLOT + n for word n of the stack frame
EQUAL, NOT_EQUAL = 0, 1  # a condition's opposite differs in its lowest bit
WORD = 0xFFFF_FFFF

SHIFTS = ("lsl", "lsr", "asr")
COMMUTATIVE = ("add", "and", "orr", "eor", "mul")
LOADS = ("ldrb", "ldrh", "ldr")
STORES = ("strb", "strh", "str")


class Number(NamedTuple):
    value: int  # unsigned


class Instruction(NamedTuple):
    """`result` = `kind`(`operands`). The kinds are arithmetic, loads (base, index), stores (value, base, index) and:

    move    a number or a place to a place; at least one side is a register
    test    1 if `detail` is a condition that holds between the two operands, else 0
    branch  to `label` on such a condition; jump, to `label` always; label, where those two land
    call    MicroPython's helper number `detail`, which may change r0 to r3
    frame   the halfword `detail`, which makes or drops the stack frame; return, the one that also leaves
    """

    kind: str
    result: int | None = None
    operands: tuple[int | Number, ...] = ()
    detail: int = 0  # for a load or store, by how much an index register is shifted
    label: int = -1


def short_form(value: int) -> int | None:
    """The 12 bits that stand for a number in a wide instruction, if it is one byte shifted left."""
    shift = max(0, value.bit_length() - 8)
    if value >> shift << shift != value:
        return None
    return (32 - shift) << 7 | value >> shift & 0x7F if shift else value
