"""The hub's loop. A round is a tick frame, the nodes' answers, the frames they complete, and then the card.

The card is written only while the bus is quiet, because a write leaves nobody listening.
"""

from time import ticks_add, ticks_diff, ticks_us

from micropython import const

from limbfw import events, problems
from limbfw.bus import drop_unsent, protocol
from limbfw.bus.clock import Clock, ticks_between
from limbfw.bus.queue import heard_us
from limbfw.heap import stepper, unlocked
from limbfw.hub.collector import Collector
from limbfw.hub.live import Live
from limbfw.hub.roster import Roster
from limbfw.hub.session import Session
from limbfw.hub.window import CAUSES, OWED, file_samples
from limbfw.model import IDLE, RECORD
from limbfw.storage import card
from limbfw.storage.layout import NO_SEGMENT

_TYPING = const(False)
if _TYPING:
    from collections.abc import Iterator
    from typing import Any

_FRAME_US = const(10_000)
_FIRST_ANSWER_US = const(3500)  # a node may have yet to read the sample, or be in mid-read
_USUAL_ANSWER_US = const(1500)
_NEXT_ANSWER_US = const(1200)
_OVERTIME_US = const(20_000)  # foreign traffic must not keep a round open for ever
_WAKE_FRAMES = const(21)  # while catching up, ticks are worked on as the later ones come in
_UNASKED_FRAMES = const(48)
_SLOW_START_TICKS = const(35)  # the hub's own FIFO holds 42
_RESTART_TICKS = const(6)
_ROLL_CALL_ROUNDS = const(5)
_SHOW_ROUNDS = const(10)
_REVIEW_ROUNDS = const(50)  # a status page comes once in 55
_STALE_ROUNDS = const(50)
_STALL_US = const(100_000)
_STALE_TICKS = const(3)  # older angles are not published: a controller must not take them for present ones
_OWN_BITS = const(32)  # beyond what any node's status id can hold
_WATCH_ROUNDS = const(200)

# What waits in the queue for its frame. 0 and 1 are the button's release and press.
_STOP = const(2)
_REZERO = const(3)


