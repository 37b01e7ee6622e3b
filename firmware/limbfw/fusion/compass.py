"""The magnetometer: hard and soft iron, rejection of disturbed fields, and turns about the vertical only.

limbnet.fusion.mpy.float_filters.compass is the same in floating point. North is +y. Times are for a reading
every 10 ms; eight readings make a block.
"""

from array import array

import micropython
from micropython import const

# Slots of the filter's state: see base.py.
_PHASE = const(4)
_REST_BLOCKS = const(9)

# Slots of the compass's own state. Fields are in counts of 0.075 uT.
_FIELD = const(0)  # 3 slots: the last usable reading, corrected, Q3, plus 0x8000
_HARD_IRON = const(3)  # 3 slots, plus 0x8000
_SOFT_IRON = const(6)  # 9 slots, Q12, plus 0x8000
_SUM = const(15)  # 3 slots: this block's readings in earth axes, so Q6, plus _ZERO
_READINGS = const(18)
_BLOCKS = const(19)  # usable ones since the start, up to _FIELD_BLOCKS
_REMAINDER = const(20)  # heading error too small to have made a step yet
_TRUST = const(21)  # the last block's weight, Q8
_KNOWN = const(22)  # 2 slots: the undisturbed field's horizontal and vertical parts, Q12, plus _ZERO
_OTHER = const(24)  # 2 slots: a field that differs from it
_OTHER_BLOCKS = const(26)  # for how long that has held while the sensor moved
_SEEN = const(27)  # 2 slots: the last block's field, as _KNOWN
_SLOTS = const(29)

_ZERO = const(0x10000000)
_STRONGEST = const(16383)  # 153 uT, Q3: more than twice the earth's field anywhere
_WEAKEST = const(1707)  # 2 uT, Q6: too little to point with
_LEARNING_BLOCKS = const(25)  # 2 s in which the field is learned before anything is rejected
_HEADING_BLOCKS = const(125)  # time constant, 10 s
_FIELD_BLOCKS = const(250)  # 20 s
_TRUST_PER_BLOCK = const(20)  # it is regained in a second
_LARGEST_TURN = const(4096)  # 1/16 rad
_HALF_TURN = const(205_887)


@micropython.viper
def correct_iron(c: ptr32, field: ptr16) -> int:
    """Store a reading less hard and soft iron. Returns 0 for one that cannot be the earth's field."""
    x = (field[0] ^ 0x8000) - c[_HARD_IRON]
    y = (field[1] ^ 0x8000) - c[_HARD_IRON + 1]
    z = (field[2] ^ 0x8000) - c[_HARD_IRON + 2]
    # Under 65,536 times a row that sums to under 3.8, Q12.
    fx = (c[_SOFT_IRON] - 0x8000) * x + (c[_SOFT_IRON + 1] - 0x8000) * y + (c[_SOFT_IRON + 2] - 0x8000) * z >> 9
    fy = (c[_SOFT_IRON + 3] - 0x8000) * x + (c[_SOFT_IRON + 4] - 0x8000) * y + (c[_SOFT_IRON + 5] - 0x8000) * z >> 9
    fz = (c[_SOFT_IRON + 6] - 0x8000) * x + (c[_SOFT_IRON + 7] - 0x8000) * y + (c[_SOFT_IRON + 8] - 0x8000) * z >> 9
    if (fx >> 31 ^ fx) | (fy >> 31 ^ fy) | (fz >> 31 ^ fz) > _STRONGEST:
        return 0
    c[_FIELD] = fx + 0x8000
    c[_FIELD + 1] = fy + 0x8000
    c[_FIELD + 2] = fz + 0x8000
    return 1


def heading_step(state: array, filter_state: array) -> int:
    """Take the stored reading. Returns the turn about the vertical that is due, radians, Q16."""
    if not filter_state[_PHASE] or not _average_block(state, filter_state):
        return 0
    error = _measure_heading(state)
    if state[_SEEN] < _ZERO + (_WEAKEST << 6):
        return 0
    if state[_BLOCKS] < _LEARNING_BLOCKS:
        state[_TRUST] = 256
    else:
        state[_TRUST] = min(state[_TRUST] + _TRUST_PER_BLOCK, _likeness(state, _KNOWN))
    if not state[_TRUST]:
        _watch_other_field(state, filter_state[_REST_BLOCKS])
        return 0
    return _step_towards_north(state, error)


