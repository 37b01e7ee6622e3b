"""Read the Thumb code that mpy-cross writes for a kernel (ARMv7-M Architecture Reference Manual, A5)."""

import struct
from collections.abc import Iterator

from limbnet.toolchain._thumb.instruction import FIRST_SLOT, LOADS, SHIFTS, STORES, Instruction, Number

_SP, _HELPER_TABLE, _CALLED = 13, 7, 3
_TWO_REGISTERS = {0: "and", 1: "eor", 2: "lsl", 3: "lsr", 4: "asr", 12: "orr", 13: "mul"}
_COMPARE = 10
# The helpers that kernels use (py/nativeglue.h), and how many arguments each takes.
_HELPER_ARGUMENTS = {3: 2, 4: 2, 44: 3, 46: 2, 47: 2}


class Unfamiliar(Exception):
    """The code holds something that is not understood here, and must be left as it is."""


def _signed(value: int, bits: int) -> int:
    return value - (value >> (bits - 1) << bits)


def _access(loads: int, size: int, register: int, base: int, index: int | Number, shift: int = 0) -> Instruction:
    if base == _SP and size == 2 and isinstance(index, Number) and index.value % 4 == 0 and register < 8:
        slot = FIRST_SLOT + index.value // 4
        return Instruction("move", register, (slot,)) if loads else Instruction("move", slot, (register,))
    if size > 2 or max(register, base, 0 if isinstance(index, Number) else index) > 7:
        raise Unfamiliar
    if loads:
        return Instruction(LOADS[size], register, (base, index), shift)
    return Instruction(STORES[size], None, (register, base, index), shift)


def _narrow(word: int, address: int) -> Instruction:
    low, middle, third, high = word & 7, word >> 3 & 7, word >> 6 & 7, word >> 8 & 7
    five, byte, group, loads = word >> 6 & 31, word & 255, word >> 11, word >> 11 & 1
    if group < 3 and five:
        return Instruction(SHIFTS[group], low, (middle, Number(five)))
    if word >> 10 == 0b000110:
        return Instruction("sub" if word & 0x200 else "add", low, (middle, third))
    if group == 0b00100:
        return Instruction("move", high, (Number(byte),))
    if group == 0b00101:
        return Instruction("compare", None, (high, Number(byte)))
    if word >> 10 == 0b010000:
        operation = five & 15
        if operation == _COMPARE:
            return Instruction("compare", None, (low, middle))
        if operation in _TWO_REGISTERS:
            return Instruction(_TWO_REGISTERS[operation], low, (low, middle))
    if word >> 6 == 0b0100011000:
        return Instruction("move", low, (middle,))
    if word == 0x4780 | _CALLED << 3:
        return Instruction("blx")
    if word >> 12 == 0b0101 and word >> 9 & 3 != 3:
        return _access(loads, 2 - (word >> 9 & 3), low, middle, third)
    if (size := {0b0110: 2, 0b0111: 0, 0b1000: 1}.get(word >> 12)) is not None:
        return _access(loads, size, low, middle, Number(five << size))
    if word >> 12 == 0b1001:
        return _access(loads, 2, high, _SP, Number(4 * byte))
    if word >> 8 in (0xB0, 0xB5):
        return Instruction("frame", detail=word)
    if word >> 8 in (0xB4, 0xBC):
        return Instruction("pop" if loads else "push", detail=byte)
    if word >> 8 == 0xBD:
        return Instruction("return", None, (0,), word)
    if word >> 8 == 0xBF and word & 15 == (~word >> 4 & 1) << 3 | 4:
        return Instruction("ite", detail=word >> 4 & 15)
    if word >> 12 == 0b1101 and word >> 8 & 15 < 14:
        return Instruction("if", detail=word >> 8 & 15, label=address + 4 + 2 * _signed(byte, 8))
    if group == 0b11100:
        return Instruction("jump", label=address + 4 + 2 * _signed(word & 0x7FF, 11))
    raise Unfamiliar


