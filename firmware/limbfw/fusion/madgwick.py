"""The default filter: Madgwick's step towards low-passed gravity, with the gyro's bias tracked.

limbnet.fusion.mpy.float_filters.madgwick is the same algorithm in floating point, under the same step names:
read that first. Every sample turns the quaternion, every 4th takes the acceleration to earth axes, every 16th
corrects the tilt and every 64th, which ends a block, learns the bias.

`v >> 31 ^ v` is |v| to within one, `v >> 31 | 1` is its sign, and `(v ^ 0x8000) - 0x8000` reads an int16.
"""

from array import array

import micropython
from micropython import const

from limbfw.fusion.base import Filter, set_attitude

# Slots shared with base.py and compass.py.
_PHASE = const(4)  # 64 plus the samples so far in this block
_SCALE = const(5)
_BIAS = const(6)
_REST_BLOCKS = const(9)  # how long the sensor has been at rest
_SCALE_TRIM = const(10)

_MIDWAY = const(11)  # 4 slots: the quaternion in the middle of four samples
# Vectors in the sensor's axes, three slots each.
_ANGLE = const(15)  # this sample's half-angle, Q34, unsigned: plus 2**31
_OWED = const(18)  # what each sample adds to its own: that offset, less bias and trims
_UNBIASED = const(21)  # the offset less bias alone
_REST_MEAN = const(24)  # the rate at rest after one averaging, as _BIAS but Q14
_REST_BIAS = const(27)  # and after two

_MEMORY = const(30)  # corrections that the low-pass filter spans
_BIAS_TIME_MS = const(31)  # time constant of learning in motion
_BEST_REST_MS = const(32)  # the longest rest that has confirmed the bias
_ADOPTING = const(33)  # this rest is setting the bias
# An uncalibrated gyro's large bias, as a _GYR_SUM, plus _ZERO. The limits on rest and bias are measured from it.
_LARGE_BIAS = const(34)
_STEADY_RATE = const(37)  # the last block's _GYR_SUM
_STEADY_BLOCKS = const(40)  # for how long that has looked like such a bias

# From here on, vectors are stored plus _ZERO.
_ACC_FOUR = const(41)  # up to four samples, each plus 0x8000
_ACC_SUM = const(44)  # this block's samples, halved, so g in Q16
_GYR_SUM = const(47)  # every fourth sample, each plus 0x8000
_LAST_ACC_SUM = const(50)
# These are in earth axes, and compass.py turns them with the heading.
_EARTH_SUM = const(53)  # 16 samples of acceleration, halved, so g in Q14
_STAGES = const(56)  # three low-pass stages of it, g, Q20, under 2**26
_GRAVITY = const(62)  # the last of those
_AXES = const(65)  # where the sensor's x, y and z point, Q20, low-passed; no vertical part
_SLOW_AXES = const(74)  # low-passed again
_STEPS = const(83)  # this block's corrections, half-angle, Q16
_SLOTS = const(86)

_ZERO = const(0x10000000)
_NO_BIAS = const(0x20000000)

_BLOCK_BEGUN = const(64)
_BLOCK_ENDED = const(128)
_MS_PER_SCALE = const(459)  # a block's length from _SCALE, Q16
_MEMORY_SCALE = const(2_285_406)  # 4 s in corrections, times _SCALE
_AXES_TIME_MS = const(1500)
_FIRST_BIAS_TIME_MS = const(10_000)
_RESTED_BIAS_TIME_MS = const(40_000)
_LAST_BIAS_TIME_MS = const(100_000)
_STEPS_LIMIT = const(400)  # 0.7 deg
_BIAS_LIMIT = const(64 << 20)  # 3.9 deg/s

_REST_RATE = const(1574)  # 6 deg/s, as a _GYR_SUM
_REST_ACC = const(81_920)  # 1.25 g, as an _ACC_SUM
_REST_ACC_CHANGE = const(1311)  # 0.02 g
_REST_BIAS_LIMIT = const(806_093)  # 3 deg/s in counts, Q14
_LARGE_CHANGE = const(161_219)  # 0.6 deg/s
_SLOW_TURN = const(40_305)  # 0.15 deg/s
_SHORT_REST_MS = const(1200)
_GOOD_REST_MS = const(5000)
_LONG_REST_MS = const(15_000)