@micropython.viper
def _average_block(c: ptr32, halves: ptr16) -> int:
    """Add the reading to the block, in earth axes. Returns 1 when the block is complete."""
    w = (halves[1] ^ 0x8000) - 0x8000
    x = (halves[3] ^ 0x8000) - 0x8000
    y = (halves[5] ^ 0x8000) - 0x8000
    z = (halves[7] ^ 0x8000) - 0x8000
    field_x = c[_FIELD] - 0x8000  # Q3, under 28,400 long
    field_y = c[_FIELD + 1] - 0x8000
    field_z = c[_FIELD + 2] - 0x8000
    cross_x = y * field_z - z * field_y + 0x2000 >> 14
    cross_y = z * field_x - x * field_z + 0x2000 >> 14
    cross_z = x * field_y - y * field_x + 0x2000 >> 14
    east = (w * cross_x + y * cross_z - z * cross_y + 0x1000 >> 13) + field_x
    north = (w * cross_y + z * cross_x - x * cross_z + 0x1000 >> 13) + field_y
    up = (w * cross_z + x * cross_y - y * cross_x >> 13) + field_z
    if c[_BLOCKS] == 0:
        # The first reading stands for a whole block, to give a heading at once.
        c[_SUM] = (east << 3) + _ZERO
        c[_SUM + 1] = (north << 3) + _ZERO
        c[_SUM + 2] = (up << 3) + _ZERO
        return 1
    c[_SUM] = c[_SUM] + east
    c[_SUM + 1] = c[_SUM + 1] + north
    c[_SUM + 2] = c[_SUM + 2] + up
    c[_READINGS] = c[_READINGS] + 1
    return c[_READINGS] >> 3


@micropython.viper
def _measure_heading(c: ptr32) -> int:
    """Take the block's field as _SEEN. Returns how far east of north it points, radians, Q16."""
    east = c[_SUM] - _ZERO << 8  # Q14
    north = c[_SUM + 1] - _ZERO << 8
    c[_SEEN + 1] = (c[_SUM + 2] - _ZERO << 6) + _ZERO
    c[_SUM] = c[_SUM + 1] = c[_SUM + 2] = _ZERO
    c[_READINGS] = error = 0
    if north < 0:
        error = (east >> 31 | 1) * _HALF_TURN
        east = 0 - east
        north = 0 - north
    # CORDIC turns the vector onto north, and lengthens it by 4096 / 2487.
    arctangents = ptr16(b"\x10\xc9\xb2\x76\xb7\x3e\xd6\x1f\xfb\x0f")
    shift = 0
    while shift < 16:
        side = east >> 31 | 1
        error = (arctangents[shift] if shift < 5 else 0x10000 >> shift) * side + error
        next_north = (east >> shift) * side + north
        east = east - (north >> shift) * side
        north = next_north
        shift += 1
    c[_SEEN] = ((north >> 8) * 2487 >> 6) + _ZERO
    return error


@micropython.viper
def _likeness(c: ptr32, slot: int) -> int:
    """Of the field just seen to the one in `slot`, Q8: full within 8 % of its length, and none from 11.5 %."""
    level = c[slot] - _ZERO >> 10
    up = c[slot + 1] - _ZERO >> 10
    level_gap = c[_SEEN] - c[slot] >> 10
    up_gap = c[_SEEN + 1] - c[slot + 1] >> 10
    gap_squared = level_gap * level_gap + up_gap * up_gap
    if gap_squared >> 24:
        return 0
    likeness = 512 - (gap_squared << 6) // ((level * level + up * up) // 600 + 1)
    return 0 if likeness < 0 else likeness if likeness < 256 else 256


