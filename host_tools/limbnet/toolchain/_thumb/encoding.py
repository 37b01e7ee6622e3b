"""Write instructions as Thumb code, each in its shortest form (ARMv7-M Architecture Reference Manual, A7)."""

import struct
from itertools import accumulate

from limbnet.toolchain._thumb.instruction import (
    COMMUTATIVE,
    FIRST_SLOT,
    LOADS,
    SHIFTS,
    STORES,
    WORD,
    Instruction,
    Number,
    short_form,
)

_SP, _NONE = 13, 15
_NARROW = {"and": 0, "eor": 1, "lsl": 2, "lsr": 3, "asr": 4, "orr": 12, "mul": 13}
_WIDE = {"and": 0, "orr": 2, "orn": 3, "eor": 4, "add": 8, "sub": 13}


def _with_12_bits(first: int, result: int, bits: int) -> list[int]:
    return [first | (bits >> 11) << 10, (bits >> 8 & 7) << 12 | result << 8 | bits & 255]


def _with_number(kind: str, result: int, register: int, value: int, sets_flags: bool = False) -> list[int]:
    bits = short_form(value)
    assert bits is not None
    return _with_12_bits(0xF000 | _WIDE[kind] << 5 | sets_flags << 4 | register, result, bits)


def _number(result: int, value: int) -> list[int]:
    if value < 256:
        return [0x2000 | result << 8 | value]
    if short_form(value) is not None:
        return _with_number("orr", result, _NONE, value)
    if short_form(value ^ WORD) is not None:
        return _with_number("orn", result, _NONE, value ^ WORD)
    halves = [(0xF240, value & 0xFFFF), (0xF2C0, value >> 16)][: 1 + (value > 0xFFFF)]
    return [word for code, half in halves for word in _with_12_bits(code | half >> 12, result, half & 0xFFF)]


def _access(loads: bool, size: int, register: int, base: int, index: int | Number, shift: int = 0) -> list[int]:
    wide = 0xF800 | size << 5 | loads << 4 | base
    if not isinstance(index, Number):
        if shift:
            return [wide, register << 12 | shift << 4 | index]
        return [0x5000 | loads << 11 | (2 - size) << 9 | index << 6 | base << 3 | register]
    steps, rest = divmod(index.value, 1 << size)
    if base == _SP and steps < 256:
        return [0x9000 | loads << 11 | register << 8 | steps]
    if base != _SP and steps < 32 and not rest:
        return [(0x7000, 0x8000, 0x6000)[size] | loads << 11 | steps << 6 | base << 3 | register]
    return [wide | 0x80, register << 12 | index.value]


def _move(result: int, source: int | Number) -> list[int]:
    if isinstance(source, Number):
        return _number(result, source.value)
    if max(result, source) >= FIRST_SLOT:
        return _access(source > result, 2, min(result, source), _SP, Number(4 * (max(result, source) - FIRST_SLOT)))
    return [0x4600 | source << 3 | result]


def _compare(first: int, second: int | Number) -> list[int]:
    if not isinstance(second, Number):
        return [0x4280 | second << 3 | first]
    if second.value < 256:
        return [0x2800 | first << 8 | second.value]
    return _with_number("sub", _NONE, first, second.value, sets_flags=True)


def _arithmetic(kind: str, result: int, first: int, second: int | Number) -> list[int]:
    adds, subtracts = kind in ("add", "sub"), kind == "sub"
    if isinstance(second, Number):
        value = second.value
        if kind in SHIFTS:
            return [SHIFTS.index(kind) << 11 | value << 6 | first << 3 | result]
        if adds and value < 8:
            return [0x1C00 | subtracts << 9 | value << 6 | first << 3 | result]
        if adds and value < 256 and result == first:
            return [0x3000 | subtracts << 11 | result << 8 | value]
        return _with_number(kind, result, first, value)
    if adds:
        return [0x1800 | subtracts << 9 | second << 6 | first << 3 | result]
    if kind in COMMUTATIVE and result == second:
        first, second = second, first
    if result == first:
        return [0x4000 | _NARROW[kind] << 6 | second << 3 | result]
    if kind in _WIDE:
        return [0xEA00 | _WIDE[kind] << 5 | first, result << 8 | second]
    return [(0xFB00 if kind == "mul" else 0xFA00 | SHIFTS.index(kind) << 5) | first, 0xF000 | result << 8 | second]


def _leap(condition: int | None, words: int, wide: bool) -> list[int]:
    """To `words` halfwords beyond the second after its own start."""
    sign = words < 0
    if not wide:
        return [0xE000 | words & 0x7FF if condition is None else 0xD000 | condition << 8 | words & 255]
    if condition is None:
        return [0xF000 | sign << 10 | words >> 11 & 0x3FF, 0xB800 | words & 0x7FF]
    return [0xF000 | sign << 10 | condition << 6 | words >> 11 & 63, 0x8000 | sign * 0x2800 | words & 0x7FF]


def _words(instruction: Instruction) -> list[int]:
    """Of a branch, only its comparison."""
    match instruction:
        case ("label" | "jump", *_):
            return []
        case ("frame" | "return", _, _, int(word), _):
            return [word]
        case ("move", int(result), (source,), *_):
            return _move(result, source)
        case ("call", _, (*_, int(table)), int(helper), _):
            return [*_access(True, 2, 3, table, Number(4 * helper)), 0x4798]
        case ("branch", _, (int(first), second), *_):
            return _compare(first, second)
        case ("test", int(result), (int(first), second), int(condition), _):
            if_then_else = 0xBF00 | condition << 4 | (~condition & 1) << 3 | 4
            return [*_compare(first, second), if_then_else, *_number(result, 1), *_number(result, 0)]
        case (str(kind), None, (int(value), int(base), index), int(shift), _):
            return _access(False, STORES.index(kind), value, base, index, shift)
        case (str(kind), int(result), (int(first), second), int(shift), _):
            if kind in LOADS:
                return _access(True, LOADS.index(kind), result, first, second, shift)
            return _arithmetic(kind, result, first, second)
    raise ValueError(f"{instruction} has no encoding")


def encode(instructions: list[Instruction]) -> bytes:
    bodies = [_words(instruction) for instruction in instructions]
    labels = {one.label: index for index, one in enumerate(instructions) if one.kind == "label"}
    leaps = {index: one for index, one in enumerate(instructions) if one.kind in ("branch", "jump")}
    wide: set[int] = set()
    while True:  # every leap starts narrow, and widening one may put another's label out of reach
        lengths = (len(body) + (index in leaps) + (index in wide) for index, body in enumerate(bodies))
        starts = [0, *accumulate(lengths)]
        spans = {at: starts[labels[one.label]] - starts[at] - len(bodies[at]) - 2 for at, one in leaps.items()}
        reach = {"branch": 128, "jump": 1024}
        too_far = {at for at, one in leaps.items() if not -reach[one.kind] <= spans[at] < reach[one.kind]}
        if too_far <= wide:
            break
        wide |= too_far
    for at, one in leaps.items():
        bodies[at] += _leap(one.detail if one.kind == "branch" else None, spans[at], at in wide)
    return struct.pack(f"<{starts[-1]}H", *(word for body in bodies for word in body))