_LARGEST_BIAS = const(5510)  # 21 deg/s, as a _GYR_SUM: the datasheet allows 20
_STEADY_CHANGE = const(394)  # 1.5 deg/s
_UNSHOWN_TURN = const(262)  # 0.004 g, as an _ACC_SUM: what 0.7 deg/s would move gravity in a block


def update(state: array, sample: array) -> None:
    if _integrate(state, sample):
        _slower_steps(state, sample)


def _slower_steps(state: array, sample: array) -> None:
    if not state[_PHASE]:
        _start(state, sample)
        _begin_block(state)
        return
    growing = _low_pass_gravity(state)
    _correct(state)
    if state[_PHASE] == _BLOCK_ENDED:
        if not state[_BEST_REST_MS]:
            _find_large_bias(state)
        weight = _follow_axes(state)
        _learn_bias_in_motion(state, 0 if growing else weight)
        _learn_bias_at_rest(state, _average_at_rest(state))
        _begin_block(state)


@micropython.viper
def _integrate(s: ptr32, sample: ptr16) -> int:
    """Turn the quaternion, and sum the acceleration in earth axes. Returns 1 if the slower steps are due."""
    phase = s[_PHASE]
    if phase == 0:
        return 1
    phase += 1
    s[_PHASE] = phase
    # The quaternion's top halves, Q14, are enough to multiply by: its small change is added to all 30 bits.
    halves = ptr16(s)
    w = (halves[1] ^ 0x8000) - 0x8000
    x = (halves[3] ^ 0x8000) - 0x8000
    y = (halves[5] ^ 0x8000) - 0x8000
    z = (halves[7] ^ 0x8000) - 0x8000

    # Remove bias. The half-angle is within 1.7e9. Its low half is carried over, so that no turn is too slow.
    s[_ANGLE] = ((sample[3] ^ 0x8000) - 0x8000) * s[_SCALE] + halves[2 * _ANGLE] + s[_OWED]
    s[_ANGLE + 1] = ((sample[4] ^ 0x8000) - 0x8000) * s[_SCALE] + halves[2 * _ANGLE + 2] + s[_OWED + 1]
    s[_ANGLE + 2] = ((sample[5] ^ 0x8000) - 0x8000) * s[_SCALE] + halves[2 * _ANGLE + 4] + s[_OWED + 2]

    # Integrate its high half: Q18, under 25,800.
    turn_x = halves[2 * _ANGLE + 1] - 0x8000
    turn_y = halves[2 * _ANGLE + 3] - 0x8000
    turn_z = halves[2 * _ANGLE + 5] - 0x8000
    versine = turn_x * turn_x + turn_y * turn_y + turn_z * turn_z >> 19  # 1 - cos, Q18
    s[0] = s[0] - (w * versine + x * turn_x + y * turn_y + z * turn_z >> 2)
    s[1] = (w * turn_x + y * turn_z - z * turn_y - x * versine >> 2) + s[1]
    s[2] = (w * turn_y + z * turn_x - x * turn_z - y * versine >> 2) + s[2]
    s[3] = (w * turn_z + x * turn_y - y * turn_x - z * versine >> 2) + s[3]

    s[_ACC_FOUR] = (sample[0] ^ 0x8000) + s[_ACC_FOUR]
    s[_ACC_FOUR + 1] = (sample[1] ^ 0x8000) + s[_ACC_FOUR + 1]
    s[_ACC_FOUR + 2] = (sample[2] ^ 0x8000) + s[_ACC_FOUR + 2]
    if phase & 1:
        return 0
    if phase & 2:
        s[_MIDWAY] = s[0]
        s[_MIDWAY + 1] = s[1]
        s[_MIDWAY + 2] = s[2]
        s[_MIDWAY + 3] = s[3]
        return 0

    # The rest runs on every 4th sample, too often to be worth a call of its own.
    # Trim the next four samples: a sine is less than its angle, and _SCALE is rounded.
    trim = (versine * 21845 + s[_SCALE_TRIM] + 0x2AAA >> 16) - 8  # a share, Q18
    s[_OWED] = s[_UNBIASED] - (turn_x * trim >> 2)
    s[_OWED + 1] = s[_UNBIASED + 1] - (turn_y * trim >> 2)
    s[_OWED + 2] = s[_UNBIASED + 2] - (turn_z * trim >> 2)

    # Acceleration to earth axes: half of four samples' sum, g, Q12, under 114,000 long.
    w = (halves[2 * _MIDWAY + 1] ^ 0x8000) - 0x8000
    x = (halves[2 * _MIDWAY + 3] ^ 0x8000) - 0x8000
    y = (halves[2 * _MIDWAY + 5] ^ 0x8000) - 0x8000
    z = (halves[2 * _MIDWAY + 7] ^ 0x8000) - 0x8000
    acc_x = s[_ACC_FOUR] - (_ZERO + 4 * 0x8000) >> 1
    acc_y = s[_ACC_FOUR + 1] - (_ZERO + 4 * 0x8000) >> 1
    acc_z = s[_ACC_FOUR + 2] - (_ZERO + 4 * 0x8000) >> 1
    s[_ACC_FOUR] = s[_ACC_FOUR + 1] = s[_ACC_FOUR + 2] = _ZERO
    cross_x = y * acc_z - z * acc_y + 0x2000 >> 14
    cross_y = z * acc_x - x * acc_z + 0x2000 >> 14
    cross_z = x * acc_y - y * acc_x + 0x2000 >> 14
    s[_EARTH_SUM] = (w * cross_x + y * cross_z - z * cross_y + 0x1000 >> 13) + acc_x + s[_EARTH_SUM]
    s[_EARTH_SUM + 1] = (w * cross_y + z * cross_x - x * cross_z + 0x1000 >> 13) + acc_y + s[_EARTH_SUM + 1]
    s[_EARTH_SUM + 2] = (w * cross_z + x * cross_y - y * cross_x >> 13) + acc_z + s[_EARTH_SUM + 2]
    s[_ACC_SUM] = s[_ACC_SUM] + acc_x
    s[_ACC_SUM + 1] = s[_ACC_SUM + 1] + acc_y
    s[_ACC_SUM + 2] = s[_ACC_SUM + 2] + acc_z
    s[_GYR_SUM] = (sample[3] ^ 0x8000) + s[_GYR_SUM]
    s[_GYR_SUM + 1] = (sample[4] ^ 0x8000) + s[_GYR_SUM + 1]
    s[_GYR_SUM + 2] = (sample[5] ^ 0x8000) + s[_GYR_SUM + 2]
    return 0 if phase & 15 else 1