def _watch_other_field(state: array, resting: int) -> None:
    """Another field that holds for 20 s of motion is no magnet nearby, but a new place."""
    if not _likeness(state, _OTHER):
        state[_OTHER] = state[_SEEN]
        state[_OTHER + 1] = state[_SEEN + 1]
        state[_OTHER_BLOCKS] = 0
    elif not resting:
        state[_OTHER] += state[_SEEN] - state[_OTHER] >> 4
        state[_OTHER + 1] += state[_SEEN + 1] - state[_OTHER + 1] >> 4
        state[_OTHER_BLOCKS] += 1
        if state[_OTHER_BLOCKS] >= _FIELD_BLOCKS:
            state[_KNOWN] = state[_OTHER]
            state[_KNOWN + 1] = state[_OTHER + 1]


@micropython.viper
def _step_towards_north(c: ptr32, error: int) -> int:
    """Learn the field, and return the share of the heading's error to correct now. Both are plain means at first."""
    trust = c[_TRUST]
    blocks = c[_BLOCKS]
    if blocks < _FIELD_BLOCKS:
        blocks += 1
    c[_BLOCKS] = blocks
    c[_OTHER_BLOCKS] = 0
    c[_KNOWN] = (c[_SEEN] - c[_KNOWN] >> 8) * trust // blocks + c[_KNOWN]
    c[_KNOWN + 1] = (c[_SEEN + 1] - c[_KNOWN + 1] >> 8) * trust // blocks + c[_KNOWN + 1]
    if blocks > _HEADING_BLOCKS:
        blocks = _HEADING_BLOCKS
    error = (error * trust >> 8) + c[_REMAINDER]
    c[_REMAINDER] = error % blocks
    return error // blocks


@micropython.viper
def turn(s: ptr32, angle: int, first: int, end: int) -> object:
    """Turn the quaternion about the vertical, with the earth vectors in slots `first` to `end`."""
    while angle:
        # Three shears turn a pair without changing its length. Small pieces keep the products in 32 bits.
        piece = angle
        if piece >> 31 ^ piece > _LARGEST_TURN:
            piece = (piece >> 31 | 1) * _LARGEST_TURN
        angle -= piece
        # The quaternion's pairs (w, z) and (x, y) turn by half the angle, in Q29.
        slot = 0
        while slot < 2:
            along = ((s[slot] >> 16) + 0x8000 & 0xFFFF) - 0x8000 << 15 | s[slot] >> 1 & 0x7FFF
            across = ((s[3 - slot] >> 16) + 0x8000 & 0xFFFF) - 0x8000 << 15 | s[3 - slot] >> 1 & 0x7FFF
            along -= (across >> 12) * piece >> 6
            across += (along >> 12) * piece >> 5
            s[slot] = along - ((across >> 12) * piece >> 6) << 1
            s[3 - slot] = across << 1
            slot += 1
        slot = first
        while slot < end:
            east = s[slot] - ((s[slot + 1] - (_ZERO - 128) >> 8) * piece + 256 >> 9)
            north = ((east - (_ZERO - 128) >> 8) * piece + 128 >> 8) + s[slot + 1]
            s[slot] = east - ((north - (_ZERO - 128) >> 8) * piece + 256 >> 9)
            s[slot + 1] = north
            slot += 3
    return None


class Compass:
    def __init__(self, chip_calibration: dict) -> None:
        self.state = state = array("i", bytes(4 * _SLOTS))
        for axis, offset_ut in enumerate(chip_calibration.get("mag_offset_ut", (0, 0, 0))):
            state[_HARD_IRON + axis] = round(offset_ut / 0.075) + 0x8000
        for index, value in enumerate(chip_calibration.get("mag_matrix", (1, 0, 0, 0, 1, 0, 0, 0, 1))):
            state[_SOFT_IRON + index] = round(value * 4096) + 0x8000
        state[_OTHER] = state[_OTHER + 1] = _ZERO

    def restart(self) -> None:
        self.state[_BLOCKS] = self.state[_REMAINDER] = 0

    def found_north(self) -> bool:
        return self.state[_BLOCKS] > 0

    def read(self, field: array) -> int:
        """Whether the reading is usable. If so, it is in the first three slots of `state`."""
        return correct_iron(self.state, field)

    def steer(self, filter_state: array, first: int, end: int) -> None:
        """Turn a filter towards north by the last reading."""
        angle = heading_step(self.state, filter_state)
        if angle:
            turn(filter_state, angle, first, end)
