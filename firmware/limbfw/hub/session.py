"""A session, from the press that opens its log to the press that closes it: stand, move, record."""

import gc
import random
import time
from array import array

from micropython import const

from limbfw import VERSION, events, problems
from limbfw.body import Body
from limbfw.body.poses import ANY_POSE, STAND_FRAMES
from limbfw.heap import unlocked
from limbfw.model import ANGLE_MISSING, ANGLES, IDLE, MOVE, PHASES, RECORD, SEGMENTS, STAND
from limbfw.storage import card
from limbfw.storage.layout import NO_SEGMENT
from limbfw.storage.writer import LogWriter

_TYPING = const(False)
if _TYPING:
    from typing import Any

    from limbfw.hub.roster import Roster

_TAP_FRAMES = const(30)  # a longer press is a hold
_REZERO_HOLD_FRAMES = const(200)
_RESTLESS_FRAMES = const(1500)
_LONGEST_MOVE_FRAMES = const(4500)


class Session:
    """Methods that write raise OSError when the card fails; the hub then calls `fail`.

    `start`, `button`, `stop` and `fail` allocate.
    """

    def __init__(self, board: "Any", config: dict, roster: "Roster") -> None:
        self.phase = IDLE
        self.log = LogWriter()
        self.body = Body(config, self.note)
        self.problem = 0  # the worst since this session began, as a count of blinks
        self.absent = 0
        self.rezeroing = 0  # frames left in which the wearer may stand still again
        self.segments = self._pressed_at = self._held = self._began_at = 0
        self._by_button = self._hands_free = self._measuring = False
        self._no_angles = array("h", [ANGLE_MISSING] * len(ANGLES))
        self.angles = self._no_angles
        self._board = board
        self._config = config
        self._roster = roster
        self._noted = [0] * len(SEGMENTS)  # masks of event codes

    def start(self, segments: int, pose: int = -1, log_id: int = 0) -> None:
        """Stays idle, with a problem to show, if there is nothing to record.

        With no pose, the button has just gone down. With one, nobody is at the button, and the hub finds the phases.
        """
        self.problem = 0
        if not segments:
            self.problem = problems.SENSOR
            return
        card.prepare(self._board)
        self.log.open(card.create_log(), log_id or random.getrandbits(30), segments)
        self.segments = segments
        self.body.pose = ANY_POSE if pose < 0 else pose
        self._hands_free = pose >= 0
        self._started = time.localtime()[:6]
        self._describe()
        self.absent = 0
        self._noted = [0] * len(SEGMENTS)
        self._pressed_at = self._held = 0
        self._enter(STAND)
        if pose < 0:
            self.button(True)

    def button(self, pressed: bool) -> None:
        """A tap stops the session. A phase set to "button" lasts as long as the button is held.

        While recording, a hold of 2 s asks for a new zero, so any shorter press stops the session as it ends.
        """
        if pressed:
            self._pressed_at = self.log.frames
            if self.phase == RECORD:
                self._held = _REZERO_HOLD_FRAMES
            elif self._by_button:
                self._begin()
        elif self._held:
            self.stop()
        elif self.log.frames - self._pressed_at >= _TAP_FRAMES:
            if self._by_button and self._measuring:
                self._end()
        else:
            if self._by_button:
                self._measuring = False
            if self._pressed_at:
                self.stop()

    def rezero(self) -> None:
        """Take the next two still seconds as a new zero. Does nothing unless recording."""
        if self.phase == RECORD:
            self.body.rezero()
            self.rezeroing = self.body.rezeroing

    def add(self, records: array, masks: int) -> None:
        """Take in the next frame."""
        present = masks & 0x7F
        if self.segments ^ present != self.absent or masks & 0x7F00:
            self._note_changes(present, masks >> 8 & 0x7F)
        phase = self.phase
        if phase == RECORD:
            self.rezeroing = self.body.update(records, present, masks >> 16)
        self.log.add_frame(masks, phase, self.angles, records)
        if phase == RECORD:
            if self._held:
                self._held -= 1
                if not self._held:
                    self.rezero()
            return
        # Also while waiting for the button, so that no restart of a sensor goes unseen.
        enough = phase == MOVE and self.body.add_move(records, present, masks >> 16)
        if not self._measuring:
            return
        waited = self.log.frames - self._began_at
        if phase == STAND:
            still = self.body.add_stand(records, present)
            if self._by_button:
                return
            if still >= STAND_FRAMES:
                self.log.add_event(events.STAND_BEGAN, NO_SEGMENT, still)
                if self.problem == problems.MOVED:
                    self.problem = 0
                with unlocked:
                    self._end()
            elif waited == _RESTLESS_FRAMES:
                self.note(events.MOVED_DURING_STAND)
        elif (enough or waited >= _LONGEST_MOVE_FRAMES) and not self._by_button:
            with unlocked:
                self._end()

    def note(self, code: int, segment: int = NO_SEGMENT, value: int = 0) -> None:
        """Name something in the log, and on the red LED if it is a problem."""
        self.log.add_event(code, segment, value)
        self.problem = max(self.problem, problems.OF_EVENT.get(code, 0))

    def note_once(self, codes: int, segment: int) -> None:
        """Note each event of the mask `codes` that is new for this segment."""
        codes &= ~self._noted[segment]
        self._noted[segment] |= codes
        code = 0
        while codes:
            if codes & 1:
                self.note(code, segment)
            codes >>= 1
            code += 1

    def stop(self) -> None:
        if self.phase == MOVE:
            self._end()
        # Once more, so that damage to the first blocks costs nothing.
        self._describe()
        self.log.add_event(events.CLOSED)
        self.log.close()
        self._enter(IDLE)

    def fail(self, error: OSError) -> None:
        self.problem = problems.CARD
        if self.log.file:
            self.log.add_event(events.CARD_FULL if error.args[0] == card.ENOSPC else events.NO_CARD)
            self.log.abandon()
            card.unmount()
        self._enter(IDLE)

    def _enter(self, phase: int) -> None:
        self.phase = phase
        self.angles = self.body.angles if phase == RECORD else self._no_angles
        self._measuring = False
        self.rezeroing = 0
        aligning = phase in (STAND, MOVE)
        self._by_button = aligning and not self._hands_free and self._config[PHASES[phase]] == "button"
        if aligning and not self._by_button:
            self._begin()
        gc.collect()

    def _begin(self) -> None:
        self._measuring = True
        self._began_at = self.log.frames
        if self.phase == STAND:
            self.body.begin_stand(not self._by_button)
        else:
            self.body.begin_move()
        self.log.add_event(events.STAND_BEGAN if self.phase == STAND else events.MOVE_BEGAN)

    def _end(self) -> None:
        standing = self.phase == STAND
        if not standing and not self._measuring:
            self.body.begin_move()
        if standing:
            self.body.end_stand(self.segments)
            self.log.add_event(events.STAND_ENDED)
        else:
            self.body.end_move()
            self.log.add_event(events.RECORD_BEGAN, NO_SEGMENT, self.body.pose)
        self._enter(self.phase + 1)
        if not standing:
            self._describe_alignment()

    def _note_changes(self, present: int, clipped: int) -> None:
        absent = self.segments ^ present
        for segment in range(len(SEGMENTS)):
            if (absent ^ self.absent) >> segment & 1:
                self.note(events.SEGMENT_LOST if absent >> segment & 1 else events.SEGMENT_BACK, segment)
            if clipped >> segment & 1:
                self.note_once(1 << events.CLIPPING, segment)
        self.absent = absent

    def _describe(self) -> None:
        write = self.log.write_text
        config = dict(self._config)
        for bulky in ("mounting", "stand_offsets_deg", "label"):
            write({"config": {bulky: config.pop(bulky)}})
        write({"firmware": VERSION, "started": self._started, "config": config})
        for segment, name in enumerate(SEGMENTS):
            if self.segments >> segment & 1:
                write({"sensors": {name: self._roster.describe(segment)}})
        # A log holds the axes from before any new zero: the host finds the later ones from the stands.
        if self.phase == RECORD and not self.body.rezeroed:
            self._describe_alignment()

    def _describe_alignment(self) -> None:
        for name, axes in self.body.describe().items():
            self.log.write_text({"alignment": {name: axes}})
