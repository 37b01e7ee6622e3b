"""Rewrites that leave what a kernel computes, and the order in which it touches its buffers, as they were."""

from collections import Counter
from collections.abc import Iterator

from limbnet.toolchain._thumb.instruction import (
    COMMUTATIVE,
    EQUAL,
    FIRST_SLOT,
    NOT_EQUAL,
    SHIFTS,
    Instruction,
    Number,
    short_form,
)

_SPARE_REGISTER = 6  # kept for the module's names, which a kernel never looks up
_CHANGED_BY_CALL = range(4)


def _written(instruction: Instruction) -> list[int]:
    if instruction.kind == "call":
        return list(_CHANGED_BY_CALL)
    return [] if instruction.result is None else [instruction.result]


def _read(instruction: Instruction) -> list[int]:
    return [operand for operand in instruction.operands if not isinstance(operand, Number)]


def _needed_after(code: list[Instruction]) -> list[int]:
    """For each instruction, a mask of the places whose values may still be read afterwards."""
    reads = [sum(1 << place for place in set(_read(one))) for one in code]
    writes = [sum(1 << place for place in _written(one)) for one in code]
    at_label = {one.label: 0 for one in code if one.kind == "label"}
    after = [0] * len(code)
    while True:
        earlier, needed = dict(at_label), 0
        for index in reversed(range(len(code))):
            one = code[index]
            if one.kind in ("jump", "return"):
                needed = 0
            if one.kind in ("jump", "branch"):
                needed |= at_label[one.label]
            elif one.kind == "label":
                at_label[one.label] = needed
            after[index] = needed
            needed = needed & ~writes[index] | reads[index]
        if at_label == earlier:
            return after


def drop_unreached(code: list[Instruction]) -> Iterator[Instruction]:
    """Also jumps to the very next instruction, and labels that nothing leaps to."""
    wanted = {one.label for one in code if one.kind in ("branch", "jump")}
    reached = True
    for one, following in zip(code, [*code[1:], None], strict=True):
        if one.kind == "label":
            if one.label in wanted:
                reached = True
                yield one
        elif reached and not (one.kind == "jump" and following == Instruction("label", label=one.label)):
            reached = one.kind not in ("jump", "return")
            yield one


def drop_unread(code: list[Instruction]) -> Iterator[Instruction]:
    for one, needed in zip(code, _needed_after(code), strict=True):
        if one.result is None or one.kind == "call" or needed >> one.result & 1:
            yield one


def _as_one(first: Instruction, second: Instruction) -> Instruction | None:
    """Provided that nothing but the second reads the first's result."""
    if first.kind == "call":
        return None
    if second.kind == "move" and second.operands == (first.result,) and (second.result or 0) < FIRST_SLOT:
        return first._replace(result=second.result)
    on_truth = second.kind == "branch" and second.operands == (first.result, Number(0))
    if first.kind == "test" and on_truth and second.detail in (EQUAL, NOT_EQUAL):
        return second._replace(operands=first.operands, detail=first.detail ^ (second.detail == EQUAL))
    return None


def join_pairs(code: list[Instruction]) -> list[Instruction]:
    """Compute a value straight into the register that it is moved to, and branch straight on a comparison."""
    joined: list[Instruction] = []
    for one, needed in zip(code, _needed_after(code), strict=True):
        passing = joined[-1].result if joined else None
        if passing is not None and not needed >> passing & 1 and (both := _as_one(joined[-1], one)):
            joined[-1] = both
        else:
            joined.append(one)
    return joined


def _takes_number(kind: str, number: Number) -> bool:
    """As its second operand."""
    if kind in SHIFTS:
        return 0 < number.value < 32
    return kind in ("add", "sub", "and", "orr", "eor", "branch", "test") and short_form(number.value) is not None


class _Values:
    """What each place holds since the last label: a number, or a token that it shares with its copies."""

    def __init__(self) -> None:
        self._held: dict[int, object] = {}  # in the order of writing

    def of(self, operand: int | Number) -> object:
        return operand if isinstance(operand, Number) else self._held.setdefault(operand, object())

    def oldest_copy(self, operand: int | Number) -> int | Number:
        value = self.of(operand)
        return next((place for place, held in self._held.items() if place < FIRST_SLOT and held == value), operand)

    def write(self, place: int, value: object) -> None:
        self._held.pop(place, None)
        self._held[place] = value


def _with_sources(one: Instruction, values: _Values) -> Instruction:
    if one.kind in ("call", "return"):  # whose registers are fixed
        return one
    operands = [operand if isinstance(operand, Number) else values.oldest_copy(operand) for operand in one.operands]
    if len(operands) == 2:
        orders = (operands, operands[::-1]) if one.kind in COMMUTATIVE else (operands,)
        for first, second in orders:
            number = values.of(second)
            if not isinstance(first, Number) and isinstance(number, Number) and _takes_number(one.kind, number):
                return one._replace(operands=(first, number))
    return one._replace(operands=tuple(operands))


def use_sources(code: list[Instruction]) -> Iterator[Instruction]:
    """Read each value where it first was, or as a number, so that its copies go unread."""
    values = _Values()
    for one in code:
        if one.kind == "label":
            values = _Values()
        is_move = one.kind == "move" and one.result is not None
        if is_move and values.of(one.operands[0]) == values.of(one.result or 0):
            continue
        one = _with_sources(one, values)
        value = values.of(one.operands[0]) if is_move else None
        for place in _written(one):
            values.write(place, value or object())
        yield one


def use_spare_register(code: list[Instruction]) -> list[Instruction]:
    """For the stack slot that is named most often."""
    named = Counter(place for one in code for place in (*_read(one), *_written(one)))
    slot = max((place for place in named if place >= FIRST_SLOT), key=named.__getitem__, default=None)
    saved = code[0].detail >> 8 == 0xB5 and code[0].detail >> _SPARE_REGISTER & 1
    if slot is None or named[_SPARE_REGISTER] or not saved:
        return code
    return [
        one._replace(
            result=_SPARE_REGISTER if one.result == slot else one.result,
            operands=tuple(_SPARE_REGISTER if operand == slot else operand for operand in one.operands),
        )
        for one in code
    ]
