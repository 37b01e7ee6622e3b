"""The CAN frames, laid out in docs/protocol.md. All have 8 bytes, little-endian, and a standard id."""

import micropython
from micropython import const

VERSION = const(1)

TICK_ID = const(0x010)
ROLL_CALL_ID = const(0x011)
RESTORE_ID = const(0x012)
ANGLES_ID = const(0x080)  # and the next two
SAMPLE_ID = const(0x100)  # | segment << 2 | part
STATUS_ID = const(0x600)  # | five bits of the board's identity << 3 | segment

# id, mask, id, mask. One mask serves both ids, as the MCP2515's first buffer requires.
NODE_HEARS = (TICK_ID, 0x7FC, TICK_ID, 0x7FC)
HUB_HEARS = (SAMPLE_ID, 0x700, STATUS_ID, 0x700)

FRAME_BITS = const(120)  # 111 to 135, with stuffing
PARTS = const(3)
ANALOGUE_PART = const(3)  # from a node with analogue inputs, before the other three
WINDOW_TICKS = const(4)  # how many ticks one request can name
PHASE_STEP_US = const(40)

# A status frame is the protocol version, page | flags << 4, and three int16.
PAGE_HEALTH = const(0)  # the chip's WHO_AM_I (0: no answer), CAN error counter, bus-offs
PAGE_BIAS = const(1)  # the gyro bias that the filter has learned
PAGE_FIRMWARE = const(2)
PAGE_FILTER = const(3)  # classic | magnetometer in use << 1, beta and zeta in 1/10000
PAGE_CALIBRATION = const(4)  # and on: model.CALIBRATION_FIELDS, three values a page
PAGES = const(11)
CHIP_FROZEN = const(0x100)  # beside the WHO_AM_I

JUST_BOOTED = const(1)  # until the hub answers with a restore frame
CONFIG_DAMAGED = const(2)
CALIBRATION_DAMAGED = const(4)
UNCALIBRATED = const(8)

# Indexes into model.ANGLES, four words for each frame from ANGLES_ID on; -1 is the frame counter.
PUBLISHED = (-1, 0, 3, 4, -1, 5, 8, 9, 1, 2, 6, 7)

_RECORD_FLAGS = const(10)


@micropython.viper
def pack_tick(frame: ptr8, tick: int, phase_us: int, lag: int, wanted: ptr8) -> object:
    """The hub's time, and a mask of segments for each of the ticks from `tick - lag` on."""
    frame[0] = tick & 0xFF
    frame[1] = tick >> 8
    frame[2] = phase_us // PHASE_STEP_US
    frame[3] = lag & 0xFF
    for offset in range(WINDOW_TICKS):
        frame[4 + offset] = wanted[offset] | (lag >> (offset + 1)) & 0x80
    return None


def first_wanted(frame: memoryview) -> int:
    """The first tick that a tick frame asks for."""
    lag = frame[3]
    for offset in range(WINDOW_TICKS):
        lag |= (frame[4 + offset] & 0x80) << (offset + 1)
    return ((frame[0] | frame[1] << 8) - lag) & 0xFFFF


@micropython.viper
def pack_sample(frame: ptr16, ring: ptr16, start: int, part: int, tick: int) -> object:
    """One third of the record at ring[start]: the tick's low byte, one more byte, and an x y z."""
    if part == 0:
        extra = ring[start + _RECORD_FLAGS]
    elif part == 1:
        extra = ring[start] & 0xFF
    else:
        extra = ring[start] >> 8
    frame[0] = (tick & 0xFF) | (extra << 8)
    start += 3 * part
    frame[1] = ring[start + 1]
    frame[2] = ring[start + 2]
    frame[3] = ring[start + 3]
    return None


@micropython.viper
def copy_triple(target: ptr16, target_word: int, source: ptr16, source_word: int) -> object:
    """Move three int16 into or out of a status or restore frame."""
    for word in range(3):
        target[target_word + word] = source[source_word + word]
    return None
