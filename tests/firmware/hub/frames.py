"""Frames as the drivers queue them, for tests that have no board."""

import runpy
import struct
import sys
from array import array
from unittest import mock

from limbfw.bus.queue import new_queue, pop
from limbfw.hub.window import WINDOW_WORDS, file_samples


def driver(name):
    """A driver's globals, although a PC lacks the modules that it imports."""
    lacking = {module: mock.Mock() for module in ("pyb", "machine", "time")}
    with mock.patch.dict(sys.modules, lacking):
        return runpy.run_module(f"limbfw.drivers.{name}")


BXCAN, MCP2515 = driver("bxcan"), driver("mcp2515")


def through_bxcan(queue, frame_id, data, now_us=0, length=8, kind=0):
    registers = bytearray(0x1C0)
    registers[0x0C] = 1
    struct.pack_into("<II8s", registers, 0x1B0, frame_id << 21 | kind, length, bytes(data))
    BXCAN["fetch_frame"](registers, queue, now_us)
    return registers


def through_mcp2515(queue, frame_id, data, now_us=0, length=8, kind=0):
    read = bytearray((0, frame_id >> 3, frame_id << 5 & 0xE0 | kind << 2, 0, 0, length, *data))
    MCP2515["queue_frame"](queue, read, now_us)


def new_window():
    return array("H", [0] * WINDOW_WORDS), array("h", [0] * 70)


def store(window, frame, frame_id, first_tick):
    """File one frame. Returns how many are still owed, or -1 if the frame is one for the hub's own attention."""
    queue = new_queue("node")
    through_bxcan(queue, frame_id, frame)
    owed = file_samples(window, queue, first_tick)
    assert (pop(queue, bytearray(8)) == frame_id) == (owed < 0)
    return owed