class Hub:
    def __init__(
        self, board: "Any", config: dict, port: "Any", panel: "Any", clock: Clock, sensors: list, limits: tuple
    ) -> None:
        """`limits` are the most sensors to record, and the most records to ask for in a round."""
        self._most_sensors, budget = limits
        self.clock = clock
        self.sensors = sensors
        self.roster = Roster()
        self._samplers = [sampler for sampler, _ in sensors]
        self.collector = Collector(budget, self._samplers)
        self.session = Session(board, config, self.roster)
        self.own_troubles = 0  # a mask of event codes, for a hub that has no sensor to report them
        self.live = Live(board.open_console(), self)
        self._publishing = config["publish_angles"]
        self.port = port
        self._panel = panel
        self._frame = bytearray(8)
        # A frame at its longest. A hub that sees each frame come needs no guess at when the last will.
        self._wire_us = protocol.FRAME_BITS * 1_125_000 // config["bitrate"] if port.buffered else 0
        self._causes = self._heard = self._problem = 0
        self._edges = [0] * 8  # tick << 2 | action, for the frames that have not come yet
        self._edges_seen = self._edges_used = 0
        self._pose = -1  # of a start that the console has asked for
        self._log_id = self._watch_rounds = self.masks = 0
        try:
            card.prepare(board)
        except OSError as error:
            self.session.fail(error)
        self.resume()

    def resume(self) -> None:
        """Make `poll()`, which does what is due.

        It returns the microseconds until more is, unless `port.wake_frames` frames arrive first.
        """
        for sampler in self._samplers:
            sampler.resume()
        self.poll = stepper(self._steps())

    def _steps(self) -> "Iterator[int]":
        port, collector, roster, clock = self.port, self.collector, self.roster, self.clock
        log, window, queue, buffered = self.session.log, collector.window, port.queue, port.buffered
        now, diff, begin_round, take_frame = ticks_us, ticks_diff, stepper(self._rounds()), stepper(self._frames())
        sampler: Any = self._samplers and self._samplers[0]  # the one that is due first
        look_us = next_round_us = now()  # when it is due, and when the next round is
        due_us = next_round_us  # or, while listening, when that ends
        listening = False
        expecting = wait_us = 0
        while True:
            yield wait_us
            wait_us = 0
            if not buffered:
                port.fetch()
            owed = file_samples(window, queue, collector.tick)
            if owed < 0:
                owed = self._hear_others()
            if expecting:
                # Answers that come after the round has been given up still end the sleep.
                expecting = owed or roster.unanswered
                port.wake_frames = (expecting if expecting < _WAKE_FRAMES else _WAKE_FRAMES) or _UNASKED_FRAMES
            if listening:
                if expecting and diff(due_us, now()) <= 0:
                    due_us = ticks_add(heard_us(queue), _NEXT_ANSWER_US)
                    listening = 0 < diff(due_us, now()) < _FRAME_US and diff(now(), next_round_us) < _OVERTIME_US
                if not (listening and expecting):
                    listening = False
                    roster.unanswered = 0
                    due_us = next_round_us
                elif not buffered:
                    wait_us = diff(due_us, now())
                    continue

            if sampler and diff(look_us, now()) <= 0:
                sampler = sampler.poll()
                look_us = sampler.due_us
                if diff(look_us, now()) <= 0:
                    continue
            if log.due and not listening:
                sampler = self._write(sampler)
                look_us = sampler and sampler.due_us
                continue
            if collector.tick != clock.tick and collector.ready(clock.tick) and not log.full:
                take_frame()
                if log.due or collector.tick != clock.tick:
                    continue
            elif not listening and diff(due_us, now()) <= 0:
                due_us = begin_round()
                next_round_us = ticks_add(clock.tick_us, _FRAME_US)
                listening = expecting = True
                if not window[OWED]:
                    continue
            wait_us = diff(look_us if sampler and diff(look_us, due_us) < 0 else due_us, now())

    def _rounds(self) -> "Iterator[int]":
        """Each step sends a tick frame, and at times a roll call. It yields when all should have answered."""
        port, collector, roster, clock, session = self.port, self.collector, self.roster, self.clock, self.session
        frame, window, wanted, panel, now = self._frame, collector.window, collector.wanted, self._panel, ticks_us
        tick = clock.tick
        rounds = blocked_rounds = due_us = 0
        while True:
            yield due_us
            clock.advance(now())
            if panel.button_changed((clock.tick - tick) & 0xFFFF):
                self._on_button(panel.pressed)
            if not session.phase:
                self._idle()
            tick = clock.tick
            lag = collector.plan(tick, roster.fresh, roster.duplicated | roster.foreign)
            room = port.room()
            blocked_rounds = 0 if room else blocked_rounds + 1
            if blocked_rounds > _STALE_ROUNDS:
                blocked_rounds = 0
                drop_unsent(port)
            began_us = now()
            phase_us = ticks_diff(began_us, clock.tick_us)
            if phase_us >= _FRAME_US:
                phase_us = clock.advance(began_us)
                lag += (clock.tick - tick) & 0xFFFF
                tick = clock.tick
            if room:
                protocol.pack_tick(frame, tick, phase_us + port.send_us, lag, wanted)
                port.send(protocol.TICK_ID, frame)
            rounds = (rounds + 1) % _REVIEW_ROUNDS
            if rounds % _ROLL_CALL_ROUNDS == 0:
                self._call_roll(room > 1)
            elif roster.unrestored and room > 1:
                roster.pack_restore(frame, session.phase != 0)
                port.send(protocol.RESTORE_ID, frame)
            if rounds % _SHOW_ROUNDS == 1:
                if rounds == 1:
                    self._review()
                self._show()
            owed = window[OWED]
            port.wake_frames = owed if owed < _WAKE_FRAMES else _WAKE_FRAMES
            wait_us = _USUAL_ANSWER_US + (owed + roster.unanswered) * self._wire_us
            due_us = ticks_add(began_us, wait_us if wait_us > _FIRST_ANSWER_US else _FIRST_ANSWER_US)

    def close(self) -> None:
        """End a running session with its log whole."""
        try:
            if self.session.phase:
                self.session.stop()
        except OSError as error:
            self.session.fail(error)
        self._panel.show(0, 0)

    def start_session(self, pose: int, log_id: int = 0) -> None:
        """As a press would, at the next round. Like the three methods below, it only leaves a note."""
        if not self.session.phase:
            self._pose = pose
            self._log_id = log_id

    def stop_session(self) -> None:
        self._queue(_STOP)

    def rezero(self) -> None:
        self._queue(_REZERO)

    def watch(self) -> None:
        """Collect records for the next 2 s, even without a session."""
        self._watch_rounds = _WATCH_ROUNDS

    def _queue(self, action: int) -> None:
        if self.session.phase:
            self._edges[self._edges_seen & 7] = self.clock.tick << 2 | action
            self._edges_seen += 1

    def _hear_others(self) -> int:
        """Take in the status and analogue frames that hold up the queue. Returns how many sample frames are owed."""
        port = self.port
        collector = self.collector
        data = port.data
        for _ in range(_UNASKED_FRAMES):
            frame_id = port.receive()
            if frame_id >= protocol.STATUS_ID:
                self.roster.hear(frame_id & 7, frame_id >> 3 & 31, data)
            elif self.session.phase:
                log = self.session.log
                log.add_reading(log.frames + (data[0] - collector.tick & 3), frame_id >> 2 & 7, data)
            if file_samples(collector.window, port.queue, collector.tick) >= 0:
                break
        return collector.window[OWED]

    def _idle(self) -> None:
        session = self.session
        if self._pose >= 0:
            self._start()
            return
        self.live.offer(0, IDLE, session.angles)
        watched = self.roster.present if self._watch_rounds else 0
        self._watch_rounds = max(0, self._watch_rounds - 1)
        if self.collector.segments != watched:
            self.collector.begin(self.clock.tick, watched)
            self.masks = 0

    def _call_roll(self, can_send: bool) -> None:
        roster = self.roster
        frame = self._frame
        roster.pack_call(frame)
        if can_send:
            self.port.send(protocol.ROLL_CALL_ID, frame)
        for sampler, identity in self.sensors:
            identity.flags &= ~protocol.JUST_BOOTED
            identity.pack_status(frame, roster.page, self.port)
            roster.hear(sampler.segment, _OWN_BITS, frame)

    def _on_button(self, pressed: bool) -> None:
        if self.session.phase:
            self._queue(pressed)
        elif pressed:
            self.start_session(-1)
            self._start()

    def _start(self) -> None:
        session = self.session
        roster = self.roster
        segments = roster.present & ~roster.duplicated & ~roster.foreign
        pose, self._pose = self._pose, -1
        self._edges_seen = self._edges_used = self._causes = 0
        with unlocked:
            if bin(segments).count("1") > self._most_sensors:
                session.problem = problems.TOO_MANY
                return
        clock = self.clock
        tick = clock.tick
        self.collector.begin(tick, segments)
        try:
            with unlocked:
                session.start(segments, pose, self._log_id)
        except OSError as error:
            self._fail(error)
        clock.advance(ticks_us())
        if ticks_between(clock.tick, tick) > _SLOW_START_TICKS:
            # The card took so long that the hub's own chips have overflowed. Begin when all are there for the stand.
            for sampler in self._samplers:
                sampler.poll()
            self.collector.begin((clock.tick + _RESTART_TICKS) & 0xFFFF, segments)
        if session.phase and self.own_troubles:
            session.note(events.CONFIG_DAMAGED)

    def _frames(self) -> "Iterator[None]":
        """Each step takes in the oldest tick, or else does what was asked for before it."""
        collector, session, offer = self.collector, self.session, self.live.offer
        log, window, records = session.log, collector.window, collector.records
        while True:
            yield
            try:
                if self._edges_used < self._edges_seen and session.phase and self._obey():
                    continue
                masks = self.masks = collector.take()
                if session.phase:
                    if window[CAUSES] != self._causes:
                        self._note_causes(window[CAUSES])
                    session.add(records, masks)
                    offer(log.frames - 1, session.phase, session.angles)
                    if self._publishing and session.phase == RECORD:
                        self._publish()
            except OSError as error:
                self._fail(error)

    def _obey(self) -> bool:
        """False if the first thing queued was asked for after the oldest tick."""
        edge = self._edges[self._edges_used & 7]
        if ticks_between(self.collector.tick, edge >> 2) < 0:
            return False
        self._edges_used += 1
        with unlocked:
            if edge & 3 == _STOP:
                self.session.stop()
            elif edge & 3 == _REZERO:
                self.session.rezero()
            else:
                self.session.button(edge & 1 == 1)
        return True

    def _fail(self, error: OSError) -> None:
        with unlocked:
            self.session.fail(error)

    def _note_causes(self, causes: int) -> None:
        for bit in range(15):
            if (causes & ~self._causes) >> bit & 1:
                self.session.note(events.SENSOR_FROZEN if bit < 8 else events.FIFO_OVERFLOWED, bit & 7)
        self._causes = causes

    def _publish(self) -> None:
        self.clock.advance(ticks_us())
        if ticks_between(self.clock.tick, self.collector.tick) >= _STALE_TICKS or self.port.room() < 3:
            return
        frame = self._frame
        for word in range(12):
            angle = protocol.PUBLISHED[word]
            value = self.session.angles[angle] if angle >= 0 else self.session.log.frames - 1
            frame[2 * word & 7] = value & 0xFF
            frame[2 * word + 1 & 7] = value >> 8 & 0xFF
            if word & 3 == 3:
                self.port.send(protocol.ANGLES_ID + (word >> 2), frame)

    def _write(self, due: "Any") -> "Any":
        """Returns the sampler that is then due first, in place of `due`."""
        # A FIFO holds 425 ms. Two are emptied in turn after a stall of 400, so they must go into it all but empty.
        for sampler in self._samplers:
            if sampler.partner and sampler.running:
                due = sampler.poll()
        began_us = ticks_us()
        try:
            self.session.log.write()
        except OSError as error:
            self._fail(error)
            return due
        took_us = ticks_diff(ticks_us(), began_us)
        if took_us > _STALL_US:
            self.session.note(events.CARD_STALLED, NO_SEGMENT, min(took_us // 1000, 32767))
        return due

    def _review(self) -> None:
        """Name what is wrong with the sensors."""
        session = self.session
        roster = self.roster
        heard = troubles = 0
        for segment in range(7):
            found = roster.troubles(segment)
            troubles |= found
            heard += roster.present >> segment & 1
            if session.phase:
                found |= ((roster.present & ~session.segments) >> segment & 1) << events.JOINED_LATE
                # The records say that a chip is frozen sooner, and each time.
                session.note_once(found & ~(1 << events.SENSOR_FROZEN), segment)
        self._heard = heard
        self._problem = problems.worst(troubles | self.own_troubles)
        if heard > self._most_sensors and not session.phase:
            self._problem = problems.TOO_MANY

    def _show(self) -> None:
        session = self.session
        problem = max(self._problem, session.problem, problems.SENSOR if session.phase and session.absent else 0)
        # The phases are numbered like the panel's patterns: steady, flicker, slow.
        self._panel.show(-1 if session.rezeroing else -session.phase or self._heard, problem)
