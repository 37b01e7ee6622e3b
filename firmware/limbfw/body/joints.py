"""Six joints from seven records, in fixed point. limbnet.angles._joints is the same in floating point.

The state has a row for each segment, which also serves the joint above it. Every value that a kernel loads is
positive, signed ones having BIAS or ZERO added, so that it loads alike on 32 and 64 bits.
"""

import micropython
from micropython import const

BIAS = const(0x8000)
ZERO = const(0x20000000)
_MISSING = const(0x8000)
_RECORD_BYTES = const(20)
_RECORD_ACC = const(4)
_RECORD_GYR = const(7)

# A segment in this frame, plus BIAS. Vectors are in its forward, left and up axes.
UP = const(0)  # 3: the earth's up, Q14
_ACC = const(3)  # 3: less gravity, 1024 to a g
RATE = const(6)  # 3: 2.05 to a °/s
POSE = const(9)  # 4: segment to earth, Q14
FACING = const(13)  # 2: its left axis as seen from above, Q14
SURGE = const(15)  # the running sum of its level forward acceleration, modulo _SURGE_MASK + 1
# The joint above it.
HEADING = const(16)  # 2: the turn from the lower segment's heading to the upper's, as a vector, Q28, plus ZERO
GAIN = const(18)  # how hard the evidence now draws that turn to neutral, Q15; 0 holds it
YOUNG_GAIN = const(19)  # replaces it while the heading is new, Q24
ABSENT = const(20)  # frames for which a segment has been absent
DOUBT = const(21)  # how far the heading may have drifted, 0.001°
# How its sensor sits, plus BIAS.
MOUNT = const(22)  # 4: segment to sensor, Q14
AXES = const(26)  # 9: its forward, left and up axes in the sensor's, Q14
GYR_ZERO = const(35)  # 3: what the gyro read in the stand
# What turns have shown of the joint's accelerometers, plus ZERO.
FACED = const(38)  # 4: the upper segment's left axis from above, low-passed once and twice, Q14; 0 to start afresh
_LAST_SURGE = const(42)
_TURNS_SEEN = const(43)  # their weight, Q12
_FITTED_OFFSET = const(44)  # between the two, as a tilt: radians, Q19
_OFFSET = const(45)  # the same, low-passed
_CORRECTION = const(46)  # now in the joint's flexion, 0.01°
SPARE = const(47)  # from here on, headings.py's own
ROW = const(53)
_ROW_BYTES = const(4 * ROW)

_SURGE_MASK = const(0xFFFFFF)
MOST_DOUBT = const(20000)
LONG_ABSENCE_FRAMES = const(200)
_FRESH_GAIN = const(0x1000000)
_LEVEL_ENOUGH = const(0x4000000)  # Q28: 0.5², both left axes within about 45° of level
_FIRST_TURNS = const(125)  # so that one turn counts for less than half
_MOST_TURNS = const(0x7D0000)
_MOST_OFFSET = const(46_000)  # 5°

HIPS = const(0b0010010)  # by segment
_ADDUCTIONS = const(0b00010_00010)  # by angle
_NEGATED = const(0b10001_10111)  # only a knee flexes backwards, and the left leg mirrors the right


