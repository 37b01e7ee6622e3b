"""A node that samples, fuses and answers a hub, which this rig plays."""

from array import array

from limbfw.bus import protocol
from selftest.meter import Meter, expect, repeat
from selftest.stand_ins import LEVEL, Parts


class Rig:
    def __init__(self, parts: Parts) -> None:
        self.meter = Meter()
        self.frames = 0
        self.acceleration = array("h", (0, 0, 0, 0))  # the last frame that carried it
        self._time = parts.time
        self._can = parts.CAN
        self._node = parts.role
        self._tick = 0
        self._wanted = bytearray((1, 0, 0, 0))

    def tick(self) -> None:
        can = self._can
        end_us = self._time.ticks_add(self._time.now_us, 10_000)
        self._tick += 1
        protocol.pack_tick(can.incoming, self._tick, 0, 2, self._wanted)
        can.arrive(protocol.TICK_ID, self.meter)
        wait_us = self._poll()
        if self._tick % 5 == 1:
            can.incoming[0] = protocol.VERSION
            can.incoming[1] = self._tick % protocol.PAGES
            can.arrive(protocol.ROLL_CALL_ID, self.meter)
            wait_us = self._poll()
        while self._time.ticks_diff(end_us, self._time.now_us) > wait_us:
            self._time.sleep_us(wait_us)
            wait_us = self._poll()
        self._time.now_us = end_us

    def _poll(self) -> int:
        can, node, meter = self._can, self._node, self.meter
        meter.start()
        wait_us = node.poll()
        meter.stop()
        for index in range(can.sent):
            self.frames += can.sent_ids[index] < protocol.STATUS_ID
            if can.sent_ids[index] == protocol.SAMPLE_ID | 1:
                can.read_sent(index, self.acceleration)
        can.forget_sent()
        return wait_us


def run(parts: Parts) -> None:
    rig = Rig(parts)
    repeat(rig.tick, 600)  # until the node has learned its chip's clock
    rig.frames = 0
    rig.meter.report("node sample", rig.tick, 200, 2)
    expect("the node answers every tick", [rig.frames], [200 * protocol.PARTS])
    expect("the node sends what its chip read", rig.acceleration[1:], LEVEL[:3], 1)
