"""The hub's loop. A round is a tick frame, the nodes' answers, the frames they complete, and then the card.

The card is written only while the bus is quiet, because a write leaves nobody listening.
"""

from time import ticks_add, ticks_diff, ticks_us

from micropython import const

from limbfw import events, problems
from limbfw.bus import drop_unsent, protocol
from limbfw.bus.clock import Clock, ticks_between
from limbfw.heap import unlocked
from limbfw.hub.collector import Collector
from limbfw.hub.live import Live
from limbfw.hub.roster import Roster
from limbfw.hub.session import Session
from limbfw.hub.window import store
from limbfw.model import IDLE, RECORD
from limbfw.storage import card
from limbfw.storage.layout import NO_SEGMENT

_TYPING = const(False)
if _TYPING:
    from typing import Any

_FRAME_US = const(10_000)
_FIRST_ANSWER_US = const(2500)  # a node may be in mid-read when it is asked
_NEXT_ANSWER_US = const(1200)
_ROLL_CALL_ROUNDS = const(5)
_STALE_ROUNDS = const(50)
_STALL_US = const(100_000)
_STALE_TICKS = const(3)  # older angles are not published: a controller must not take them for present ones
_OWN_BITS = const(32)  # beyond what any node's status id can hold
_STATUS_ID = const(0x600)
_WATCH_ROUNDS = const(200)

# What waits in the queue for its frame. 0 and 1 are the button's release and press.
_STOP = const(2)
_REZERO = const(3)