@micropython.viper
def _low_pass_gravity(s: ptr32) -> int:
    """Three averages in a row, whose memory grows from nothing to 4 s. Returns by how much it has yet to grow."""
    axis = 0
    full_memory = ((s[_SCALE] >> 1) + _MEMORY_SCALE) // s[_SCALE]
    memory = s[_MEMORY] + 1
    if memory > full_memory:
        memory = full_memory
    s[_MEMORY] = memory
    while axis < 3:
        value = s[axis + _EARTH_SUM] - (_ZERO - (_ZERO >> 6)) << 6  # as _STAGES
        s[axis + _EARTH_SUM] = _ZERO
        stage = axis + _STAGES
        order = 3
        while order < 6:
            s[stage] = value = (value - s[stage]) * order // (memory + order - 1) + s[stage]
            stage += 3
            order += 1
        axis += 1
    return full_memory - memory


@micropython.viper
def _correct(s: ptr32) -> object:
    """Turn the quaternion by the step, which is low-passed gravity crossed with "up"."""
    stage = _STAGES
    east = s[_GRAVITY] - _ZERO
    north = s[_GRAVITY + 1] - _ZERO
    up = s[_GRAVITY + 2] - _ZERO
    if up < 0:
        # Upside down the product vanishes: lean further to one side.
        east -= (east >> 31 | 1) * up
    length = (east >> 31 ^ east) + (north >> 31 ^ north) << 2
    if length < up:
        length = up
    length = length >> 11 if length > 0x40000 else 128  # g, Q9; under 0.25 g is a fall, and is trusted less
    step_x = (north << 4) // length  # a half-angle, Q16, of at most 1/8
    step_y = (east * -16) // length
    s[_STEPS] = s[_STEPS] + step_x
    s[_STEPS + 1] = s[_STEPS + 1] + step_y

    halves = ptr16(s)
    w = (halves[1] ^ 0x8000) - 0x8000
    x = (halves[3] ^ 0x8000) - 0x8000
    y = (halves[5] ^ 0x8000) - 0x8000
    z = (halves[7] ^ 0x8000) - 0x8000
    # Scaling by 1 + stretch, Q16, brings the quaternion back to unit length.
    stretch = 0x10000000 - (w * w + x * x + y * y + z * z + (step_x * step_x + step_y * step_y >> 4)) >> 13
    s[0] = w * stretch - x * step_x - y * step_y + s[0]
    s[1] = x * stretch + w * step_x + z * step_y + s[1]
    s[2] = y * stretch + w * step_y - z * step_x + s[2]
    s[3] = z * stretch + y * step_x - x * step_y + s[3]

    # The stages belong to a frame that only the gyro turns, so they take the step too.
    while stage < _AXES:
        east = s[stage] - _ZERO >> 9
        north = s[stage + 1] - _ZERO >> 9
        up = s[stage + 2] - _ZERO >> 9
        s[stage] = (up * step_y >> 6) + s[stage]
        s[stage + 1] = s[stage + 1] - (up * step_x >> 6)
        s[stage + 2] = (north * step_x - east * step_y >> 6) + s[stage + 2]
        stage += 3
    return None


