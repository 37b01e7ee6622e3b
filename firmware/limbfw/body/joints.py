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

_FRESH_GAIN = const(0x1000000)
_SWINGING_GAIN = const(164)  # Q15: 2 s
_RESTING_GAIN = const(32)  # Q15: 10 s
_SWINGING_RATE = const(492)  # 30 °/s
_SWINGING_FRAMES = const(100)
_LONG_ABSENCE_FRAMES = const(200)
_LEVEL_ENOUGH = const(0x4000000)  # Q28: 0.5², both left axes within about 45° of level


def new_state(offsets_deg: list) -> array:
    return array("i", [0] * _OFFSETS + [round(100 * offset) + _BIAS for offset in offsets_deg])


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


@micropython.viper
def update(state: ptr32, records: ptr16, angles: ptr16, present: int, settling: int) -> object:
    out = 0
    segment = 0
    while segment < 7:
        base = segment * _SLOTS
        at = segment * _RECORD_WORDS

        # A quaternion that is not of unit length is damaged: treat its segment as absent.
        w = (records[at] ^ _BIAS) - _BIAS
        x = (records[at + 1] ^ _BIAS) - _BIAS
        y = (records[at + 2] ^ _BIAS) - _BIAS
        z = (records[at + 3] ^ _BIAS) - _BIAS
        norm = (w * w >> 20) + (x * x >> 20) + (y * y >> 20) + (z * z >> 20)  # Q8
        if norm < 240 or norm > 272:
            present &= 127 ^ (1 << segment)

        if present >> segment & 1:
            # The segment's pose: the sensor's, times its mounting.
            a = state[base + _MOUNT] - _BIAS
            b = state[base + _MOUNT + 1] - _BIAS
            c = state[base + _MOUNT + 2] - _BIAS
            d = state[base + _MOUNT + 3] - _BIAS
            state[base + _POSE] = (w * a - x * b - y * c - z * d + 0x20002000) >> 14
            state[base + _POSE + 1] = (w * b + x * a + y * d - z * c + 0x20002000) >> 14
            state[base + _POSE + 2] = (w * c - x * d + y * a + z * b + 0x20002000) >> 14
            state[base + _POSE + 3] = (w * d + x * c - y * b + z * a + 0x20002000) >> 14

            # Is it swinging about its left axis?
            rate = 0
            i = 0
            while i < 3:
                rate += ((records[at + _GYR + i] ^ _BIAS) - _BIAS) * (state[base + _LEFT + i] - _BIAS)
                i += 1
            i = state[base + _SWINGING]
            if rate > _SWINGING_RATE << 14 or rate + (_SWINGING_RATE << 14) < 0:
                i = _SWINGING_FRAMES + 1
            if i > 0:
                state[base + _SWINGING] = i - 1

        if segment > 0:
            hip = 0b10010 >> segment & 1
            upper = 0 if hip else segment - 1
            pair = 1 << upper | 1 << segment
            upper *= _SLOTS
            known = 0
            gain = state[base + _GAIN]
            absent = state[base + _ABSENT]
            if present & pair != pair:
                if absent < _LONG_ABSENCE_FRAMES:
                    state[base + _ABSENT] = absent + 1
            else:
                # A filter that started afresh has a new heading.
                if absent >= _LONG_ABSENCE_FRAMES or (absent > 0 and settling & pair != 0):
                    gain = _FRESH_GAIN
                state[base + _ABSENT] = 0

                # The upper pose is a b c d, the lower w x y z.
                a = state[upper + _POSE] - _BIAS
                b = state[upper + _POSE + 1] - _BIAS
                c = state[upper + _POSE + 2] - _BIAS
                d = state[upper + _POSE + 3] - _BIAS
                w = state[base + _POSE] - _BIAS
                x = state[base + _POSE + 1] - _BIAS
                y = state[base + _POSE + 2] - _BIAS
                z = state[base + _POSE + 3] - _BIAS

                # The turn between the two left axes as seen from above, Q14. It is short when either is steep.
                p = (b * c - a * d) >> 13
                q = (a * a - b * b + c * c - d * d) >> 14
                r = (x * y - w * z) >> 13
                s = (w * w - x * x + y * y - z * z) >> 14
                u = (p * r + q * s) >> 14
                v = (q * r - p * s) >> 14

                # Low-pass it. A young mean's gain falls as 2 / n, so that it soon equals an old one.
                p = state[base + _HEADING] - _HEADING_BIAS
                q = state[base + _HEADING + 1] - _HEADING_BIAS
                if u * u + v * v > _LEVEL_ENOUGH:
                    i = gain >> 9
                    gain -= i * i >> 7
                    least = _SWINGING_GAIN if state[base + _SWINGING] | state[upper + _SWINGING] else _RESTING_GAIN
                    if i < least:
                        i = least
                    p += (u - (p >> 14)) * i >> 1
                    q += (v - (q >> 14)) * i >> 1
                    state[base + _HEADING] = p + _HEADING_BIAS
                    state[base + _HEADING + 1] = q + _HEADING_BIAS
                state[base + _GAIN] = gain

                # The mean's length, by Newton's square root. Too short a mean has no direction.
                p >>= 14
                q >>= 14
                u = p * p + q * q
                length = 0x3800
                i = 4
                while i > 0:
                    length = (u // length + length + 1) >> 1
                    i -= 1
                if gain < _FRESH_GAIN and length > 0x1000 and settling & pair == 0:
                    known = 1

                    # Turn the lower pose about the vertical: u and v are the half angle's cosine and sine,
                    # times 0.18 to 1.15. Nothing below depends on a quaternion's length.
                    u = (length + p if p > 0 else q) >> 1
                    v = (q if p > 0 else length - p) >> 1
                    p = (u * w - v * z) >> 14
                    q = (u * x - v * y) >> 14
                    r = (u * y + v * x) >> 14
                    s = (u * z + v * w) >> 14

                    # The lower pose as seen from the upper, under 1.25 in Q14.
                    w = (a * p + b * q + c * r + d * s) >> 14
                    x = (a * q - b * p - c * s + d * r) >> 14
                    y = (a * r + b * s - c * p - d * q) >> 14
                    z = (a * s - b * r + c * q - d * p) >> 14

            # Cardan angles about left, forward and up, each as the direction of a vector u, v under 2^29.
            plane = 0
            while plane <= hip + hip:
                angle = _MISSING
                if known:
                    if plane == 0:
                        u = w * w - x * x - y * y + z * z
                        v = (x * z + w * y) << 1
                    elif plane == 1:
                        # The length of flexion's vector, from its longer part r and its slope's square q.
                        u = 0x8000 + (q * 27 >> 6)
                        u = (r >> 15) * ((((0x8000 + q) << 14) // u) + (u >> 1))
                        v = (w * x - y * z) << 1
                    else:
                        u = w * w - x * x + y * y - z * z
                        v = (x * y + w * z) << 1

                    # Clinical signs: only a knee flexes backwards, and the left leg mirrors the right.
                    if (0b1011010 if plane == 0 else 0b10) >> segment & 1:
                        v = 0 - v

                    # Arctangent, in 0.01° / 4: Hastings' polynomial of a slope p from 0 to 1, Q15, then its octant.
                    r = u if u > 0 else 0 - u
                    s = v if v > 0 else 0 - v
                    p = s if s < r else r
                    r += s - p
                    p = (p << 1) // ((r >> 14) + 1)
                    q = p * p >> 15
                    angle = p * (22900 - (q * (7361 - (q * (3352 - (q * 894 >> 15)) >> 15)) >> 15)) >> 15
                    if s == r:
                        angle = 36000 - angle
                    if u < 0:
                        angle = 72000 - angle
                    if v < 0:
                        angle = 144000 - angle

                    angle = ((angle + 2) >> 2) + state[_OFFSETS + out] - _BIAS
                    if angle > 18000:
                        angle -= 36000
                angles[out] = angle
                out += 1
                plane += 1
        segment += 1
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
