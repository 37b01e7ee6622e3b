"""The virtual board's wearer, doing what the page asks of a patient."""

import threading
import time

from limbnet.app._activities import Activity
from limbnet.simulation import wearer
from limbnet.simulation.virtual_board import VirtualBoard
from limbnet.simulation.virtual_board._plan import Performance

_REPETITIONS = 10
_BEYOND_TARGET_DEG = 6
_LARGEST_DEG = 125
_STIR_EVERY_S = 10


def _set_of(activity: Activity, count: int) -> Performance:
    size_deg = None
    if activity.target_deg is not None and not activity.target_is_below:
        size_deg = min(_LARGEST_DEG, max(0, activity.target_deg) + _BEYOND_TARGET_DEG)
    one, whole = (
        wearer.exercise(activity.name, each, activity.side or "both", size_deg, hold_s=min(activity.hold_s, 10) + 0.3)
        for each in (1, count)
    )
    # Getting into position takes about as long as getting out of it, which places the first repetition.
    period_s = (whole.duration_s - one.duration_s) / (count - 1)
    late_s = [(one.duration_s + period_s) / 2 - 0.6 + index * period_s for index in range(count)]
    return Performance([whole], cuts_s=[(moment_s, late_s[-1]) for moment_s in late_s[:-1]])


class DemoWearer:
    def __init__(self, board: VirtualBoard, repetitions: int = _REPETITIONS) -> None:
        self._board = board
        self._repetitions = repetitions
        self._posed = False
        self._asked_at = -float(_STIR_EVERY_S)
        self._lock = threading.Lock()

    def _ask(self, performance: Performance | None) -> None:
        with self._lock:
            self._posed = bool(performance and performance.pause_s)
            self._asked_at = time.monotonic()
            self._board._perform(performance)

    def stir(self) -> None:
        """So that each sensor can be seen to move."""
        if not self._posed and time.monotonic() - self._asked_at > _STIR_EVERY_S:
            bends = {f"{side}_{angle}": 30.0 for side in ("left", "right") for angle in ("hip_flexion", "knee_flexion")}
            self._ask(Performance([wearer.stand(1), wearer.held(bends | {"lean": 12}, 0.1, move_s=1)]))

    def take_pose(self, pose: str) -> None:
        there, back = wearer.change_posture("standing", pose), wearer.change_posture(pose, "standing")
        move: list[wearer.Activity] = [wearer.Walk(10)] if pose == "standing" else [wearer.alignment_move(pose)] * 2
        pause_s = there.duration_s + 0.2
        after_s = pause_s + 1 + sum(each.duration_s for each in move)
        activities = [there, wearer.still(1.2, pose), *move, wearer.still(0.5, pose), back]
        self._ask(Performance(activities, pause_s, [(pause_s + 0.5, after_s + 0.2)]))

    def move(self) -> None:
        if not self._posed:  # the button started the session
            self.take_pose("standing")
        self._posed = False
        self._board._go_on()

    def walk(self) -> None:
        self._ask(Performance([wearer.Walk(20, turns=[(9, 180)], limp=0.04)]))

    def perform(self, activity: Activity | None) -> None:
        """Of an exercise that the clinic has defined, the wearer knows nothing."""
        if activity and activity.name in wearer.TESTS:
            self._ask(Performance([wearer.clinical_test(activity.name)]))
        else:
            self._ask(_set_of(activity, self._repetitions) if activity and activity.name in wearer.EXERCISES else None)
