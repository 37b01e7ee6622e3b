"""The arithmetic around the filter: checks and calibration before it, resampling to the hub's ticks after it.

State words are never negative (signed values are offset), so 32-bit and 64-bit viper read them alike.
"""

from array import array

import micropython
from micropython import const

from limbfw.model import ACC_PER_G, GYR_PER_DPS

_CLIPPED = const(2)
_NEAR_FULL_SCALE = const(768)  # the chip's low-pass rounds off a clipped peak

_SUMS = const(0)  # six, (value + 2^15) * microseconds, under 2^30
_LAST_QUAT = const(6)  # four, Q16 + 2^17
_TICK_QUAT = const(10)  # four, Q14 + 2^15
_FLAGS = const(14)
LAST_END = const(15)  # end of the previous sample's period, in microseconds after the coming tick, + END_OFFSET
END_OFFSET = const(20_000)
RESAMPLER_WORDS = const(16)

# Noise is about 8 counts in the accelerometer, and under 1 in the gyro.
_ACC_REPEATS = const(12)
_GYR_REPEATS = const(48)
_ACC_REPEATED = const(6)  # after the last sample's six words
_GYR_REPEATED = const(7)
SEEN_WORDS = const(8)

_HALF_FRAME_US = const(5000)
_FRAME_US = const(10_000)


def calibration_table(chip: dict) -> array:
    """For each axis the scale in Q14, then what to subtract from the scaled offset-binary reading."""
    offsets = [g * ACC_PER_G for g in chip["acc_offset_g"]] + [dps * GYR_PER_DPS for dps in chip["gyr_bias_dps"]]
    table = array("i")
    for offset, scale in zip(offsets, chip["acc_scale"] + [1, 1, 1]):
        scale_q14 = round(scale * 16384)
        table.append(scale_q14)
        table.append(32768 * scale_q14 + round(offset * scale_q14) - 8192)
    return table


@micropython.viper
def is_frozen(seen: ptr16, fifo: ptr16, samples: int) -> int:
    """1 if a sample is all zeros, or the accelerometer or the gyro has stopped flickering as a live one always does."""
    frozen = 0
    start = 0
    while start < 6 * samples:
        changed = 0
        bits = 0
        for axis in range(6):
            reading = fifo[start + axis]
            bits |= reading
            if reading != seen[axis]:
                seen[axis] = reading
                changed |= 1 << axis
        seen[_ACC_REPEATED] = 0 if changed & 0x07 else seen[_ACC_REPEATED] + 1
        seen[_GYR_REPEATED] = 0 if changed & 0x38 else seen[_GYR_REPEATED] + 1
        if bits == 0 or seen[_ACC_REPEATED] >= _ACC_REPEATS or seen[_GYR_REPEATED] >= _GYR_REPEATS:
            frozen = 1
        start += 6
    return frozen


@micropython.viper
def calibrate(sample: ptr16, fifo: ptr8, start: int, table: ptr32) -> int:
    """Turn the 12 bytes at fifo[start] into six calibrated int16. Returns CLIPPED or 0."""
    flags = 0
    for axis in range(6):
        reading = ((fifo[start] << 8) | fifo[start + 1]) ^ 0x8000
        start += 2
        if reading < _NEAR_FULL_SCALE or reading > 0xFFFF - _NEAR_FULL_SCALE:
            flags = _CLIPPED
        value = (reading * table[2 * axis] - table[2 * axis + 1]) >> 14  # scale under 1.25: the product fits
        if value > 32767:
            value = 32767
        elif value < -32767:
            value = -32767
        sample[axis] = value
    return flags


@micropython.viper
def resample(state: ptr32, sample: ptr16, quat: ptr16, ring: ptr16, start: int, end: int, flags: int) -> int:
    """Add a sample whose period ends `end` microseconds after the coming tick. Returns 1 if that completed a record.

    The record at ring[start] gets the quaternion at the tick, and the sensor values' mean over the 10 ms around it,
    which keeps the integral of an impact.
    """
    begin = state[LAST_END] - END_OFFSET
    # A slow chip or a corrected clock may stretch or squeeze a period, but never skip a tick.
    if end < begin + 1000:
        end = begin + 1000
    elif end > begin + 9000:
        end = begin + 9000
    if end >= _FRAME_US:
        end = _FRAME_US - 1

    # The quaternion at the tick, between the last one and this one.
    share = -1
    if begin < 0 and end >= 0:
        share = ((0 - begin) << 12) // (end - begin)  # Q12
    for axis in range(4):
        now = ((quat[2 * axis + 1] ^ 0x8000) << 2) | (quat[2 * axis] >> 14)
        if share >= 0:
            last = state[_LAST_QUAT + axis]
            state[_TICK_QUAT + axis] = (last + (((now - last) * share) >> 12) + 2) >> 2
        state[_LAST_QUAT + axis] = now

    # The part of this period that lies in the tick's window, and the part that spills into the next.
    if begin < -_HALF_FRAME_US:
        begin = -_HALF_FRAME_US
    spill = end - _HALF_FRAME_US
    weight = end - begin
    if spill > 0:
        weight -= spill
    if weight > 0:
        for axis in range(6):
            state[_SUMS + axis] += (sample[axis] ^ 0x8000) * weight
    state[_FLAGS] |= flags
    if spill < 0:
        state[LAST_END] = end + END_OFFSET
        return 0

    for axis in range(4):
        ring[start + axis] = state[_TICK_QUAT + axis] ^ 0x8000
    for axis in range(6):
        ring[start + 4 + axis] = ((state[_SUMS + axis] + _HALF_FRAME_US) // _FRAME_US) ^ 0x8000
        state[_SUMS + axis] = (sample[axis] ^ 0x8000) * spill
    ring[start + 10] = state[_FLAGS]
    state[_FLAGS] = flags
    state[LAST_END] = end - _FRAME_US + END_OFFSET
    return 1