@micropython.viper
def _follow_axes(s: ptr32) -> int:
    """Low-pass the sensor's axes twice, which delays them as the steps are delayed.

    Returns a weight, Q8, that fades out as the two part in a turn, whose centripetal acceleration looks like bias.
    """
    slot = _AXES
    halves = ptr16(s)
    w = (halves[1] ^ 0x8000) - 0x8000
    x = (halves[3] ^ 0x8000) - 0x8000
    y = (halves[5] ^ 0x8000) - 0x8000
    z = (halves[7] ^ 0x8000) - 0x8000
    block_ms = s[_SCALE] * _MS_PER_SCALE + 0x8000 >> 16
    parting = steady = 0
    while slot < _SLOW_AXES:
        # Half of an entry in the rotation matrix's top two rows, Q28.
        if slot == _AXES:
            entry = 0x8000000 - (y * y + z * z)
        elif slot == _AXES + 1:
            entry = x * y + w * z
        elif slot == _AXES + 3:
            entry = x * y - w * z
        elif slot == _AXES + 4:
            entry = 0x8000000 - (x * x + z * z)
        elif slot == _AXES + 6:
            entry = x * z + w * y
        elif slot == _AXES + 7:
            entry = y * z - w * x
        else:
            entry = 0
        s[slot] = once = ((entry >> 7) + _ZERO - s[slot]) * block_ms // _AXES_TIME_MS + s[slot]
        twice = s[slot + (_SLOW_AXES - _AXES)]
        s[slot + (_SLOW_AXES - _AXES)] = twice = (once - twice) * block_ms // _AXES_TIME_MS + twice
        gap = once - twice >> 9
        twice = twice - _ZERO >> 9
        parting = gap * gap + parting
        steady = twice * twice + steady
        slot += 1
    weight = 512 - parting * 12 // ((steady >> 8) + 1)
    return 0 if weight < 0 else weight if weight < 256 else 256


@micropython.viper
def _learn_bias_in_motion(s: ptr32, weight: int) -> object:
    """Steps that keep one direction among the sensor's axes are its bias."""
    step_x = s[_STEPS] - _ZERO
    step_y = s[_STEPS + 1] - _ZERO
    s[_STEPS] = s[_STEPS + 1] = _ZERO
    size = (step_x >> 31 ^ step_x) + (step_y >> 31 ^ step_y)
    share = weight * (_STEPS_LIMIT << 8) // (size if size > _STEPS_LIMIT else _STEPS_LIMIT)  # Q16
    step_x = step_x * share >> 12  # Q20
    step_y = step_y * share >> 12
    if s[_BIAS_TIME_MS] < _LAST_BIAS_TIME_MS:
        s[_BIAS_TIME_MS] = ((s[_SCALE] * _MS_PER_SCALE + 0x8000 >> 16) * weight >> 9) + s[_BIAS_TIME_MS]
    axis = 0
    while axis < 3:
        slot = axis * 3 + _SLOW_AXES
        along = (s[slot] - _ZERO >> 4) * step_x + (s[slot + 1] - _ZERO >> 4) * step_y >> 6  # under 7e6
        # 115 is 2 * 180 / pi * 16.4 * 1000 / 2**14, which takes radians a millisecond to _BIAS.
        s[axis + _BIAS] = s[axis + _BIAS] - along * 115 // (s[_BIAS_TIME_MS] >> 4)
        axis += 1
    return None


