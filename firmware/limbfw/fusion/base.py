"""What both filters offer, and the first slots of their state, which they share.

A slot that holds a signed value holds it plus an offset, because viper loads are zero-extended on a PC and
not on a board. The quaternion alone is stored as it is.
"""

from array import array

from micropython import const

_TYPING = const(False)
if _TYPING:
    from typing import Callable  # noqa: UP035

    from limbfw.fusion.compass import Compass

# Slots 0 to 3 are the quaternion w x y z, Q30.
_PHASE = const(4)  # 0 until the first sample
_SCALE = const(5)  # half the angle that one gyro count turns in one period, radians, Q34
_BIAS = const(6)  # 3 slots: the gyro's bias, counts, Q20, plus _NO_BIAS
# Slot 9 is not 0 while the sensor rests.
_SCALE_TRIM = const(10)  # the share by which rounding has made _SCALE too large, Q34, plus 2**19

_NO_BIAS = const(0x20000000)
_PER_BIAS_UNIT = const(16794)  # 1/1024 deg/s in counts, Q20
_BIAS_UNITS_LIMIT = const(21504)

# Above this range a full-scale turn overflows 32 bits; below it the scale loses precision.
_MIN_PERIOD_US = const(2500)
_MAX_PERIOD_US = const(5600)


def _root(half_square: int) -> int:
    """By Newton's method, for a root of 0.5 to 2, Q14. The whole square would not fit a small integer."""
    root = 0x4000
    for _ in range(4):
        root = half_square // root + (root + 1 >> 1)
    return root


def set_attitude(state: array, sample: array) -> None:
    """Start the quaternion from the gravity that one sample measures. A reading of nothing passes for level."""
    x, y, z = sample[0], sample[1], abs(sample[2])
    if not x | y | z:
        z = 1
    # Scale the vector to between 0.57 and 1 long, Q14. The quaternion is then (length + z, y, -x, 0), normalised.
    size = abs(x) + abs(y) + z
    x, y, z = (x << 14) // size, (y << 14) // size, (z << 14) // size
    length = _root(x * x + y * y + z * z >> 1)
    size = _root(length * (length + z))
    w = min((length + z << 14) // (size >> 1), 0x7FFF) << 15
    x, y = (x << 15) // size << 15, (y << 15) // size << 15
    if sample[2] < 0:
        # Facing down, the shortest turn is ill-conditioned: take the one that follows a half turn about x.
        state[0], state[1], state[2] = y, w, 0
        state[3] = x
    else:
        state[0], state[1], state[2] = w, y, -x
        state[3] = 0


class Filter:
    """Call `update(state, sample)` with each array('h') of ax ay az gx gy gz, in 1/2048 g and 1/16.4 deg/s.

    A loop saves a call on most samples by `if begin_update(state, sample): finish_update(state, sample)`, which does
    the same. No method allocates.
    """

    def __init__(self, update: "Callable", slots: int, period_us: int) -> None:
        if not _MIN_PERIOD_US <= period_us <= _MAX_PERIOD_US:
            raise ValueError("the sample period must be %d to %d us" % (_MIN_PERIOD_US, _MAX_PERIOD_US))
        self.update = self.begin_update = self.finish_update = update
        self.compass: "Compass | None" = None  # noqa: UP037
        self.state = state = array("i", bytes(4 * slots))
        state[0] = 0x3FFFFFFF
        for axis in range(3):
            state[_BIAS + axis] = _NO_BIAS
        self.set_period(period_us << 8)

    def set_period(self, period_q8: int) -> None:
        """Follow the chip's measured period, in 1/256 us."""
        period_q8 = min(max(period_q8, _MIN_PERIOD_US << 8), _MAX_PERIOD_US << 8)
        # Times 9.141624, which is 2**34 / 2e6 / 16.4 * pi / 180.
        scale_q8 = period_q8 * 9 + period_q8 // 7 - period_q8 // 811
        self.state[_SCALE] = scale = scale_q8 + 128 >> 8
        self.state[_SCALE_TRIM] = ((scale << 8) - scale_q8) * ((1 << 26) // scale) + (1 << 19)

    def restart(self) -> None:
        """After a gap in the samples: forget the attitude and keep the gyro's bias."""
        self.state[_PHASE] = 0
        if self.compass:
            self.compass.restart()

    def read_bias(self, out: array) -> None:
        """Write the gyro's bias into three int16, in 1/1024 deg/s."""
        for axis in range(3):
            out[axis] = (self.state[_BIAS + axis] - _NO_BIAS + _PER_BIAS_UNIT // 2) // _PER_BIAS_UNIT

    def restore_bias(self, values: array) -> None:
        """Take back what `read_bias` gave before a reset."""
        for axis in range(3):
            bias = min(max(values[axis], -_BIAS_UNITS_LIMIT), _BIAS_UNITS_LIMIT)
            self.state[_BIAS + axis] = _NO_BIAS + bias * _PER_BIAS_UNIT

    if _TYPING:

        def correct_heading(self, field: array) -> None:
            """Take a magnetometer reading: three int16 of 0.075 uT in the IMU's axes, about every 10 ms."""