def _wide(first: int, second: int, address: int) -> Instruction:
    if first & 0xFB70 == 0xF240 and not second & 0x8800:
        value = (first & 15) << 12 | (first >> 10 & 1) << 11 | (second >> 12) << 8 | second & 255
        return Instruction("movt" if first & 0x80 else "move", second >> 8 & 7, (Number(value),))
    if first >> 8 == 0xF8 and (first & 0x80 or not second & 0xFC0):
        index, shift = (Number(second & 0xFFF), 0) if first & 0x80 else (second & 15, second >> 4 & 3)
        return _access(first >> 4 & 1, first >> 5 & 3, second >> 12, first & 15, index, shift)
    # Branches of under 256 KB, in which the three highest bits of the offset are all its sign.
    sign = first >> 10 & 1
    if first >> 11 == 0b11110 and second & 0xF800 == 0xB800:
        offset = _signed(sign << 21 | (first & 0x3FF) << 11 | second & 0x7FF, 22)
        return Instruction("jump", label=address + 4 + 2 * offset)
    if first >> 11 == 0b11110 and second & 0xF800 == 0x8000 | sign * 0x2800 and first >> 6 & 15 < 14:
        offset = _signed(sign << 17 | (first & 63) << 11 | second & 0x7FF, 18)
        return Instruction("if", detail=first >> 6 & 15, label=address + 4 + 2 * offset)
    raise Unfamiliar


def _parts(code: bytes) -> Iterator[tuple[int, Instruction]]:
    words = iter(enumerate(struct.unpack(f"<{len(code) // 2}H", code)))
    for index, word in words:
        yield 2 * index, _narrow(word, 2 * index) if word < 0xE800 else _wide(word, next(words)[1], 2 * index)


def _joined(ahead: list[Instruction]) -> tuple[Instruction, int]:
    """The instruction that begins here, and how many of the processor's it is made of."""
    first = ahead[0]
    match ahead:
        case [("compare", *_), ("if", _, _, condition, label), *_]:
            return Instruction("branch", None, first.operands, condition, label), 2
        case [("compare", *_), ("ite", _, _, condition, _), ("move", result, *_) as then, otherwise]:
            if (then.operands, otherwise) == ((Number(1),), Instruction("move", result, (Number(0),))):
                return Instruction("test", result, first.operands, condition), 4
        case [("move", result, (Number(low),), *_), ("movt", same, (Number(high),), *_), *_] if same == result:
            return Instruction("move", result, (Number(high << 16 | low),)), 2
        case [("ldr", result, (table, Number(offset)), *_), ("blx", *_), *_]:
            if (result, table) == (_CALLED, _HELPER_TABLE) and offset // 4 in _HELPER_ARGUMENTS:
                return Instruction("call", 0, (*range(_HELPER_ARGUMENTS[offset // 4]), table), offset // 4), 2
        case [("push", _, _, saved, _), ("lsl", int(index), (_, Number(shift)), *_) as scaling, store, restoring]:
            restores = saved == 1 << index and restoring == Instruction("pop", detail=saved)
            scales = scaling.operands[0] == index and shift < 4 and store.kind in STORES and not store.detail
            if restores and scales and store.operands[2] == index and index not in store.operands[:2]:
                return store._replace(detail=shift), 4
    if first.kind in ("compare", "if", "ite", "movt", "blx", "push", "pop"):
        raise Unfamiliar
    return first, 1


def decode(code: bytes) -> list[Instruction]:
    """Raises Unfamiliar. Flags are then known to be used only straight after the comparison that sets them."""
    decoded = dict(_parts(code))
    targets = {part.label for part in decoded.values() if part.kind in ("if", "jump")}
    if not targets <= decoded.keys():
        raise Unfamiliar
    parts = []
    for address, part in decoded.items():
        parts += [Instruction("label", label=address), part] if address in targets else [part]
    instructions, index = [], 0
    while index < len(parts):
        instruction, length = _joined(parts[index : index + 4])
        instructions.append(instruction)
        index += length
    return instructions