def _find_large_bias(s: array) -> None:
    """Until a first rest: a steady rate that is too high for rest, and that gravity does not show, is bias."""
    blocks = s[_STEADY_BLOCKS] + 1
    largest = unshown = 0
    for axis in range(3):
        rate = s[_GYR_SUM + axis] - (_ZERO + 16 * 0x8000)
        if (
            abs(rate) > _LARGEST_BIAS
            or abs(s[_GYR_SUM + axis] - s[_STEADY_RATE + axis]) > _STEADY_CHANGE
            or abs(s[_ACC_SUM + axis] - _ZERO) > _REST_ACC
            or abs(s[_ACC_SUM + axis] - s[_LAST_ACC_SUM + axis]) > _REST_ACC_CHANGE
        ):
            blocks = 0
        s[_STEADY_RATE + axis] = s[_GYR_SUM + axis]
        largest = max(largest, abs(rate + _ZERO - s[_LARGE_BIAS + axis]))
    for axis in range(3 if blocks else 0):
        second, third = (axis + 1) % 3, (axis + 2) % 3
        # Gravity, Q12, crossed with the rate; scaled to how far that would move it in a block.
        due = (s[_ACC_SUM + second] - _ZERO >> 4) * (s[_GYR_SUM + third] - (_ZERO + 16 * 0x8000))
        due -= (s[_ACC_SUM + third] - _ZERO >> 4) * (s[_GYR_SUM + second] - (_ZERO + 16 * 0x8000))
        moved = s[_ACC_SUM + axis] - s[_LAST_ACC_SUM + axis]
        unshown = max(unshown, abs(moved - ((due >> 12) * s[_SCALE] >> 15)))
    s[_STEADY_BLOCKS] = blocks if largest > _REST_BIAS_LIMIT >> 10 and unshown > _UNSHOWN_TURN else 0
    if s[_STEADY_BLOCKS] == 2:
        for axis in range(3):
            s[_LARGE_BIAS + axis] = s[_GYR_SUM + axis] - 16 * 0x8000
            s[_BIAS + axis] = (s[_LARGE_BIAS + axis] - _ZERO << 16) + _NO_BIAS
        # The tilt has run away meanwhile, and a fresh memory brings it back at once.
        s[_MEMORY] = 0


@micropython.viper
def _average_at_rest(s: ptr32) -> int:
    """Detect rest and average its rate. Returns how long it has lasted, ms, or 0 if the rate is too high for bias."""
    axis = 0
    while axis < 3:
        # At rest the sensor is slow, and gravity is nearly where it was in the last block.
        rate = s[axis + _GYR_SUM] - 16 * 0x8000 - s[axis + _LARGE_BIAS]
        acc = s[axis + _ACC_SUM] - _ZERO
        moved = s[axis + _ACC_SUM] - s[axis + _LAST_ACC_SUM]
        if rate >> 31 ^ rate > _REST_RATE or acc >> 31 ^ acc > _REST_ACC or moved >> 31 ^ moved > _REST_ACC_CHANGE:
            s[_REST_BLOCKS] = 0
            return 0
        axis += 1
    blocks = s[_REST_BLOCKS] + 1
    rest_ms = blocks * (s[_SCALE] * _MS_PER_SCALE + 0x8000 >> 16)
    s[_REST_BLOCKS] = blocks if rest_ms < _LONG_REST_MS else 0
    while axis:
        second = axis % 3 + _ACC_SUM
        third = (axis + 1) % 3 + _ACC_SUM
        axis -= 1
        # The turn that gravity shows is no bias: radians, Q30.
        shown = (s[second] - s[second + (_LAST_ACC_SUM - _ACC_SUM)]) * (s[third] - _ZERO >> 2)
        shown -= (s[third] - s[third + (_LAST_ACC_SUM - _ACC_SUM)]) * (s[second] - _ZERO >> 2)
        rate = s[axis + _GYR_SUM] - (_ZERO + 16 * 0x8000 - (_NO_BIAS >> 16)) << 10
        rate -= (shown << 4) // (s[_SCALE] >> 7)
        # Two growing averages weight the middle of the rest most, so that sway cancels.
        mean = s[axis + _REST_MEAN]
        s[axis + _REST_MEAN] = mean = (rate - mean << 1) // (blocks + 1) + mean
        bias = s[axis + _REST_BIAS]
        s[axis + _REST_BIAS] = bias = (mean - bias) * 3 // (blocks + 2) + bias
        bias -= s[axis + _LARGE_BIAS] - (_ZERO - (_NO_BIAS >> 16)) << 10
        if bias >> 31 ^ bias > _REST_BIAS_LIMIT:
            rest_ms = 0
    return rest_ms


