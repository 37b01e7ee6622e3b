"""A session on a hub with seven nodes, which this rig plays."""

import gc
from array import array
from math import cos, radians, sin

from micropython import const

from limbfw.bus import protocol
from limbfw.model import ACC_PER_G, RECORD
from selftest.meter import Failure, Meter, expect, heap_used, repeat
from selftest.stand_ins import LEVEL, Parts, Pin

_ANSWER_US = const(400)  # three frames on the wire

# Each node's segment, turned about the axis that points left, and the joint angles that this makes.
_PITCH_DEG = (0, -30, 20, 10, 15, 75, 95)
_ANGLES_DEG = (30, 0, 0, 50, 10, -15, 0, 0, 60, -20)


class Rig:
    def __init__(self, parts: Parts) -> None:
        self.meter = Meter()
        self.records = array("h", ((16384, 0, 0, 0) + LEVEL + (1,)) * 7)
        self._time = parts.time
        self._can = parts.CAN
        self._request = memoryview(bytearray(8))

        self.hub = parts.role

    def run(self, ticks: int, button_down: bool = False) -> None:
        Pin.level = int(not button_down)
        repeat(self.tick, ticks)

    def tick(self) -> None:
        tick = self.hub.clock.tick
        can = self._can
        while self.hub.clock.tick == tick:
            wait_us = self._poll()
            if not can.sent:
                self._time.sleep_us(wait_us)
                continue
            calling = can.sent_ids[can.sent - 1] == protocol.ROLL_CALL_ID
            can.read_sent(0, self._request)
            can.forget_sent()
            self._send_records()
            if calling:
                self._send_status()

    def _poll(self) -> int:
        hub, meter = self.hub, self.meter
        meter.start()
        wait_us = hub.poll()
        meter.stop()
        return wait_us

    def _send_records(self) -> None:
        first = protocol.first_wanted(self._request)
        for offset in range(protocol.WINDOW_TICKS):
            for segment in range(7):
                if self._request[4 + offset] >> segment & 1:
                    for part in range(protocol.PARTS):
                        protocol.pack_sample(self._can.incoming, self.records, 11 * segment, part, first + offset)
                        self._can.arrive(protocol.SAMPLE_ID | segment << 2 | part, self.meter)
                    self._time.sleep_us(_ANSWER_US)

    def _send_status(self) -> None:
        frame = self._can.incoming
        for index in range(8):
            frame[index] = 0
        frame[0] = protocol.VERSION
        frame[1] = self.hub.roster.page
        frame[2] = 0x68
        for segment in range(7):
            self._can.arrive(protocol.STATUS_ID | segment, self.meter)


def run(parts: Parts) -> None:
    rig = Rig(parts)
    before = heap_used()
    session = rig.hub.session
    rig.run(70)
    rig.run(10, True)
    rig.run(240)
    rig.run(40, True)
    rig.run(20)
    if session.phase != RECORD:
        raise Failure("the hub did not get as far as recording")

    for node, pitch_deg in enumerate(_PITCH_DEG):
        rig.records[11 * node] = round(16384 * cos(radians(pitch_deg) / 2))
        rig.records[11 * node + 2] = round(16384 * sin(radians(pitch_deg) / 2))
        rig.records[11 * node + 4] = round(-ACC_PER_G * sin(radians(pitch_deg)))
        rig.records[11 * node + 6] = round(ACC_PER_G * cos(radians(pitch_deg)))
    first_frame = session.log.frames
    rig.meter.report("hub frame, seven sensors", rig.tick, 200)
    expect("a frame is logged at every tick", [session.log.frames - first_frame], [200], 1)
    expect("joint angles of a known pose", [angle / 100 for angle in session.angles], _ANGLES_DEG, 0.1)

    used = parts.role_bytes + heap_used() - before
    free = gc.mem_free() + gc.mem_alloc() - used
    print("heap while recording: %d bytes free, the hub using %d (with no sensor, self-test or mount)" % (free, used))
    rig.hub.close()