@micropython.viper
def find_poses(row: ptr32, record: ptr16, present: int) -> int:
    """Each segment's pose is its sensor's, times its mounting. Returns `present` less the damaged records."""
    segment = 0
    while segment < 7:
        sensor_w = (record[0] ^ BIAS) - BIAS
        sensor_x = (record[1] ^ BIAS) - BIAS
        sensor_y = (record[2] ^ BIAS) - BIAS
        sensor_z = (record[3] ^ BIAS) - BIAS
        norm = (sensor_w * sensor_w >> 20) + (sensor_x * sensor_x >> 20)  # Q8
        norm += (sensor_y * sensor_y >> 20) + (sensor_z * sensor_z >> 20)
        if norm < 240 or norm > 272:
            present &= 127 ^ (1 << segment)
        if present >> segment & 1:
            mount_w = row[MOUNT] - BIAS
            mount_x = row[MOUNT + 1] - BIAS
            mount_y = row[MOUNT + 2] - BIAS
            mount_z = row[MOUNT + 3] - BIAS
            w = sensor_w * mount_w - sensor_x * mount_x - sensor_y * mount_y - sensor_z * mount_z + 0x2000 >> 14
            x = sensor_w * mount_x + sensor_x * mount_w + sensor_y * mount_z - sensor_z * mount_y + 0x2000 >> 14
            y = sensor_w * mount_y - sensor_x * mount_z + sensor_y * mount_w + sensor_z * mount_x + 0x2000 >> 14
            z = sensor_w * mount_z + sensor_x * mount_y - sensor_y * mount_x + sensor_z * mount_w + 0x2000 >> 14
            row[POSE] = w + BIAS
            row[POSE + 1] = x + BIAS
            row[POSE + 2] = y + BIAS
            row[POSE + 3] = z + BIAS
            row[UP] = (x * z - w * y >> 13) + BIAS
            row[UP + 1] = (y * z + w * x >> 13) + BIAS
            row[UP + 2] = (w * w - x * x - y * y + z * z >> 14) + BIAS
            row[FACING] = (x * y - w * z >> 13) + BIAS
            row[FACING + 1] = (w * w - x * x + y * y - z * z >> 14) + BIAS
        row = ptr32(uint(row) + _ROW_BYTES)
        record = ptr16(uint(record) + _RECORD_BYTES)
        segment += 1
    return present


