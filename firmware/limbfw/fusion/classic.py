"""Madgwick's filter as published: a step of fixed length down the gradient at every sample.

limbnet.fusion.mpy.float_filters.classic has the paper's Jacobians. Here the same gradient is taken in the
sensor's axes, where it is a cross product (the turn) and a dot product (the part along the quaternion).
"""

from array import array

import micropython
from micropython import const

from limbfw.fusion.base import Filter, set_attitude

# Slots shared with base.py and compass.py.
_PHASE = const(4)
_SCALE = const(5)
_BIAS = const(6)
_SCALE_TRIM = const(10)

_BETA = const(11)  # beta times the period, Q23
_ZETA = const(12)  # 2 zeta times the period, as _BIAS
_FIELD_LIFE = const(13)  # samples for which _FIELD may still be used
_ACC = const(14)  # 3 slots: its direction, Q14, plus 0x8000
_FIELD = const(17)  # 3 slots, the same
# 4 slots, plus _ZERO: the gradient's part along the quaternion, and its turn. Q26 and under 2**29, then Q14.
_STEP = const(20)
_TURN = const(24)  # 3 slots: this sample's half-angle, Q18, plus 0x8000
_CARRY = const(27)  # 3 slots: what lay below that half-angle's last bit
_SLOTS = const(30)

_ZERO = const(0x3000_0000)
_NO_BIAS = const(0x20000000)
_BIAS_LIMIT = const(328 << 20)  # 20 deg/s
_ONE = const(16384)
_FIELD_SAMPLES = const(8)


def update(state: array, sample: array) -> None:
    if not state[_PHASE]:
        set_attitude(state, sample)
        state[_PHASE] = 1
        return
    if _normalise_reading(state, _ACC, sample):
        _add_gradient(state, _ACC)
    if state[_FIELD_LIFE]:
        state[_FIELD_LIFE] -= 1
        _add_gradient(state, _FIELD)
    _normalise_gradient(state)
    _take_step(state, sample)
    _integrate(state)


@micropython.viper
def _normalise_reading(s: ptr32, slot: int, reading: ptr16) -> int:
    """Store the direction of three int16. Returns 0 for a reading of nothing, which has none."""
    x = (reading[0] ^ 0x8000) - 0x8000
    y = (reading[1] ^ 0x8000) - 0x8000
    z = (reading[2] ^ 0x8000) - 0x8000
    length = (x >> 31 | 1) * x + (y >> 31 | 1) * y + (z >> 31 | 1) * z
    if length == 0:
        return 0
    # First to between 0.57 and 1 long, Q14, where three rounds of Newton's method find the length.
    x = (x << 14) // length
    y = (y << 14) // length
    z = (z << 14) // length
    square = x * x + y * y + z * z
    length = square // 12500 + 12500 >> 1
    length = square // length + length >> 1
    length = square // length + length >> 1
    s[slot] = (x << 14) // length + 0x8000
    s[slot + 1] = (y << 14) // length + 0x8000
    s[slot + 2] = (z << 14) // length + 0x8000
    return 1


@micropython.viper
def _add_gradient(s: ptr32, slot: int) -> object:
    """Predict the direction measured in `slot`, and add the gradient of the difference to the step."""
    halves = ptr16(s)
    w = (halves[1] ^ 0x8000) - 0x8000
    x = (halves[3] ^ 0x8000) - 0x8000
    y = (halves[5] ^ 0x8000) - 0x8000
    z = (halves[7] ^ 0x8000) - 0x8000
    seen_x = s[slot] - 0x8000
    seen_y = s[slot + 1] - 0x8000
    seen_z = s[slot + 2] - 0x8000
    # The direction on earth is (0, north, up), and `due` is that in the sensor's axes, Q14. First for gravity.
    north = 0
    up = _ONE
    due_x = x * z - w * y >> 13
    due_y = y * z + w * x >> 13
    due_z = _ONE - (x * x + y * y >> 13)
    if slot == _FIELD:
        # The field is expected at the dip just measured.
        up = seen_x * due_x + seen_y * due_y + seen_z * due_z >> 14
        square = _ONE * _ONE - up * up
        if square > 0:
            north = _ONE
            while north * north > square:
                north = square // north + north >> 1
        due_x = (x * y + w * z >> 13) * north + due_x * up >> 14
        due_y = (_ONE - (x * x + z * z >> 13)) * north + due_y * up >> 14
        due_z = (y * z - w * x >> 13) * north + due_z * up >> 14
    along = due_x * (due_x - seen_x) + (due_y - north) * (due_y - seen_y) + (due_z - up) * (due_z - seen_z)
    s[_STEP] = (along >> 2) + s[_STEP]
    s[_STEP + 1] = (due_y * seen_z - due_z * seen_y >> 2) + s[_STEP + 1]
    s[_STEP + 2] = (due_z * seen_x - due_x * seen_z >> 2) + s[_STEP + 2]
    s[_STEP + 3] = (due_x * seen_y - due_y * seen_x >> 2) + s[_STEP + 3]
    return None


