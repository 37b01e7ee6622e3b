"""What the body diagram says of each sensor: heard, calibrated, moving, and the worst that is wrong with it."""

import math
from collections import deque
from typing import Any

from limbfw.model import SEGMENTS
from limbnet.device._hub_packets import Frame, Status

_RECENT_FRAMES = 20
_MOVING_G = 0.1  # a tilt of 6°; a person standing still sways by about one
_NOT_CALIBRATED = ("calibration_damaged", "uncalibrated")
# The worst first. Each has its remedy in the wording.
TROUBLES = (
    "duplicate_segment",
    "protocol_mismatch",
    "sensor_fault",
    "sensor_frozen",
    "config_damaged",
    *_NOT_CALIBRATED,
    "bus_off",
)


class SensorWatch:
    def __init__(self) -> None:
        self._recent: dict[str, deque[tuple[float, ...]]] = {name: deque(maxlen=_RECENT_FRAMES) for name in SEGMENTS}
        self._moved: set[str] = set()
        self._phase = 0

    def add(self, frame: Frame) -> None:
        if frame.phase != self._phase:
            self._moved.clear()
        for name, recent in self._recent.items():
            value = frame.directions.get(name) or frame.acc_g.get(name)
            if not value or frame.phase != self._phase:
                recent.clear()
            if value:
                recent.append(value)
        self._phase = frame.phase

    def _moving(self, name: str) -> bool:
        recent = self._recent[name]
        return any(math.dist(value, recent[-1]) > _MOVING_G for value in recent)

    def describe(self, status: Status) -> dict[str, dict[str, Any]]:
        sensors = {}
        for name in SEGMENTS:
            heard, troubles = name in status.heard, status.troubles.get(name, ())
            trouble = next((each for each in TROUBLES if each in troubles), None)
            if status.phase and heard != (name in status.logged):
                trouble = "joined_late" if heard else "segment_lost"
            if moving := self._moving(name):
                self._moved.add(name)
            sensors[name] = {
                "heard": heard,
                "calibrated": heard and not any(each in troubles for each in _NOT_CALIBRATED),
                "moving": moving,
                "moved": heard and name in self._moved,
                "trouble": trouble,
            }
        return sensors
