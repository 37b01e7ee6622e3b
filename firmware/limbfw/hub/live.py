"""What the hub tells a computer on its console, and is asked by it. docs/console.md gives the bytes.

It speaks only when asked, and a stream ends by itself, so a host that stops reading stops the packets.
"""

from array import array

import micropython
from micropython import const

from limbfw.bus.protocol import copy_triple
from limbfw.model import RECORD

_TYPING = const(False)
if _TYPING:
    from typing import Any

    from limbfw.drivers.console import StdioConsole, UsbConsole

# Control characters that the REPL and terminals ignore, as they do an order's bytes, which are all above 127.
REQUEST = const(0x1E)  # for one packet of angles
WATCH = const(0x1D)  # for a status and then a stream of frames; also ends an order

# An order: its number, its kind, a small argument, a large one in five bytes of six bits, and a check byte.
ORDER_BYTES = const(9)
ORDER_SUM = const(0x55)  # the low seven bits of the sum of all nine
START = const(1)  # the pose, and the log's id
STOP = const(2)
REZERO = const(3)
NOTE = const(4)  # the event's code, and its segment << 16 | its value + 0x8000

# A packet is little-endian int16. Its first word doubles as the version.
MARK = const(0x01A5)
STATUS_MARK = const(0x02A5)
FRAME_MARK = const(0x03A5)
PHASE = const(1)
FRAME_LOW = const(2)  # 15 bits
FRAME_HIGH = const(3)
FIRST_ANGLE = const(4)
CHECK = const(14)  # the low 15 bits of the sum of the words before it

# A status or a frame has more words before its angles: 74 bytes in all, which an ESP32's FIFO takes at once.
SEGMENT_WORDS = const(4)  # a frame has three for each segment
KNOWN = const(25)  # and a mask of the segments for which those hold
LONG_FIRST_ANGLE = const(26)
LONG_WORDS = const(37)
# In a status a segment has only two, and the rest say this.
LOG_ID = const(18)  # two words of 15 bits
LAST_ORDER = const(20)
HEARD = const(21)
LOGGED = const(22)
PROBLEM = const(23)
POSE = const(24)
ZERO = const(25)  # 1 while a re-zero waits, and 2 if the zero in force was not taken in the starting pose

# 25 packets a second fill 7 % of a UART at 115200 baud, however often the host asks. A stream fills 21 %.
_FRAMES_PER_PACKET = const(4)
_FRAMES_PER_LOOK = const(3)  # at the console, and so for each packet of a stream
_LEAST_TICKS_BETWEEN = const(2)
_WATCHED_PACKETS = const(66)
_ACC = const(4)  # in a record


@micropython.viper
def seal(packet: ptr16, first_angle: int, angles: ptr16, frame_number: int, phase: int) -> object:
    """Fill in what every packet has: the phase, the frame's number, and at its end ten angles and the check."""
    packet[PHASE] = phase
    packet[FRAME_LOW] = frame_number & 0x7FFF
    packet[FRAME_HIGH] = frame_number >> 15 & 0x7FFF
    total = word = 0
    while word < first_angle:
        total += packet[word]
        word += 1
    while word < first_angle + 10:
        angle = angles[word - first_angle]
        packet[word] = angle
        total += angle
        word += 1
    packet[word] = total & 0x7FFF
    return None


class Live:
    def __init__(self, console: "UsbConsole | StdioConsole", hub: "Any" = None) -> None:
        self._console = console
        self._hub = hub
        self._packet = array("h", [MARK] + [0] * CHECK)
        self._words = array("h", bytes(2 * LONG_WORDS))
        self._directions = memoryview(self._words)[SEGMENT_WORDS:]
        self._order = bytearray(ORDER_BYTES)
        self._packets_left = self._frames_to_wait = self._count = self._number = self._tick = 0

    def offer(self, frame_number: int, phase: int, angles: array) -> None:
        """Call once a frame. Neither blocks nor allocates."""
        if self._frames_to_wait:
            self._frames_to_wait -= 1
            return
        hub = self._hub
        # Frames come in a burst after the card has stalled, and the line cannot take a burst of packets.
        if self._packets_left and (hub.clock.tick - self._tick) & 0xFFFF < _LEAST_TICKS_BETWEEN:
            return
        self._frames_to_wait = _FRAMES_PER_LOOK - 1
        console = self._console
        byte = console.read_byte()
        if byte >= 0:
            byte = self._read_request(byte)
        packet = self._words
        if byte == REQUEST:
            seal(self._packet, FIRST_ANGLE, angles, frame_number, phase)
            console.write(self._packet)
            self._frames_to_wait = _FRAMES_PER_PACKET - 1
            return
        if byte == WATCH and hub:
            self._packets_left = _WATCHED_PACKETS
            self._describe(hub, packet)
            angles = hub.session.body.start_angles
        elif self._packets_left:
            self._packets_left -= 1
            self._sense(hub, packet, phase)
        else:
            return
        seal(packet, LONG_FIRST_ANGLE, angles, frame_number, phase)
        console.write(packet)
        self._tick = hub.clock.tick

    def _read_request(self, byte: int) -> int:
        """Gather an order, which may come in pieces, and return the byte after it."""
        order, count = self._order, self._count
        while byte > 127 and count < ORDER_BYTES:
            order[count] = byte
            count += 1
            byte = self._console.read_byte()
        self._count = count if byte < 0 else 0
        if byte == WATCH and count == ORDER_BYTES and sum(order) & 127 == ORDER_SUM and self._hub:
            self._obey(self._hub, order)
        return byte

    def _obey(self, hub: "Any", order: bytearray) -> None:
        """An order that is sent again, because its answer was lost, has the same number and is not obeyed twice."""
        if order[0] == self._number:
            return
        self._number = order[0]
        kind = order[1] & 127
        value = 0
        for index in range(3, 8):
            value = value << 6 | order[index] & 63
        if kind == START:
            hub.start_session(order[2] & 127, value)
        elif kind == STOP:
            hub.stop_session()
        elif kind == REZERO:
            hub.rezero()
        elif kind == NOTE and hub.session.phase:
            hub.session.note(order[2] & 127, value >> 16 & 255, (value & 0xFFFF) - 0x8000)

    def _sense(self, hub: "Any", packet: array, phase: int) -> None:
        """Which way is up in each segment; before alignment, what each accelerometer reads."""
        packet[0] = FRAME_MARK
        known = hub.masks & 0x7F
        if phase == RECORD:
            body = hub.session.body
            body.read_directions(self._directions)
            known &= body.segments
        else:
            records = hub.collector.records
            for index in range(7):
                copy_triple(packet, SEGMENT_WORDS + 3 * index, records, _ACC + 10 * index)
        packet[KNOWN] = known

    def _describe(self, hub: "Any", packet: array) -> None:
        hub.watch()
        session = hub.session
        packet[0] = STATUS_MARK
        for index in range(7):
            value = hub.roster.troubles(index)
            packet[SEGMENT_WORDS + 2 * index] = value & 0x7FFF
            packet[SEGMENT_WORDS + 1 + 2 * index] = value >> 15
        packet[LOG_ID] = session.log.id & 0x7FFF
        packet[LOG_ID + 1] = session.log.id >> 15
        packet[LAST_ORDER] = self._number & 127
        packet[HEARD] = hub.roster.present
        packet[LOGGED] = session.segments
        packet[PROBLEM] = session.problem
        body = session.body
        packet[POSE] = body.pose
        packet[ZERO] = (session.rezeroing != 0) | (body.zero_pose != body.pose) << 1
