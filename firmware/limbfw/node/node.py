"""A node: keeps its sensors sampled, follows the hub's clock, and speaks only when asked."""

from time import ticks_add, ticks_diff, ticks_us

from micropython import const

from limbfw import problems
from limbfw.bus import drop_unsent, protocol
from limbfw.bus.clock import Clock, ticks_between
from limbfw.bus.queue import heard_us
from limbfw.drivers.panel import SLOW, STEADY
from limbfw.heap import stepper
from limbfw.model import FROZEN, WITH_ANALOGUE
from limbfw.node.requests import read_request

_TYPING = const(False)
if _TYPING:
    from collections.abc import Iterator
    from typing import Any

_FRAME_US = const(10_000)
_HANDLING_US = const(80)  # the least that the hub's send and a node's receive take together, by instruction count
_LISTEN_US = const(2000)  # either side of a tick: longer than a read, here or on the hub
_MAILBOX_WAIT_US = const(300)
_STATUS_WAIT_US = const(700)
_TENTH_US = const(95_000)  # looked at after each read, so 100 ms on average
_STALE_TENTHS = const(5)  # frames carry 2.56 s of tick numbers, so none may wait that long to be sent
_ALONE_TENTHS = const(60)


class Node:
    def __init__(
        self, config: dict, port: "Any", panel: "Any", clock: Clock, sensors: list, unique: int, analogue: "Any"
    ) -> None:
        """`sensors` holds a (Sampler, Identity) for each chip; `unique` is 30 bits that differ between boards.

        `analogue` reads the inputs that go with the first sensor's segment, or is None.
        """
        self.clock = clock
        self.sensors = sensors
        self.port = port
        self._analogue = analogue
        self._samplers = [sampler for sampler, _ in sensors]
        self._panel = panel
        self._unique = unique
        self._delay_us = protocol.FRAME_BITS * 1_000_000 // config["bitrate"] + _HANDLING_US
        self._frame = bytearray(8)
        self._hub_version = 0
        self._page = 0
        self._owed_status = 0  # a bit per sensor
        self._first_wanted = 0
        self._wanted = 0  # four bits per sensor: the ticks from `_first_wanted` on
        self._analogue_tick = -1  # whose analogue frame has gone ahead of its record
        self._blocked_tenths = 0
        self._silent_tenths = _ALONE_TENTHS
        self.resume()

    def resume(self) -> None:
        """Make `poll()`, which does what is due. It returns the microseconds until more is, unless a frame comes."""
        for sampler in self._samplers:
            sampler.resume()
        self.poll = stepper(self._steps())

    def _steps(self) -> "Iterator[int]":
        port, clock, analogue, sampler = self.port, self.clock, self._analogue, self._samplers[0]
        receive, frame, buffered, now, diff = port.receive, port.data, port.buffered, ticks_us, ticks_diff
        segment, second = sampler.segment, sampler.partner
        answer = stepper(self._answers())
        heard_tick = left_us = 0
        tenth_us = now()
        while True:
            yield left_us
            frame_id = receive()
            if frame_id == protocol.TICK_ID and self._hub_version == protocol.VERSION:
                heard_tick = frame[0] | frame[1] << 8
                clock.advance(now())
                delay_us = self._delay_us + frame[2] * protocol.PHASE_STEP_US
                clock.follow(heard_tick, ticks_add(heard_us(port.queue), -delay_us))
                if clock.tick == heard_tick or ticks_between(clock.tick, heard_tick) <= 10 * _STALE_TENTHS:
                    request = read_request(frame, segment)
                    self._first_wanted = request >> 4
                    self._wanted = request & 15 | ((read_request(frame, second.segment) & 15) << 4 if second else 0)
                    self._analogue_tick = -1
            elif frame_id >= 0:
                self._hear(frame_id, frame)
            if analogue:
                analogue.poll()
            blocked = self._wanted and answer()
            left_us = diff(sampler.due_us, now())
            if left_us <= 0:
                left_us = 0 if buffered else self._time_to_listen(heard_tick)
                if not left_us:
                    sampler = sampler.poll()
                    blocked = self._wanted and answer()
                    if not 0 <= diff(now(), tenth_us) < _TENTH_US:
                        tenth_us = now()
                        self._every_tenth()
                    left_us = diff(sampler.due_us, now())
            if blocked:
                left_us = min(left_us, _MAILBOX_WAIT_US)
            elif self._owed_status and not self._wanted and self._report():
                left_us = min(left_us, _STATUS_WAIT_US)
            if analogue:
                left_us = min(left_us, analogue.poll())

    def _answers(self) -> "Iterator[int]":
        """Each step sends the first wanted record that is ready. It yields whether more waits for free mailboxes."""
        samplers, analogue, frame = self._samplers, self._analogue, self._frame
        room, send, pack = self.port.room, self.port.send, protocol.pack_sample
        yield 0
        while True:
            wanted = self._wanted
            bit = 0
            start = -1
            while start < 0 and wanted >> bit:
                if wanted >> bit & 1:
                    sampler = samplers[bit >> 2]
                    ring = sampler.ring
                    tick = self._first_wanted + (bit & 3)
                    start = ring.find(tick)
                bit += 1
            if start < 0 or room() < protocol.PARTS:
                yield start >= 0
                continue
            frame_id = protocol.SAMPLE_ID | sampler.segment << 2
            present, words = ring.holds(start), ring.words
            with_analogue = analogue and present and bit <= 4 and analogue.pack(frame, tick)
            if with_analogue and self._analogue_tick != tick:
                # It goes alone: with it, a record is one frame more than the mailboxes hold.
                self._analogue_tick = tick
                send(frame_id | protocol.ANALOGUE_PART, frame)
                yield True
                continue
            for part in range(protocol.PARTS if present else 1):
                pack(frame, words, start, part, tick)
                if with_analogue and not part:
                    frame[1] |= WITH_ANALOGUE
                send(frame_id | part, frame)
            self._blocked_tenths = 0
            self._wanted = wanted = wanted ^ 1 << bit - 1
            yield wanted

    def close(self) -> None:
        self._panel.show(0, 0)

    def _time_to_listen(self, heard_tick: int) -> int:
        """Without an interrupt, a chip's rhythm can hide every tick frame behind a read. So every eighth is awaited."""
        phase_us = self.clock.advance(ticks_us())
        awaited = self.clock.tick
        if phase_us > _FRAME_US - _LISTEN_US:
            awaited = (awaited + 1) & 0xFFFF
            phase_us -= _FRAME_US
        if awaited & 7 == 0 and phase_us < _LISTEN_US and awaited != heard_tick:
            return _LISTEN_US - phase_us
        return 0

    def _hear(self, frame_id: int, frame: memoryview) -> None:
        if frame_id == protocol.ROLL_CALL_ID:
            self._hub_version = frame[0]
            self._page = frame[1] if frame[1] < protocol.PAGES else 0
            self._owed_status = (1 << len(self.sensors)) - 1
            self._silent_tenths = 0
        elif frame_id == protocol.RESTORE_ID and self._hub_version == protocol.VERSION:
            for sampler, identity in self.sensors:
                if sampler.segment == frame[0]:
                    identity.restore(frame)

    def _report(self) -> bool:
        """Answer the roll call for one sensor. True if an answer is still owed."""
        if self.port.room():
            index = 0 if self._owed_status & 1 else 1
            sampler, identity = self.sensors[index]
            identity.pack_status(self._frame, self._page, self.port)
            # Two boards set to one segment must not share an id, or their frames would collide and go unseen.
            own_bits = self._unique >> (2 * self._page) & 31
            self.port.send(protocol.STATUS_ID | own_bits << 3 | sampler.segment, self._frame)
            self._owed_status &= ~(1 << index)
        return self._owed_status != 0

    def _every_tenth(self) -> None:
        self.clock.advance(ticks_us())
        self._blocked_tenths = self._blocked_tenths + 1 if self.port.room() < protocol.PARTS else 0
        if self._blocked_tenths > _STALE_TENTHS:
            drop_unsent(self.port)
            self._blocked_tenths = self._wanted = self._owed_status = 0
        if self._silent_tenths < _ALONE_TENTHS:
            self._silent_tenths += 1

        problem = problems.PROTOCOL if self._hub_version and self._hub_version != protocol.VERSION else 0
        for sampler, identity in self.sensors:
            if not sampler.chip.identity or sampler.cause == FROZEN:
                problem = problems.SENSOR
            elif identity.flags & ~protocol.JUST_BOOTED:
                problem = problem or problems.FILES
        self._panel.show(STEADY if self._silent_tenths < _ALONE_TENTHS else SLOW, problem)