class Hub:
    def __init__(self, board: "Any", config: dict, port: "Any", panel: "Any", clock: Clock, sensors: list) -> None:
        self.clock = clock
        self.sensors = sensors
        self.roster = Roster()
        self._samplers = [sampler for sampler, _ in sensors]
        self.collector = Collector(config["bitrate"], self._samplers)
        self.session = Session(board, config, self.roster)
        self.own_troubles = 0  # a mask of event codes, for a hub that has no sensor to report them
        self._live = Live(board.open_console(), self)
        self._publishing = config["publish_angles"]
        self._port = port
        self._panel = panel
        self._frame = bytearray(8)
        self._round_tick = -1
        self._rounds = self._blocked_rounds = 0
        self._listening = self._calling = False
        self._quiet_us = 0
        self._edges = [0] * 8  # tick << 2 | action, for the frames that have not come yet
        self._edges_seen = self._edges_used = 0
        self._pose = -1  # of a start that the console has asked for
        self._log_id = self._watch_rounds = self.masks = 0
        try:
            card.prepare(board)
        except OSError as error:
            self.session.fail(error)

    def poll(self) -> int:
        """Do one job. Returns the microseconds until the next is due, unless a frame arrives first."""
        port = self._port
        collector = self.collector
        frame_id = port.receive()
        if frame_id >= 0:
            window, data, first_tick = collector.window, port.data, collector.tick
            heard = 0
            while frame_id >= 0:
                if frame_id < _STATUS_ID:
                    store(window, data, frame_id, first_tick)
                else:
                    self.roster.hear(frame_id & 7, frame_id >> 3 & 31, data)
                heard += 1
                frame_id = port.receive() if heard < 32 else -1
            self._quiet_us = ticks_add(ticks_us(), _NEXT_ANSWER_US)
            if self._listening and not self._calling and collector.answered():
                self._listening = False
        now_us = ticks_us()
        wait_us = _FRAME_US - self.clock.advance(now_us)
        if self._listening:
            left_us = ticks_diff(self._quiet_us, now_us)
            # Foreign traffic must not keep a round open for ever.
            if left_us <= 0 or (self.clock.tick - self._round_tick) & 0xFFFF > 1:
                self._listening = False
            elif port.buffered:
                wait_us = left_us
            else:
                return left_us

        for sampler in self._samplers:
            left_us = ticks_diff(sampler.due_us, now_us)
            if left_us <= 0:
                sampler.poll()
                return 0
            if left_us < wait_us:
                wait_us = left_us

        session = self.session
        try:
            if session.log.due and not self._listening:
                self._write()
            elif collector.segments and not session.log.full and collector.ready(self.clock.tick):
                self._take_frame()
            elif self._round_tick != self.clock.tick and not self._listening:
                self._begin_round()
            else:
                return wait_us
        except OSError as error:
            with unlocked:
                session.fail(error)
        return 0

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

    def _begin_round(self) -> None:
        clock = self.clock
        collector = self.collector
        session = self.session
        roster = self.roster
        if self._panel.button_changed((clock.tick - self._round_tick) & 0xFFFF):
            self._on_button(self._panel.pressed)
        if self._pose >= 0 and not session.phase:
            self._start()
        self._pose = -1
        if not session.phase:
            self._live.offer(0, IDLE, session.angles)
            watched = roster.present if self._watch_rounds else 0
            self._watch_rounds = max(0, self._watch_rounds - 1)
            if collector.segments != watched:
                collector.begin(clock.tick, watched)
                self.masks = 0
        lag = 0
        if collector.segments:
            lag = collector.plan(clock.tick, roster.fresh, roster.duplicated | roster.foreign)
        self._rounds = (self._rounds + 1) % (2 * _ROLL_CALL_ROUNDS)
        self._calling = self._rounds % _ROLL_CALL_ROUNDS == 0
        if self._rounds == 1:
            self._show()

        port = self._port
        frame = self._frame
        room = port.room()
        self._blocked_rounds = 0 if room else self._blocked_rounds + 1
        if self._blocked_rounds > _STALE_ROUNDS:
            self._blocked_rounds = 0
            drop_unsent(port)
        planned_tick = clock.tick
        phase_us = clock.advance(ticks_us())
        self._round_tick = clock.tick
        if room:
            protocol.pack_tick(
                frame, clock.tick, phase_us, lag + ticks_between(clock.tick, planned_tick), collector.wanted
            )
            port.send(protocol.TICK_ID, frame)
        if self._calling:
            self._call_roll(room > 1)
        elif roster.unrestored and room > 1:
            roster.pack_restore(frame, session.phase != 0)
            port.send(protocol.RESTORE_ID, frame)
        self._listening = self._calling or not collector.answered()
        self._quiet_us = ticks_add(ticks_us(), _FIRST_ANSWER_US)

    def _call_roll(self, can_send: bool) -> None:
        roster = self.roster
        frame = self._frame
        roster.pack_call(frame)
        if can_send:
            self._port.send(protocol.ROLL_CALL_ID, frame)
        for sampler, identity in self.sensors:
            identity.flags &= ~protocol.JUST_BOOTED
            identity.pack_status(frame, roster.page, self._port)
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
        self._edges_seen = self._edges_used = 0
        self.collector.begin(self.clock.tick, segments)
        with unlocked:
            session.start(segments, self._pose, self._log_id)
        if session.phase and self.own_troubles:
            session.note(events.CONFIG_DAMAGED)

    def _take_frame(self) -> None:
        collector = self.collector
        session = self.session
        if session.phase and self._edges_used < self._edges_seen:
            edge = self._edges[self._edges_used & 7]
            if ticks_between(collector.tick, edge >> 2) >= 0:
                self._edges_used += 1
                with unlocked:
                    if edge & 3 == _STOP:
                        session.stop()
                    elif edge & 3 == _REZERO:
                        session.rezero()
                    else:
                        session.button(edge & 1 == 1)
                return
        self.masks = collector.take()
        if session.phase:
            session.add(collector.records, self.masks)
            self._live.offer(session.log.frames - 1, session.phase, session.angles)
        if self._publishing and session.phase == RECORD:
            self._publish()

    def _publish(self) -> None:
        if ticks_between(self.clock.tick, self.collector.tick) >= _STALE_TICKS or self._port.room() < 3:
            return
        frame = self._frame
        for word in range(12):
            angle = protocol.PUBLISHED[word]
            value = self.session.angles[angle] if angle >= 0 else self.session.log.frames - 1
            frame[2 * word & 7] = value & 0xFF
            frame[2 * word + 1 & 7] = value >> 8 & 0xFF
            if word & 3 == 3:
                self._port.send(protocol.ANGLES_ID + (word >> 2), frame)

    def _write(self) -> None:
        # An empty FIFO rides out a stall of 400 ms.
        for sampler in self._samplers:
            if sampler.running:
                sampler.poll()
        began_us = ticks_us()
        self.session.log.write()
        took_us = ticks_diff(ticks_us(), began_us)
        if took_us > _STALL_US:
            self.session.note(events.CARD_STALLED, NO_SEGMENT, min(took_us // 1000, 32767))

    def _show(self) -> None:
        """Ten times a second: name what is wrong with the sensors, and drive the LEDs."""
        session = self.session
        roster = self.roster
        heard = troubles = 0
        for segment in range(7):
            found = roster.troubles(segment)
            troubles |= found
            heard += roster.present >> segment & 1
            if session.phase:
                found |= ((roster.present & ~session.segments) >> segment & 1) << events.JOINED_LATE
                session.note_once(found, segment)
        problem = problems.SENSOR if session.phase and session.absent else 0
        problem = max(problem, session.problem, problems.worst(troubles | self.own_troubles))
        # The phases are numbered like the panel's patterns: steady, flicker, slow.
        self._panel.show(-1 if session.rezeroing else -session.phase or heard, problem)
