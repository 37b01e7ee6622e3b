"""The wearer's body as the hub sees it: what happens in every frame of the stand, the move and the recording."""

import sys
from array import array

from micropython import const

from limbfw import events, model
from limbfw.body import headings, joints, sums
from limbfw.body.joints import BIAS, ZERO, find_cardan_vectors, find_motion, find_poses, follow_headings, measure_angles
from limbfw.body.poses import ANY_POSE, STAND_FRAMES
from limbfw.heap import stepper, unlocked
from limbfw.storage.layout import NO_SEGMENT

_TYPING = const(False)
if _TYPING:
    from typing import Any, Callable  # noqa: UP035

_LATE_STAND_FRAMES = const(50)
_TREMOR_FRAMES = const(500)  # after waiting this long for stillness, a tremor no longer counts as movement
_REZERO_FRAMES = const(3000)
_MOVE_PACE = const(1500)  # 5 s of brisk movement or 7.5 s of slow, once every thigh and shank has moved
_LONGEST_MOVE_PACE = const(4500)  # when one never does
_IN_START_POSE = const(16225)  # cos 8°
_STILL_RATE = const(30)  # 15 °/s


class Body:
    """Call begin_, add_ and end_stand, the same for move, then update. `note` is given each event, segment and value.

    add_*, update and rezero do not allocate, but for the moment in which a segment gets a new zero or new axes.
    """

    def __init__(self, config: dict, note: "Callable" = lambda code, segment, value=0: None) -> None:
        self.config = config
        self.note = note
        self.pose = self.zero_pose = ANY_POSE  # at the start, and at the latest zero
        self.angles = array("h", [model.ANGLE_MISSING] * len(model.ANGLES))
        self.start_angles = array("h", [0] * len(model.ANGLES))
        self.state = array("i", bytes(4 * 7 * joints.ROW))
        self.rows = [memoryview(self.state)[segment * joints.ROW :][: joints.ROW] for segment in range(7)]
        self.vectors = array("i", bytes(4 * 3 * len(model.ANGLES)))
        self.stand = array("i", bytes(4 * 7 * sums.STAND_SLOTS))
        self.move = array("i", bytes(4 * 7 * sums.MOVE_SLOTS))
        self._masks = array("B", (0, 0))  # aligned segments that are present, and joints that are known
        self.records = self.angles  # the last frame of a stand
        self.begin_stand(config["stand"] == "auto")

    def begin_stand(self, auto: bool) -> None:
        # Masks of segments.
        self.segments = 0  # giving angles
        self.unzeroed = 0  # waiting for a still moment in the starting pose
        self.unshown = 0  # waiting for steps to show their axes
        self.credible = 0  # gravity agreed with the stated mounting
        self.roughly_level = 0  # levelled by their mean in walking
        self.reclined = 0  # pointing their forward axis up in the starting pose, once the move has ended
        self.awaited = 0  # the move waits for them
        self.present = self.seen = self.moving = self.lost = 0
        self.rezeroing = 0  # frames for which a new zero will still be awaited
        self.rezeroed = self.pose_guessed = False
        self.still_frames = self.tries = self._waited = self._pace = 0
        self._stepped = False
        self.auto = auto
        self._review = stepper(headings.reviews(self.rows, self.vectors, self._masks))

    def add_stand(self, records: array, present: int) -> int:
        """Returns the number of frames for which everyone has now been still."""
        self.records = records
        self.present = present
        if present & ~self.seen:
            self.seen |= present
            self.still_frames = 0
        restart = self._waited == 0 or (self.auto and self.still_frames == 0)
        self._waited += 1
        moving = sums.add_stand(
            self.stand, records, present, restart, 4 * (self.auto and self._waited > _TREMOR_FRAMES)
        )
        if moving:
            self.moving = moving
            self.still_frames = 0
        elif present:
            self.still_frames += 1
        return self.still_frames

    def end_stand(self, worn: int = 0) -> None:
        """`worn` are the segments that ought to have been there."""
        self.seen |= worn
        _alignment().end_stand(self)
        self.begin_move()

    def begin_move(self) -> None:
        self._pace = self.lost = 0
        for slot in range(7 * sums.MOVE_SLOTS):
            self.move[slot] = ZERO

    def add_move(self, records: array, present: int, settling: int = 0) -> bool:
        """Returns whether enough movement has been seen."""
        present = self._follow(records, present, settling)
        self.lost |= ~present
        self._pace += sums.add_move(self.move, self.state, present)
        if self._pace < _MOVE_PACE:
            return False
        for segment in range(7):
            if self.awaited >> segment & 1 and self.move[segment * sums.MOVE_SLOTS] < ZERO + 2 * sums.ENOUGH_PATH:
                return self._pace >= _LONGEST_MOVE_PACE
        return True

    def end_move(self) -> None:
        _alignment().end_move(self)
        self.begin_move()

    def update(self, records: array, present: int, settling: int) -> int:
        """Returns the frames for which a new zero will still be awaited."""
        present = self._follow(records, present, settling)
        vectors = self.vectors
        find_cardan_vectors(self.state, vectors, self._masks[1])
        measure_angles(vectors, self.angles)
        event = self._review()
        if event:
            self.note(event >> 3, event & 7)
        if self.unshown or self.unzeroed & ~self.segments:
            self._await_steps(present)
        return self.rezeroing

    def rezero(self) -> None:
        """Take the next two still seconds, standing or in the starting pose, as the new zero."""
        self.rezeroing = _REZERO_FRAMES
        self.still_frames = self._waited = 0
        self.note(events.REZERO_BEGAN, NO_SEGMENT)

    def read_directions(self, out: array) -> None:
        """Write 21 int16 without allocating: for each segment, how far its forward, left and up axes point up, Q14."""
        joints.read_directions(self.state, out)

    def axes_of(self, segment: int) -> list:
        """A segment's forward, left and up axes, in its sensor's axes."""
        return [(value - BIAS) / 16384 for value in self.rows[segment][joints.AXES : joints.GYR_ZERO]]

    def describe(self) -> dict:
        return {name: self.axes_of(index) for index, name in enumerate(model.SEGMENTS) if self.segments >> index & 1}

    def _follow(self, records: array, present: int, settling: int) -> int:
        state, masks = self.state, self._masks
        present = find_poses(state, records, present)
        find_motion(state, records, present)
        masks[0] = aligned = present & self.segments
        masks[1] = follow_headings(state, aligned, settling)
        if self.rezeroing:
            self._await_rezero(records, present)
        elif self.unzeroed & present:
            self._await_late_zero(records, present)
        return present

    def _await_rezero(self, records: array, present: int) -> None:
        self.rezeroing -= 1
        if self.add_stand(records, present) >= STAND_FRAMES:
            with unlocked:
                _alignment().rezero(self)
        elif not self.rezeroing:
            self.note(events.MOVED_DURING_STAND, NO_SEGMENT)

    def _await_late_zero(self, records: array, present: int) -> None:
        """A segment that missed the stand takes its zero while all are still, and the others as they were then."""
        for segment in range(7):
            row = self.rows[segment]
            moved = row[joints.UP + (0 if self.reclined >> segment & 1 else 2)] < BIAS + _IN_START_POSE
            turning = abs(row[joints.RATE + 1] - BIAS) > _STILL_RATE
            if present >> segment & 1 and (turning or (moved and not self.unzeroed >> segment & 1)):
                return
        if self.add_stand(records, present & self.unzeroed) >= _LATE_STAND_FRAMES:
            self.present = present
            with unlocked:
                _alignment().zero_late(self)

    def _await_steps(self, present: int) -> None:
        """Go on with the move for the segments that it left open. Feet may also show their axes in heel raises."""
        move = self.move
        self._pace += sums.add_move(move, self.state, present)
        if self._pace < _MOVE_PACE:
            return
        stepping = sums.is_stepping(move)
        feet_moved = max(move[3 * sums.MOVE_SLOTS], move[6 * sums.MOVE_SLOTS]) > ZERO + sums.ENOUGH_PATH
        if stepping or (feet_moved and not self.reclined):
            self.tries = self.tries * (stepping == self._stepped) + 1
            self._stepped = stepping
            # Ever more rarely, while the movement stays the same.
            if not self.tries & self.tries - 1:
                with unlocked:
                    _alignment().align_late(self)
        self.begin_move()


def _alignment() -> "Any":
    """That module, for one use. A board reads it anew each time: a Pyboard cannot spare its 7 KB for good."""
    from limbfw.body import alignment

    if sys.implementation.name == "micropython":
        for name in ("alignment", "axes", "verdicts"):
            del sys.modules["limbfw.body." + name]
            delattr(sys.modules["limbfw.body"], name)
    return alignment
