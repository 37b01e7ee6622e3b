"""The controller's kernels, on a walk's worth of frames and on the worst that a bus can hold."""

import itertools
import struct
from array import array

from limbfw.controller import history

EXTREMES = (-32768, 32767)
DIAGONAL = array("h", (9459, 9459, 9459))


def _file(ring, tick, record, flags=1, inputs=None):
    extras = (flags, record[0] & 255, record[0] >> 8 & 255)
    if inputs:
        history.file_frame(ring, bytearray(struct.pack("<BB3H", tick & 255, 7, *inputs)), 3, tick & 0x7FFF)
    for part in (2, 0, 0, 1):
        frame = struct.pack("<BB3h", tick & 255, extras[part], *record[1 + 3 * part : 4 + 3 * part])
        history.file_frame(ring, bytearray(frame), part, tick - 2 & 0x7FFF)


def case_frames_across_the_ticks_wrap():
    ring, moments, level = history.new_history(), array("i", (0, 0)), array("h", (0, 0))
    for tick in range(0x7FFA, 0x8006):
        swing = 300 * (tick - 0x8000)
        record = (11585, 0, 11585, 0, swing, -40, 2048, 9, -swing, 77)
        _file(ring, tick, record, 33 if tick & 1 else 1, (65535, 0, swing & 0xFFFF) if tick & 1 else None)
        history.level_part(level, ring, history.entry_of(tick), array("h", record[4:7]))
    for word in (history.ACC, history.GYR, history.ANALOGUE):
        history.window_moments(moments, ring, word, DIAGONAL, 0x7FF8, 15)
    history.window_moments(moments, ring, history.ACC, DIAGONAL, 500, 15)


def case_full_scale_and_damaged_quaternions():
    ring, moments, level = history.new_history(), array("i", (0, 0)), array("h", (0, 0))
    for tick, quat in enumerate(itertools.product(EXTREMES, repeat=4)):
        _file(ring, tick, (*quat, *[EXTREMES[tick > 0]] * 3, *[EXTREMES[tick & 1]] * 3))
        history.level_part(level, ring, history.entry_of(tick), array("h", quat[1:]))
    for word in (history.ACC, history.GYR):
        history.window_moments(moments, ring, word, DIAGONAL, 0, 16)
