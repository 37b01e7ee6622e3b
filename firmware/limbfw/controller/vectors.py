"""Three-vectors in integers that stay under 2**30, which a board need not allocate. Unit vectors are Q14."""

from micropython import const

_TYPING = const(False)
if _TYPING:
    from typing import Any

ONE = const(16384)


def root(square: int) -> int:
    guess = 1
    while guess * guess < square >> 2:
        guess <<= 1
    guess = square // guess + guess + 1 >> 1
    for _ in range(3):
        guess = square // (guess or 1) + guess >> 1
    return guess


def along(vector: "Any", unit: "Any") -> int:
    """The vector must be under 65,000 long."""
    return vector[0] * unit[0] + vector[1] * unit[1] + vector[2] * unit[2] >> 14


def size(vector: "Any") -> int:
    """1 to 1.7 times the length."""
    return abs(vector[0]) + abs(vector[1]) + abs(vector[2])


def set_unit(unit: "Any", vector: list) -> None:
    """The direction of `vector`, which is spoiled. One of no length leaves `unit` as it was."""
    shrink = size(vector) // ONE + 1
    for axis in range(3):
        vector[axis] //= shrink
    length = root(vector[0] * vector[0] + vector[1] * vector[1] + vector[2] * vector[2])
    if length > 64:
        for axis in range(3):
            unit[axis] = vector[axis] * ONE // length


def set_cross(unit: "Any", first: "Any", second: "Any") -> None:
    for axis in range(3):
        unit[axis] = first[axis - 2] * second[axis - 1] - first[axis - 1] * second[axis - 2] >> 14