@micropython.viper
def _normalise_gradient(s: ptr32) -> object:
    """To unit length, Q14. Where it is zero there is no step."""
    w = s[_STEP] - _ZERO
    x = s[_STEP + 1] - _ZERO
    y = s[_STEP + 2] - _ZERO
    z = s[_STEP + 3] - _ZERO
    length = (w >> 31 | 1) * w + (x >> 31 | 1) * x + (y >> 31 | 1) * y + (z >> 31 | 1) * z
    if length:
        shrink = (length >> 15) + 1
        w //= shrink
        x //= shrink
        y //= shrink
        z //= shrink
        square = w * w + x * x + y * y + z * z
        length = length // shrink + 4
        while length * length > square:
            length = square // length + length >> 1
        s[_STEP] = (w << 14) // length + _ZERO
        s[_STEP + 1] = (x << 14) // length + _ZERO
        s[_STEP + 2] = (y << 14) // length + _ZERO
        s[_STEP + 3] = (z << 14) // length + _ZERO
    return None


@micropython.viper
def _take_step(s: ptr32, sample: ptr16) -> object:
    """Track the bias, and make this sample's half-angle from the rate, less bias and step."""
    axis = 0
    while axis < 3:
        step = s[axis + (_STEP + 1)] - _ZERO
        s[axis + (_STEP + 1)] = _ZERO
        bias = ((s[_ZETA] >> 8) * step >> 6) + ((s[_ZETA] & 255) * step >> 14) + s[axis + _BIAS] - _NO_BIAS
        if bias >> 31 ^ bias > _BIAS_LIMIT:
            bias = (bias >> 31 | 1) * _BIAS_LIMIT
        s[axis + _BIAS] = bias + _NO_BIAS
        # Q34, under 1.8e9.
        angle = ((sample[axis + 3] ^ 0x8000) - 0x8000) * s[_SCALE] - ((bias + 0x2000 >> 14) * s[_SCALE] >> 6)
        angle = angle - (s[_BETA] * step >> 3) + s[axis + _CARRY]
        s[axis + _CARRY] = angle & 0xFFFF
        s[axis + _TURN] = (angle >> 16) + 0x8000
        axis += 1
    return None


@micropython.viper
def _integrate(s: ptr32) -> object:
    """To first order, as the paper does, and normalise the quaternion."""
    halves = ptr16(s)
    w = (halves[1] ^ 0x8000) - 0x8000
    x = (halves[3] ^ 0x8000) - 0x8000
    y = (halves[5] ^ 0x8000) - 0x8000
    z = (halves[7] ^ 0x8000) - 0x8000
    turn_x = s[_TURN] - 0x8000
    turn_y = s[_TURN + 1] - 0x8000
    turn_z = s[_TURN + 2] - 0x8000
    # Along the quaternion, Q18, go the rest of the step and the trim, which shortens the turn in proportion.
    along = (s[_SCALE_TRIM] - (s[_BETA] * (s[_STEP] - _ZERO) >> 3) + 0x8000 >> 16) - 8
    s[_STEP] = _ZERO
    change_w = w * along - x * turn_x - y * turn_y - z * turn_z >> 2  # Q30
    change_x = x * along + w * turn_x + y * turn_z - z * turn_y >> 2
    change_y = y * along + w * turn_y + z * turn_x - x * turn_z >> 2
    change_z = z * along + w * turn_z + x * turn_y - y * turn_x >> 2

    w += change_w + 0x8000 >> 16
    x += change_x + 0x8000 >> 16
    y += change_y + 0x8000 >> 16
    z += change_z + 0x8000 >> 16
    stretch = _ONE * _ONE - (w * w + x * x + y * y + z * z) >> 13  # scaling by 1 + this, Q16, gives unit length
    s[0] = w * stretch + change_w + s[0]
    s[1] = x * stretch + change_x + s[1]
    s[2] = y * stretch + change_y + s[2]
    s[3] = z * stretch + change_z + s[3]
    return None


class Classic(Filter):
    """`beta`, 0 to 1, is the paper's in 1/s, and `zeta`, 0 to 0.5, in 1/s^2."""

    def __init__(self, period_us: int, beta: float, zeta: float) -> None:
        self._beta_q17 = round(beta * 0x20000)
        # 2 zeta, from radians to counts in Q20, for each microsecond; Q7.
        self._zeta_q7 = round(zeta * 252_236)
        super().__init__(update, _SLOTS, period_us)
        self._field = array("h", (0, 0, 0))
        for part in range(4):
            self.state[_STEP + part] = _ZERO

    def set_period(self, period_q8: int) -> None:
        super().set_period(period_q8)
        period_us = (self.state[_SCALE] * 1000 + 4571) // 9142  # within the limits that the scale was held to
        self.state[_BETA] = (self._beta_q17 * period_us + 7812) // 15_625
        self.state[_ZETA] = self._zeta_q7 * period_us >> 7

    def restart(self) -> None:
        super().restart()
        self.state[_FIELD_LIFE] = 0

    def correct_heading(self, field: array) -> None:
        compass = self.compass
        if compass and compass.read(field):
            # A start faces north at once, which the gradient would take most of a minute to do.
            if not compass.found_north():
                compass.steer(self.state, 0, 0)
            for axis in range(3):
                self._field[axis] = compass.state[axis] - 0x8000
            self.state[_FIELD_LIFE] = _FIELD_SAMPLES * _normalise_reading(self.state, _FIELD, self._field)
