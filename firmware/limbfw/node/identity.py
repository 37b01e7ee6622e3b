"""What a sensor tells the hub about itself, a page at a time."""

from array import array

from micropython import const

from limbfw import VERSION
from limbfw.bus import protocol
from limbfw.model import CALIBRATION_FIELDS, FROZEN

_TYPING = const(False)
if _TYPING:
    from typing import Any

    from limbfw.node.sampler import Sampler


class Identity:
    def __init__(self, sampler: "Sampler", settings: dict, chip: dict, flags: int) -> None:
        self.flags = flags | protocol.JUST_BOOTED
        self._sampler = sampler
        self._bias = array("h", (0, 0, 0))
        words = [0] * 6 + [int(number) for number in VERSION.split(".")]
        words += [int(settings["kind"] == "classic"), round(settings["beta"] * 1e4), round(settings["zeta"] * 1e4)]
        for name, _, _, counts in CALIBRATION_FIELDS:
            words += [round(value * counts) for value in chip[name]]
        self._words = array("h", words)

    def pack_status(self, frame: bytearray, page: int, port: "Any") -> None:
        words = self._words
        sampler = self._sampler
        if page == protocol.PAGE_HEALTH:
            words[0] = sampler.chip.identity | (protocol.CHIP_FROZEN if sampler.cause == FROZEN else 0)
            words[1] = port.error_count()
            words[2] = port.bus_offs() & 0x7FFF
        elif page == protocol.PAGE_BIAS:
            sampler.filter.read_bias(self._bias)
            protocol.copy_triple(words, 3 * page, self._bias, 0)
        elif page == protocol.PAGE_FILTER:
            words[3 * page] = words[3 * page] & 1 | sampler.has_magnetometer << 1
        frame[0] = protocol.VERSION
        frame[1] = page | self.flags << 4
        protocol.copy_triple(frame, 1, words, 3 * page)

    def restore(self, frame: memoryview) -> None:
        """Take back the gyro bias learned before a reset, if the hub has kept one."""
        if self.flags & protocol.JUST_BOOTED and frame[1]:
            protocol.copy_triple(self._bias, 0, frame, 1)
            self._sampler.filter.restore_bias(self._bias)
        self.flags &= ~protocol.JUST_BOOTED