def _learn_bias_at_rest(s: array, rest_ms: int) -> None:
    """A slow turn about the vertical looks like bias. So a rest must be as long as the best before it, and twice as
    long to make a large change, and it is not believed about a very small one.
    """
    adopting = s[_ADOPTING]
    s[_ADOPTING] = change = 0
    if rest_ms <= _SHORT_REST_MS:
        return
    for axis in range(3):
        change = max(change, abs(s[_REST_BIAS + axis] - (s[_BIAS + axis] >> 6)))
    best_ms = s[_BEST_REST_MS]
    needed_ms = min(2 * best_ms, _LONG_REST_MS) if change > _LARGE_CHANGE else min(best_ms, _GOOD_REST_MS)
    if not adopting and rest_ms < needed_ms:
        return
    s[_BEST_REST_MS] = max(best_ms, rest_ms)
    s[_BIAS_TIME_MS] = max(s[_BIAS_TIME_MS], _RESTED_BIAS_TIME_MS)
    if adopting or change > _SLOW_TURN:
        s[_ADOPTING] = rest_ms < _GOOD_REST_MS
        for axis in range(3):
            s[_BIAS + axis] = s[_REST_BIAS + axis] << 6


@micropython.viper
def _begin_block(s: ptr32) -> object:
    s[_PHASE] = _BLOCK_BEGUN
    axis = 0
    while axis < 3:
        large = s[axis + _LARGE_BIAS] - _ZERO
        bias = s[axis + _BIAS] - _NO_BIAS - (large << 16)
        if bias >> 31 ^ bias > _BIAS_LIMIT:
            bias = (bias >> 31 | 1) * _BIAS_LIMIT
        s[axis + _BIAS] = bias + _NO_BIAS + (large << 16)
        unbiased = (1 << 29) - ((bias + 0x400 >> 11) * s[_SCALE] >> 11) - (large * s[_SCALE] >> 6) << 2
        s[axis + _OWED] = unbiased - s[axis + _UNBIASED] + s[axis + _OWED]
        s[axis + _UNBIASED] = unbiased
        s[axis + _LAST_ACC_SUM] = s[axis + _ACC_SUM]
        s[axis + _ACC_SUM] = s[axis + _GYR_SUM] = _ZERO
        axis += 1
    return None


def _start(state: array, sample: array) -> None:
    set_attitude(state, sample)
    state[_MEMORY] = state[_REST_BLOCKS] = state[_ADOPTING] = 0
    for slot in range(_ACC_FOUR, _SLOTS):
        state[slot] = _ZERO


class Madgwick(Filter):
    def __init__(self, period_us: int) -> None:
        super().__init__(update, _SLOTS, period_us)
        self.begin_update, self.finish_update = _integrate, _slower_steps
        self.state[_BIAS_TIME_MS] = _FIRST_BIAS_TIME_MS
        self.state[_LARGE_BIAS] = self.state[_LARGE_BIAS + 1] = self.state[_LARGE_BIAS + 2] = _ZERO

    def restore_bias(self, values: array) -> None:
        super().restore_bias(values)
        for axis in range(3):
            bias = self.state[_BIAS + axis] - _NO_BIAS
            self.state[_LARGE_BIAS + axis] = _ZERO + (bias >> 16 if abs(bias) > _REST_BIAS_LIMIT << 6 else 0)
        # All zeros is a bias that was never learned: the first rest must still be free to set it.
        if values[0] or values[1] or values[2]:
            self.state[_BIAS_TIME_MS] = _RESTED_BIAS_TIME_MS
            self.state[_BEST_REST_MS] = _SHORT_REST_MS

    def correct_heading(self, field: array) -> None:
        if self.compass and self.compass.read(field):
            self.compass.steer(self.state, _EARTH_SUM, _SLOTS)