@micropython.viper
def find_motion(row: ptr32, record: ptr16, present: int) -> object:
    """Each segment's acceleration and rate in its own axes."""
    while present:
        if present & 1:
            acc_x = (record[_RECORD_ACC] ^ BIAS) - BIAS
            acc_y = (record[_RECORD_ACC + 1] ^ BIAS) - BIAS
            acc_z = (record[_RECORD_ACC + 2] ^ BIAS) - BIAS
            rate_x = (record[_RECORD_GYR] ^ BIAS) - row[GYR_ZERO]
            rate_y = (record[_RECORD_GYR + 1] ^ BIAS) - row[GYR_ZERO + 1]
            rate_z = (record[_RECORD_GYR + 2] ^ BIAS) - row[GYR_ZERO + 2]
            out = row
            axis = ptr32(uint(row) + 4 * AXES)
            axes_left = 3
            while axes_left:
                x = axis[0] - BIAS
                y = axis[1] - BIAS
                z = axis[2] - BIAS
                out[_ACC] = (acc_x * x + acc_y * y + acc_z * z >> 15) - (out[UP] >> 4) + (BIAS + BIAS // 16)
                out[RATE] = (rate_x * x + rate_y * y + rate_z * z + 0x10000 >> 17) + BIAS
                out = ptr32(uint(out) + 4)
                axis = ptr32(uint(axis) + 12)
                axes_left -= 1
            surge = (row[_ACC] - BIAS) * (row[UP + 2] - BIAS) - (row[_ACC + 2] - BIAS) * (row[UP] - BIAS) >> 14
            row[SURGE] = row[SURGE] + surge & _SURGE_MASK
        row = ptr32(uint(row) + _ROW_BYTES)
        record = ptr16(uint(record) + _RECORD_BYTES)
        present >>= 1
    return None


@micropython.viper
def follow_headings(row: ptr32, present: int, settling: int) -> int:
    """Draw each heading towards the turn between the joint's left axes. Returns the joints whose heading is known."""
    pelvis = row
    known = 0
    lower = 2
    while lower < 128:
        upper = row
        pair = lower | lower >> 1
        if lower & HIPS:
            upper = pelvis
            pair = lower | 1
        row = ptr32(uint(row) + _ROW_BYTES)
        absent = row[ABSENT]
        if present & pair != pair:
            if absent < LONG_ABSENCE_FRAMES:
                row[ABSENT] = absent + 1
        else:
            # A filter that started afresh has a new heading.
            young_gain = row[YOUNG_GAIN]
            if absent >= LONG_ABSENCE_FRAMES or (absent > 0 and settling & pair != 0):
                young_gain = _FRESH_GAIN
                row[DOUBT] = MOST_DOUBT
            row[ABSENT] = 0

            # The turn is short when either left axis is steep, Q14.
            upper_x = upper[FACING] - BIAS
            upper_y = upper[FACING + 1] - BIAS
            lower_x = row[FACING] - BIAS
            lower_y = row[FACING + 1] - BIAS
            turn_cos = upper_x * lower_x + upper_y * lower_y >> 14
            turn_sin = upper_y * lower_x - upper_x * lower_y >> 14

            gain = row[GAIN]
            if turn_cos * turn_cos + turn_sin * turn_sin > _LEVEL_ENOUGH and gain | young_gain & _FRESH_GAIN != 0:
                # A young mean's gain falls as 2 / n, so that it soon equals an old one.
                quick = young_gain >> 9
                young_gain -= quick * quick >> 7
                if gain < quick:
                    gain = quick
                row[HEADING] = row[HEADING] + ((turn_cos + BIAS - (row[HEADING] >> 14)) * gain >> 1)
                row[HEADING + 1] = row[HEADING + 1] + ((turn_sin + BIAS - (row[HEADING + 1] >> 14)) * gain >> 1)
            row[YOUNG_GAIN] = young_gain
            if young_gain < _FRESH_GAIN and settling & pair == 0:
                known |= lower
        lower <<= 1
    return known


@micropython.viper
def follow_turns(row: ptr32, upper: ptr32, known: int) -> int:
    """Every 8th frame, learn and undo what an accelerometer's offset does after a turn. Returns the change, 0.01°.

    The offset tilts a sensor's idea of up, and the stand zeroes that. But the offset turns with the wearer at once,
    and the filter takes seconds to follow. Meanwhile the two segments disagree about their mean acceleration.
    """
    lag = 0x20000  # 1 - the cosine of what the filter has yet to follow
    part = 0
    while part < 2:
        facing = upper[part + FACING] - BIAS
        once = twice = facing + ZERO
        if known and row[part + FACED]:
            once += (row[part + FACED] - once) * 61 >> 6
            twice = once + ((row[part + (FACED + 2)] - once) * 61 >> 6)
        row[part + FACED] = once
        row[part + (FACED + 2)] = twice
        lag += (facing + ZERO - twice >> 4) * facing
        part += 1
    lag >>= 18  # Q6

    surge = row[SURGE] - upper[SURGE] & _SURGE_MASK
    fitted = row[_FITTED_OFFSET] - ZERO
    if lag > 8:
        # Over 8 frames, at 1024 to a g, this is radians in Q13.
        misfit = (surge - row[_LAST_SURGE] + 0x800000 & _SURGE_MASK) - 0x800000 - (fitted * lag >> 12)
        seen = row[_TURNS_SEEN] - ZERO
        if seen < _MOST_TURNS:
            row[_TURNS_SEEN] = seen + lag * lag + ZERO
        change = misfit * lag // ((seen >> 12) + _FIRST_TURNS)
        if fitted + change < _MOST_OFFSET and fitted + change + _MOST_OFFSET > 0:
            fitted += change
            row[_FITTED_OFFSET] = fitted + ZERO
    row[_LAST_SURGE] = surge

    # The fit swings with every stride.
    offset = row[_OFFSET] - ZERO
    offset += fitted - offset >> 6
    row[_OFFSET] = offset + ZERO
    before = row[_CORRECTION]
    row[_CORRECTION] = ZERO - offset * lag // 5856
    return row[_CORRECTION] - before


@micropython.viper
def find_cardan_vectors(row: ptr32, vector: ptr32, known: int) -> object:
    """Turn each lower pose to its upper's heading, and see it from there. An unknown joint gets vectors of no length.

    Each angle has three words: a vector that points along it, under 2^29, plus ZERO; and its offset, 0.01°, plus BIAS.
    """
    pelvis = row
    lower = 2
    while lower < 128:
        upper = pelvis if lower & HIPS else row
        row = ptr32(uint(row) + _ROW_BYTES)

        # The heading's length, by Newton's square root. Too short a mean has no direction.
        heading_cos = (row[HEADING] >> 14) - BIAS
        heading_sin = (row[HEADING + 1] >> 14) - BIAS
        square = heading_cos * heading_cos + heading_sin * heading_sin
        length = 0x3800
        steps = 4
        while steps:
            length = (square // length + length + 1) >> 1
            steps -= 1
        # The half angle's cosine and sine, times 0.18 to 1.15. Nothing below depends on a quaternion's length.
        half_cos = half_sin = 0
        if known & lower and length > 0x1000:
            half_cos = (length + heading_cos if heading_cos > 0 else heading_sin) >> 1
            half_sin = (heading_sin if heading_cos > 0 else length - heading_cos) >> 1

        w = row[POSE] - BIAS
        x = row[POSE + 1] - BIAS
        y = row[POSE + 2] - BIAS
        z = row[POSE + 3] - BIAS
        lower_w = (half_cos * w - half_sin * z) >> 14
        lower_x = (half_cos * x - half_sin * y) >> 14
        lower_y = (half_cos * y + half_sin * x) >> 14
        lower_z = (half_cos * z + half_sin * w) >> 14
        upper_w = upper[POSE] - BIAS
        upper_x = upper[POSE + 1] - BIAS
        upper_y = upper[POSE + 2] - BIAS
        upper_z = upper[POSE + 3] - BIAS

        # The lower pose as seen from the upper, under 1.25 in Q14.
        w = (upper_w * lower_w + upper_x * lower_x + upper_y * lower_y + upper_z * lower_z) >> 14
        x = (upper_w * lower_x - upper_x * lower_w - upper_y * lower_z + upper_z * lower_y) >> 14
        y = (upper_w * lower_y + upper_x * lower_z - upper_y * lower_w - upper_z * lower_x) >> 14
        z = (upper_w * lower_z - upper_x * lower_y + upper_y * lower_x - upper_z * lower_w) >> 14

        # Flexion, about left. For a hip also the sine of adduction, about forward, and rotation, about up.
        vector[0] = w * w - x * x - y * y + z * z + ZERO
        vector[1] = (x * z + w * y << 1) + ZERO
        if lower & HIPS:
            vector[4] = (w * x - y * z << 1) + ZERO
            vector[6] = w * w - x * x + y * y - z * z + ZERO
            vector[7] = (x * y + w * z << 1) + ZERO
            vector = ptr32(uint(vector) + 24)
        vector = ptr32(uint(vector) + 12)
        lower <<= 1
    return None


@micropython.viper
def measure_angles(vector: ptr32, angles: ptr16) -> object:
    """Each vector's direction, with its clinical sign and its offset."""
    longer = slope_squared = 0
    index = 0
    while index < 10:
        along = vector[0] - ZERO
        across = vector[1] - ZERO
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

        angle = ((angle + 2) >> 2) + vector[2] - BIAS
        if angle > 18000:
            angle -= 36000
        angles[index] = angle if longer else _MISSING
        vector = ptr32(uint(vector) + 12)
        index += 1
    return None


@micropython.viper
def read_directions(row: ptr32, out: ptr16) -> object:
    index = 0
    while index < 21:
        out[index] = row[UP] - BIAS
        out[index + 1] = row[UP + 1] - BIAS
        out[index + 2] = row[UP + 2] - BIAS
        row = ptr32(uint(row) + _ROW_BYTES)
        index += 3
    return None
