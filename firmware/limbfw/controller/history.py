"""The last 0.64 s of one segment's records, put together from the frames that its node sends to the hub."""

from array import array

import micropython
from micropython import const

# An entry's words, all int16. The first ten are the record: quaternion, acceleration and rate.
ACC = const(4)
GYR = const(7)
ANALOGUE = const(10)  # 3 words: heel, forefoot and EMG, with 32767 for 3.3 V
FLAGS = const(13)  # the record's, with the mask of its analogue inputs << 8
_PARTS = const(14)
_TICK = const(15)

TICK_MASK = const(0x7FFF)  # ticks are counted in 15 bits here
_TICKS = const(64)  # a mode's features span 55
_ENTRY_WORDS = const(16)

# As in model.py and bus/protocol.py: a kernel cannot use another module's constants.
_PRESENT = const(1)
_WITH_ANALOGUE = const(32)
_ANALOGUE_PART = const(3)

_WHOLE = const(16)  # among the parts
MEAN_OFFSET = const(0x10000)


def new_history() -> array:
    return array("h", bytes(2 * _TICKS * _ENTRY_WORDS))


def entry_of(tick: int) -> int:
    return (tick & _TICKS - 1) * _ENTRY_WORDS


def ticks_from(earlier: int, later: int) -> int:
    return (later - earlier + 0x4000 & TICK_MASK) - 0x4000


@micropython.viper
def file_frame(history: ptr16, data: ptr16, part: int, near_tick: int) -> int:
    """A frame names its tick by one byte. Returns that tick if the frame completes its record, and otherwise -1."""
    head = data[0]
    tick = near_tick + (head - near_tick + 128 & 255) - 128 & TICK_MASK
    entry = (tick & _TICKS - 1) * _ENTRY_WORDS
    if history[entry + _TICK] != tick:
        history[entry + _TICK] = tick
        history[entry + _PARTS] = history[entry + FLAGS] = 0
    parts = history[entry + _PARTS]
    if parts & _WHOLE:
        return -1
    halve = 0
    if part == 0:
        history[entry + FLAGS] |= head >> 8
    elif part == 1:
        history[entry] = history[entry] & 0xFF00 | head >> 8
    elif part == 2:
        history[entry] = history[entry] & 0xFF | head & 0xFF00
    else:
        history[entry + FLAGS] |= head & 0x700
        halve = 1
    history[entry + 3 * part + 1] = data[1] >> halve
    history[entry + 3 * part + 2] = data[2] >> halve
    history[entry + 3 * part + 3] = data[3] >> halve
    parts |= 1 << part
    history[entry + _PARTS] = parts
    flags = history[entry + FLAGS]
    if flags & _PRESENT and parts | (0 if flags & _WITH_ANALOGUE else 1 << _ANALOGUE_PART) == 15:
        history[entry + _PARTS] = _WHOLE
        return tick
    return -1


@micropython.viper
def level_part(out: ptr16, history: ptr16, entry: int, vector: ptr16) -> object:
    """Turn an int16 vector by an entry's quaternion, and write half its east and north parts."""
    w = (history[entry] ^ 0x8000) - 0x8000
    x = (history[entry + 1] ^ 0x8000) - 0x8000
    y = (history[entry + 2] ^ 0x8000) - 0x8000
    z = (history[entry + 3] ^ 0x8000) - 0x8000
    along_x = (vector[0] ^ 0x8000) - 0x8000
    along_y = (vector[1] ^ 0x8000) - 0x8000
    along_z = (vector[2] ^ 0x8000) - 0x8000
    # Halves of the rotation matrix's entries, Q13. They stay under 2**16 even for a damaged quaternion.
    xx = x * x >> 15
    yy = y * y >> 15
    zz = z * z >> 15
    xy = x * y >> 15
    xz = x * z >> 15
    yz = y * z >> 15
    wx = w * x >> 15
    wy = w * y >> 15
    wz = w * z >> 15
    out[0] = ((0x1000 - yy - zz) * along_x >> 13) + ((xy - wz) * along_y >> 13) + ((xz + wy) * along_z >> 13)
    out[1] = ((xy + wz) * along_x >> 13) + ((0x1000 - xx - zz) * along_y >> 13) + ((yz - wx) * along_z >> 13)
    return None


@micropython.viper
def window_moments(out: ptr32, history: ptr16, word: int, direction: ptr16, first_tick: int, ticks: int) -> int:
    """Of the vectors at `word`, along a unit direction, Q14: their mean plus MEAN_OFFSET, and 1/16 of their variance.

    Returns how many of those ticks have a record.
    """
    along_x = (direction[0] ^ 0x8000) - 0x8000
    along_y = (direction[1] ^ 0x8000) - 0x8000
    along_z = (direction[2] ^ 0x8000) - 0x8000
    count = total = mean = variance = step = 0
    # The first pass finds the mean, and the second the variance about it.
    while step < 2 * ticks:
        if step == ticks and count:
            mean = total // count
        tick = first_tick + step % ticks & TICK_MASK
        entry = (tick & _TICKS - 1) * _ENTRY_WORDS
        if history[entry + _TICK] == tick and history[entry + _PARTS] == _WHOLE:
            entry += word
            value = ((history[entry] ^ 0x8000) - 0x8000) * along_x + ((history[entry + 1] ^ 0x8000) - 0x8000) * along_y
            value = ((history[entry + 2] ^ 0x8000) - 0x8000) * along_z + value + 0x2000 >> 14  # under 57,000
            if step < ticks:
                total += value
                count += 1
            else:
                value = value - mean + 2 >> 2
                variance += value * value // count
        step += 1
    out[0] = mean + MEAN_OFFSET
    out[1] = variance
    return count
