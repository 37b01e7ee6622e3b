"""Received frames, between a CAN driver and the loop. The driver moves only _WRITTEN, and the loop only _READ.

A full queue loses the new frame.
"""

from array import array

import micropython
from micropython import const

# Words. The drivers' kernels and hub/window.py repeat these: a kernel cannot use another module's constants.
_WRITTEN = const(0)
_READ = const(1)
_LAST = const(2)  # the number of entries, a power of two, less one
_HEARD_US = const(2)  # counted in pairs of words: ticks_us at the newest frame
_ENTRIES = const(6)
_ENTRY_WORDS = const(5)  # id and payload

_TICKS_MASK = const(0x3FFFFFFF)
_TICKS_HALF = const(0x20000000)


def new_queue(role: str) -> array:
    """A node has no use for old requests. Any other board must hold more than a round's answers."""
    entries = 8 if role == "node" else 64
    queue = array("H", bytes(2 * (_ENTRIES + _ENTRY_WORDS * entries)))
    queue[_LAST] = entries - 1
    return queue


@micropython.viper
def heard_us(queue: ptr32) -> int:
    """When the newest frame came, and so a time by which all had come."""
    return queue[_HEARD_US]


@micropython.viper
def pop(queue: ptr16, data: ptr16) -> int:
    """The oldest frame's id, with its payload in `data`; -1 if there is none."""
    if queue[_READ] == queue[_WRITTEN]:
        return -1
    entry = _ENTRIES + _ENTRY_WORDS * queue[_READ]
    data[0] = queue[entry + 1]
    data[1] = queue[entry + 2]
    data[2] = queue[entry + 3]
    data[3] = queue[entry + 4]
    frame_id = queue[entry]
    queue[_READ] = (queue[_READ] + 1) & queue[_LAST]
    return frame_id


@micropython.viper
def time_left(queue: ptr16, frames: int, now_us: int, end_us: int) -> int:
    """Microseconds until `end_us`, or 0 once it has passed; -1 if that many frames wait.

    It gives at most a millisecond for each frame lacking. Sleeping through one interrupt for each whole millisecond
    of the result therefore overshoots neither.
    """
    lacking = frames - ((queue[_WRITTEN] - queue[_READ]) & queue[_LAST])
    left_us = (end_us - now_us) & _TICKS_MASK
    if lacking <= 0:
        return -1
    if left_us >= _TICKS_HALF:
        return 0
    return left_us if left_us < 1000 * lacking else 1000 * lacking
