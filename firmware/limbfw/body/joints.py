"""Six joints from seven quaternions, in fixed point. limbnet.angles._joints is the same in floating point.

Joint j lies between segment j + 1 and the one above it. Every stored value is positive, signed ones having a
bias added, so that it loads alike on 32 and 64 bits.
"""

from array import array
from math import cos, sin

import micropython
from micropython import const

_BIAS = const(0x8000)
_HEADING_BIAS = const(0x20000000)
_MISSING = const(0x8000)
_RECORD_WORDS = const(10)
_GYR = const(7)

# A segment's slots.
_SLOTS = const(16)
_MOUNT = const(0)  # 4: segment to sensor, Q14
_LEFT = const(4)  # 3: its left axis in sensor axes, Q14
_POSE = const(7)  # 4: segment to earth in this frame, Q14
_SWINGING = const(11)  # frames left in which it counts as swinging
# The slots of the joint above it.
_HEADING = const(12)  # 2: mean turn from the lower segment's heading to the upper's, as a vector, Q28
_GAIN = const(14)  # of that mean while it is young, Q24
_ABSENT = const(15)  # frames for which a segment has been absent

_OFFSETS = const(112)  # 10: the angles at the stand, 0.01°
_VECTORS = const(122)  # 10 pairs: a vector that points along each angle, under 2^29, plus _HEADING_BIAS

_HIPS = const(0b0010010)  # by segment
_ADDUCTIONS = const(0b00010_00010)  # by angle
_NEGATED = const(0b10001_10111)  # only a knee flexes backwards, and the left leg mirrors the right

_FRESH_GAIN = const(0x1000000)
_SWINGING_GAIN = const(164)  # Q15: 2 s
_RESTING_GAIN = const(32)  # Q15: 10 s
_SWINGING_RATE = const(492)  # 30 °/s
_SWINGING_FRAMES = const(100)
_LONG_ABSENCE_FRAMES = const(200)
_LEVEL_ENOUGH = const(0x4000000)  # Q28: 0.5², both left axes within about 45° of level


def new_state(offsets_deg: list) -> array:
    return array("i", [0] * _OFFSETS + [round(100 * offset) + _BIAS for offset in offsets_deg] + [0] * 20)


def set_segment(state: array, segment: int, values: list, turn: "float | None") -> None:
    """Set a segment's mounting quaternion and left axis. Turn the heading of the joint above it, or else forget it."""
    base = segment * _SLOTS
    for i, part in enumerate(values):
        state[base + i] = round(16384 * part) + _BIAS
    if turn is None:
        state[base + _HEADING] = state[base + _HEADING + 1] = _HEADING_BIAS
        state[base + _ABSENT] = _LONG_ABSENCE_FRAMES
    else:
        x, y = state[base + _HEADING] - _HEADING_BIAS, state[base + _HEADING + 1] - _HEADING_BIAS
        state[base + _HEADING] = round(x * cos(turn) - y * sin(turn)) + _HEADING_BIAS
        state[base + _HEADING + 1] = round(x * sin(turn) + y * cos(turn)) + _HEADING_BIAS


def update(state: array, records: array, angles: array, present: int, settling: int) -> None:
    present = find_poses(state, records, present)
    known = follow_headings(state, present, settling)
    find_cardan_vectors(state, known)
    measure_angles(state, angles)


@micropython.viper
def find_poses(state: ptr32, records: ptr16, present: int) -> int:
    """Each segment's pose is its sensor's, times its mounting. Returns `present` less the damaged records."""
    segment = 0
    while segment < 7:
        base = segment * _SLOTS
        at = segment * _RECORD_WORDS
        w = (records[at] ^ _BIAS) - _BIAS
        x = (records[at + 1] ^ _BIAS) - _BIAS
        y = (records[at + 2] ^ _BIAS) - _BIAS
        z = (records[at + 3] ^ _BIAS) - _BIAS
        norm = (w * w >> 20) + (x * x >> 20) + (y * y >> 20) + (z * z >> 20)  # Q8
        if norm < 240 or norm > 272:
            present &= 127 ^ (1 << segment)
        if present >> segment & 1:
            mount_w = state[base + _MOUNT] - _BIAS
            mount_x = state[base + _MOUNT + 1] - _BIAS
            mount_y = state[base + _MOUNT + 2] - _BIAS
            mount_z = state[base + _MOUNT + 3] - _BIAS
            state[base + _POSE] = (w * mount_w - x * mount_x - y * mount_y - z * mount_z + 0x20002000) >> 14
            state[base + _POSE + 1] = (w * mount_x + x * mount_w + y * mount_z - z * mount_y + 0x20002000) >> 14
            state[base + _POSE + 2] = (w * mount_y - x * mount_z + y * mount_w + z * mount_x + 0x20002000) >> 14
            state[base + _POSE + 3] = (w * mount_z + x * mount_y - y * mount_x + z * mount_w + 0x20002000) >> 14

            rate = 0
            axis = 0
            while axis < 3:
                rate += ((records[at + _GYR + axis] ^ _BIAS) - _BIAS) * (state[base + _LEFT + axis] - _BIAS)
                axis += 1
            frames_left = state[base + _SWINGING]
            if rate > _SWINGING_RATE << 14 or rate + (_SWINGING_RATE << 14) < 0:
                frames_left = _SWINGING_FRAMES + 1
            if frames_left > 0:
                state[base + _SWINGING] = frames_left - 1
        segment += 1
    return present


