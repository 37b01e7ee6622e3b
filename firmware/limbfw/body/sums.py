"""Running sums over the stand and the move: the hub has no room for the samples.

limbnet.angles._moves has the move's in floating point. Every stored value is positive, as in joints.py.
"""

from array import array

import micropython
from micropython import const

# As in joints.py: a kernel can only use constants of its own module.
_BIAS = const(0x8000)
_ZERO = const(0x20000000)
_RECORD_BYTES = const(20)
_RECORD_ACC = const(4)
_UP = const(0)
_ACC = const(3)
_RATE = const(6)
_ROW_BYTES = const(4 * 53)

# A segment's slots in the stand: the sums of its six sensor values, each plus _BIAS, then
COUNT = const(6)
RESTLESS = const(7)  # frames in which some value was far from its mean
_SMOOTHED = const(8)  # 6: the values, low-passed, Q4
STAND_SLOTS = const(14)

_STILL_ACC = const(205)  # 0.1 g, or 6° of tilt
_STILL_GYR = const(246)  # 15 °/s
_STAND_LIMIT = const(8192)  # frames; times 65535 is under 2^29

# A segment's slots in the move, plus _ZERO. Pairs are along its forward and left axes. Rates are in 1.95 °/s, and its
# activity is the sum of the two rates' sizes.
PATH = const(0)  # its activity
POWER = const(1)  # 2: rate squared
CROSS_POWER = const(3)  # the two rates' product
LEAN = const(4)  # 3: the earth's up, Q10, times activity
SKEW = const(7)  # 2: rate times activity; for a thigh, its shank's as well
TRAVEL = const(9)  # 2: velocity, times how far activity is above its mean
_VELOCITY = const(11)  # 2: acceleration summed over the last 0.64 s; over 128, that is in 1.23 cm/s
_MEAN_ACTIVITY = const(13)  # over 1.28 s, Q7
_ACTIVITY = const(14)  # in the last frame
MOVE_SLOTS = const(15)
# The pelvis hardly turns in walking. In place of skew and travel it has:
SWAY = const(7)  # acceleration to the side of the busier leg, 1024 to a g
SWAY_SIZE = const(8)  # its size to either side
VAULT = const(9)  # forward velocity times upward acceleration, over 16

TURNING = const(3)  # 6 °/s: slower is mostly sway
_BRISK = const(12)
_FASTEST = const(511)
ENOUGH_PATH = const(3000)  # 60°, there and back
UPRIGHT = const(700)  # cos 47°, Q10: no segment tilts more in its mean of walking
_STEPPING_TRAVEL = const(7)  # 9 cm/s
_LONGEST_PATH = const(0x40000)  # 14 full turns
_THIGHS = const(0b0010010)
_WRAP = const(0x3FFFFFFF)  # no body comes near it, but damaged records may


@micropython.viper
def add_stand(sums: ptr32, record: ptr16, present: int, restart: int, smoothing: int) -> int:
    """Add a frame, after forgetting the others if `restart`. Returns the mask of the segments that are moving.

    Values are first low-passed over 2 ** `smoothing` frames.
    """
    moving = 0
    segment = 1
    while segment < 128:
        # Halving a long stand's sums keeps their means.
        if restart != 0 or sums[COUNT] >= _STAND_LIMIT:
            slot = 0
            while slot < _SMOOTHED:
                sums[slot] = 0 if restart != 0 else sums[slot] >> 1
                slot += 1

        # Stillness is nearness to the mean so far, so that a gyro's bias does not count.
        if present & segment:
            count = sums[COUNT]
            slot = 0
            while slot < 6:
                value = sums[slot + _SMOOTHED]
                value += ((record[slot + _RECORD_ACC] ^ _BIAS) << 4) - value >> smoothing
                sums[slot + _SMOOTHED] = value
                value >>= 4
                limit = count * (_STILL_ACC if slot < 3 else _STILL_GYR)
                away = value * count - sums[slot]
                if away > limit or away + limit < 0:
                    moving |= segment
                sums[slot] = sums[slot] + value
                slot += 1
            sums[COUNT] = count + 1
            if moving & segment:
                sums[RESTLESS] = sums[RESTLESS] + 1
        sums = ptr32(uint(sums) + 4 * STAND_SLOTS)
        record = ptr16(uint(record) + _RECORD_BYTES)
        segment <<= 1
    return moving


