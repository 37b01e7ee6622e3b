"""Who is on the bus: the roll call, and what each sensor has said about itself."""

from array import array

import micropython
from micropython import const

from limbfw import events
from limbfw.bus import protocol
from limbfw.model import CALIBRATION_FIELDS

_SEGMENTS = const(7)
_PAGES = const(11)
_MEMORY_CALLS = const(24)  # a little over two rounds of the pages
_UNHEARD = const(255)


@micropython.viper
def count_down(memory: ptr8) -> int:
    """Age the three memories of every segment. Returns a bit for each that lasted | the number present << 24."""
    masks = 0
    for index in range(3 * _SEGMENTS):
        if memory[index]:
            memory[index] -= 1
            masks += (1 << index) + (1 << 24 if index < _SEGMENTS else 0)
    return masks


class Roster:
    def __init__(self) -> None:
        self.page = 0
        self.words = array("h", bytes(6 * _PAGES * _SEGMENTS))
        self.flags = bytearray(_SEGMENTS)
        # Masks of segments.
        self.fresh = 0  # answered this roll call
        self.present = 0
        self.duplicated = 0
        self.foreign = 0  # speak another protocol version
        self.unrestored = 0
        self.unanswered = 0  # how many of those present have yet to answer this roll call
        self._own_bits = bytearray(b"\xff" * (_PAGES * _SEGMENTS))  # of each page's id, or _UNHEARD
        self._memory = bytearray(3 * _SEGMENTS)  # calls for which each stays present, duplicated, foreign

    def pack_call(self, frame: bytearray) -> None:
        """Start the next roll call."""
        masks = count_down(self._memory)
        self.unanswered = masks >> 24
        self.present = masks & 0x7F
        self.duplicated = masks >> _SEGMENTS & 0x7F
        self.foreign = masks >> (2 * _SEGMENTS) & 0x7F
        self.fresh = 0
        self.page = (self.page + 1) % _PAGES
        for index in range(8):
            frame[index] = 0
        frame[0] = protocol.VERSION
        frame[1] = self.page

    def hear(self, segment: int, own_bits: int, frame: "bytearray | memoryview") -> None:
        memory = self._memory
        page = frame[1] & 15
        if segment >= _SEGMENTS:
            return
        if frame[0] != protocol.VERSION:
            memory[2 * _SEGMENTS + segment] = _MEMORY_CALLS
            return
        if page >= _PAGES:
            return
        entry = segment * _PAGES + page
        if _UNHEARD != self._own_bits[entry] != own_bits:
            memory[_SEGMENTS + segment] = _MEMORY_CALLS
        memory[segment] = _MEMORY_CALLS
        bit = 1 << segment
        if self.present & ~self.fresh & bit and self.unanswered:
            self.unanswered -= 1
        self.fresh |= bit
        flags = self.flags[segment] = frame[1] >> 4
        if flags & protocol.JUST_BOOTED:
            self.unrestored |= bit
            if page == protocol.PAGE_BIAS:
                return
        self._own_bits[entry] = own_bits
        protocol.copy_triple(self.words, 3 * entry, frame, 1)

    def pack_restore(self, frame: bytearray, in_session: bool) -> None:
        """Greet one node that has just booted. Only within a session is it surely the same chip, equally warm."""
        segment = 0
        while not self.unrestored >> segment & 1:
            segment += 1
        self.unrestored &= ~(1 << segment)
        entry = segment * _PAGES + protocol.PAGE_BIAS
        frame[0] = segment
        frame[1] = in_session and self._own_bits[entry] != _UNHEARD
        protocol.copy_triple(frame, 1, self.words, 3 * entry)

    def troubles(self, segment: int) -> int:
        """A mask of the event codes that apply to a segment now."""
        found = (self.duplicated >> segment & 1) << events.DUPLICATE_SEGMENT
        found |= (self.foreign >> segment & 1) << events.PROTOCOL_MISMATCH
        if self.present >> segment & 1:
            # The three flags are in the order of their events.
            found |= self.flags[segment] >> 1 << events.CONFIG_DAMAGED
            entry = segment * _PAGES
            if self._own_bits[entry] != _UNHEARD:
                found |= (self.words[3 * entry] == 0) << events.SENSOR_FAULT
                found |= (self.words[3 * entry] & protocol.CHIP_FROZEN != 0) << events.SENSOR_FROZEN
                found |= (self.words[3 * entry + 2] != 0) << events.BUS_OFF
        return found

    def describe(self, segment: int) -> dict:
        """What the log says about a sensor; nothing until all its pages are known."""
        first = segment * _PAGES
        if _UNHEARD in list(self._own_bits[first + protocol.PAGE_FIRMWARE : first + _PAGES]):
            return {}
        words = list(self.words[3 * first : 3 * (first + _PAGES)])
        stored = {}
        at = 3 * protocol.PAGE_CALIBRATION
        for name, neutral, _, counts in CALIBRATION_FIELDS:
            stored[name] = [word / counts for word in words[at : at + len(neutral)]]
            at += len(neutral)
        kind, beta, zeta = words[9:12]
        return {
            "firmware": "%d.%d.%d" % tuple(words[6:9]),
            "who_am_i": words[0] & 0xFF,
            "filter": ["classic" if kind & 1 else "madgwick", kind > 1, beta / 1e4, zeta / 1e4],
            "calibration": stored,
        }