@micropython.viper
def follow_headings(state: ptr32, present: int, settling: int) -> int:
    """Low-pass the turn between each joint's two left axes. Returns the joints whose heading is known."""
    known = 0
    segment = 1
    while segment < 7:
        base = segment * _SLOTS
        upper = 0 if _HIPS >> segment & 1 else segment - 1
        pair = 1 << upper | 1 << segment
        upper *= _SLOTS
        absent = state[base + _ABSENT]
        if present & pair != pair:
            if absent < _LONG_ABSENCE_FRAMES:
                state[base + _ABSENT] = absent + 1
        else:
            # A filter that started afresh has a new heading.
            young_gain = state[base + _GAIN]
            if absent >= _LONG_ABSENCE_FRAMES or (absent > 0 and settling & pair != 0):
                young_gain = _FRESH_GAIN
            state[base + _ABSENT] = 0

            # The left axes as seen from above, Q14: the upper segment's, then the lower's.
            left_x = left_y = 0
            slot = upper
            while slot <= base:
                upper_x = left_x
                upper_y = left_y
                w = state[slot + _POSE] - _BIAS
                x = state[slot + _POSE + 1] - _BIAS
                y = state[slot + _POSE + 2] - _BIAS
                z = state[slot + _POSE + 3] - _BIAS
                left_x = (x * y - w * z) >> 13
                left_y = (w * w - x * x + y * y - z * z) >> 14
                slot += base - upper
            # The turn between them. It is short when either is steep.
            turn_cos = (upper_x * left_x + upper_y * left_y) >> 14
            turn_sin = (upper_y * left_x - upper_x * left_y) >> 14

            # A young mean's gain falls as 2 / n, so that it soon equals an old one.
            if turn_cos * turn_cos + turn_sin * turn_sin > _LEVEL_ENOUGH:
                gain = young_gain >> 9
                young_gain -= gain * gain >> 7
                least = _SWINGING_GAIN if state[base + _SWINGING] | state[upper + _SWINGING] else _RESTING_GAIN
                if gain < least:
                    gain = least
                mean = state[base + _HEADING]
                state[base + _HEADING] = mean + ((turn_cos - (mean - _HEADING_BIAS >> 14)) * gain >> 1)
                mean = state[base + _HEADING + 1]
                state[base + _HEADING + 1] = mean + ((turn_sin - (mean - _HEADING_BIAS >> 14)) * gain >> 1)
            state[base + _GAIN] = young_gain
            if young_gain < _FRESH_GAIN and settling & pair == 0:
                known |= 1 << segment
        segment += 1
    return known