@micropython.viper
def add_move(sums: ptr32, row: ptr32, present: int) -> int:
    """Add the frame that is in the rows of joints.py. Returns the pace: 3 if brisk, 2 if slow, 0 if nothing turns."""
    pelvis = sums
    pelvis_row = row
    pace = busier_left = 0
    segment = 1
    while segment < 128:
        sums[_ACTIVITY] = _ZERO
        if present & segment:
            roll = row[_RATE] - (_BIAS - 2) >> 2
            pitch = row[_RATE + 1] - (_BIAS - 2) >> 2
            activity = (roll if roll > 0 else 0 - roll) + (pitch if pitch > 0 else 0 - pitch)
            if activity <= TURNING or activity > _FASTEST or sums[PATH] > _ZERO + _LONGEST_PATH:
                activity = roll = pitch = 0
            else:
                pace |= 3 if activity > _BRISK else 2
            burst = activity - (sums[_MEAN_ACTIVITY] - _ZERO >> 7)
            sums[_MEAN_ACTIVITY] = sums[_MEAN_ACTIVITY] + burst
            sums[PATH] = sums[PATH] + activity
            sums[CROSS_POWER] = sums[CROSS_POWER] + roll * pitch
            sums[LEAN + 2] = sums[LEAN + 2] + (row[_UP + 2] - (_BIAS - 8) >> 4) * activity

            sums[_ACTIVITY] = activity + _ZERO
            swing = activity + sums[MOVE_SLOTS + _ACTIVITY] - _ZERO if segment & _THIGHS else activity

            axis = 0
            while axis < 2:
                rate = pitch if axis else roll
                velocity = sums[axis + _VELOCITY] - _ZERO
                velocity += row[axis + _ACC] - _BIAS - (velocity >> 6)
                sums[axis + _VELOCITY] = velocity + _ZERO
                sums[axis + POWER] = sums[axis + POWER] + rate * rate
                sums[axis + LEAN] = sums[axis + LEAN] + (row[axis + _UP] - (_BIAS - 8) >> 4) * activity
                if segment > 1:
                    sums[axis + SKEW] = sums[axis + SKEW] + rate * swing
                    sums[axis + TRAVEL] = sums[axis + TRAVEL] + (velocity >> 7) * burst & _WRAP
                axis += 1
            if segment > 1:
                busier_left += burst if segment < 16 else 0 - burst
        sums = ptr32(uint(sums) + 4 * MOVE_SLOTS)
        row = ptr32(uint(row) + _ROW_BYTES)
        segment <<= 1

    if present & 1 and pace:
        sway = pelvis_row[_ACC + 1] - _BIAS
        rise = pelvis_row[_ACC + 2] - _BIAS >> 4
        pelvis[SWAY] = pelvis[SWAY] + (sway if busier_left > 0 else 0 - sway) & _WRAP
        pelvis[SWAY_SIZE] = pelvis[SWAY_SIZE] + (sway if sway > 0 else 0 - sway) & _WRAP
        pelvis[VAULT] = pelvis[VAULT] + (pelvis[_VELOCITY] - _ZERO >> 7) * rise & _WRAP
    return pace


def is_stepping(sums: "array | list", zero: int = _ZERO) -> bool:
    """Whether some upright leg segment travels while it swings, as it does in steps and not on the spot."""
    for segment in range(1, 7):
        at = segment * MOVE_SLOTS
        path = sums[at + PATH] - zero
        travel = abs(sums[at + TRAVEL] - zero) + abs(sums[at + TRAVEL + 1] - zero)
        if path > ENOUGH_PATH and travel > _STEPPING_TRAVEL * path and sums[at + LEAN + 2] - zero > UPRIGHT * path:
            return True
    return False