@micropython.viper
def find_cardan_vectors(state: ptr32, known: int) -> object:
    """Turn each lower pose to its upper's heading, and see it from there. An angle without a vector gets zeros."""
    out = _VECTORS
    segment = 1
    while segment < 7:
        base = segment * _SLOTS
        hip = _HIPS >> segment & 1
        upper = 0 if hip else base - _SLOTS

        # The heading's length, by Newton's square root. Too short a mean has no direction.
        heading_cos = state[base + _HEADING] - _HEADING_BIAS >> 14
        heading_sin = state[base + _HEADING + 1] - _HEADING_BIAS >> 14
        square = heading_cos * heading_cos + heading_sin * heading_sin
        length = 0x3800
        steps = 4
        while steps > 0:
            length = (square // length + length + 1) >> 1
            steps -= 1
        # The half angle's cosine and sine, times 0.18 to 1.15. Nothing below depends on a quaternion's length.
        half_cos = half_sin = 0
        if known >> segment & 1 and length > 0x1000:
            half_cos = (length + heading_cos if heading_cos > 0 else heading_sin) >> 1
            half_sin = (heading_sin if heading_cos > 0 else length - heading_cos) >> 1

        w = state[base + _POSE] - _BIAS
        x = state[base + _POSE + 1] - _BIAS
        y = state[base + _POSE + 2] - _BIAS
        z = state[base + _POSE + 3] - _BIAS
        lower_w = (half_cos * w - half_sin * z) >> 14
        lower_x = (half_cos * x - half_sin * y) >> 14
        lower_y = (half_cos * y + half_sin * x) >> 14
        lower_z = (half_cos * z + half_sin * w) >> 14
        upper_w = state[upper + _POSE] - _BIAS
        upper_x = state[upper + _POSE + 1] - _BIAS
        upper_y = state[upper + _POSE + 2] - _BIAS
        upper_z = state[upper + _POSE + 3] - _BIAS

        # The lower pose as seen from the upper, under 1.25 in Q14.
        w = (upper_w * lower_w + upper_x * lower_x + upper_y * lower_y + upper_z * lower_z) >> 14
        x = (upper_w * lower_x - upper_x * lower_w - upper_y * lower_z + upper_z * lower_y) >> 14
        y = (upper_w * lower_y + upper_x * lower_z - upper_y * lower_w - upper_z * lower_x) >> 14
        z = (upper_w * lower_z - upper_x * lower_y + upper_y * lower_x - upper_z * lower_w) >> 14

        # Flexion, about left. For a hip also the sine of adduction, about forward, and rotation, about up.
        state[out] = w * w - x * x - y * y + z * z + _HEADING_BIAS
        state[out + 1] = (x * z + w * y << 1) + _HEADING_BIAS
        if hip:
            state[out + 3] = (w * x - y * z << 1) + _HEADING_BIAS
            state[out + 4] = w * w - x * x + y * y - z * z + _HEADING_BIAS
            state[out + 5] = (x * y + w * z << 1) + _HEADING_BIAS
            out += 4
        out += 2
        segment += 1
    return None


@micropython.viper
def measure_angles(state: ptr32, angles: ptr16) -> object:
    """Each vector's direction, with its clinical sign and its offset."""
    longer = slope_squared = 0
    index = 0
    while index < 10:
        along = state[_VECTORS + 2 * index] - _HEADING_BIAS
        across = state[_VECTORS + 2 * index + 1] - _HEADING_BIAS
        if _ADDUCTIONS >> index & 1:
            # The length of flexion's vector, which came just before.
            root = 0x8000 + (slope_squared * 27 >> 6)
            along = (longer >> 15) * ((((0x8000 + slope_squared) << 14) // root) + (root >> 1))
        if _NEGATED >> index & 1:
            across = 0 - across

        # Arctangent, in 0.01° / 4: Hastings' polynomial of a slope from 0 to 1, Q15, then its octant.
        longer = along if along > 0 else 0 - along
        shorter = across if across > 0 else 0 - across
        steep = shorter >= longer
        if steep:
            longer, shorter = shorter, longer
        slope = (shorter << 1) // ((longer >> 14) + 1)
        slope_squared = slope * slope >> 15
        angle = 7361 - (slope_squared * (3352 - (slope_squared * 894 >> 15)) >> 15)
        angle = slope * (22900 - (slope_squared * angle >> 15)) >> 15
        if steep:
            angle = 36000 - angle
        if along < 0:
            angle = 72000 - angle
        if across < 0:
            angle = 144000 - angle

        angle = ((angle + 2) >> 2) + state[_OFFSETS + index] - _BIAS
        if angle > 18000:
            angle -= 36000
        angles[index] = angle if longer else _MISSING
        index += 1
    return None


@micropython.viper
def read_directions(state: ptr32, out: ptr16) -> object:
    segment = 0
    while segment < 7:
        base = segment * _SLOTS
        w = state[base + _POSE] - _BIAS
        x = state[base + _POSE + 1] - _BIAS
        y = state[base + _POSE + 2] - _BIAS
        z = state[base + _POSE + 3] - _BIAS
        out[3 * segment] = x * z - w * y >> 13
        out[3 * segment + 1] = y * z + w * x >> 13
        out[3 * segment + 2] = 16384 - (x * x + y * y >> 13)
        segment += 1
    return None
