"""A recorded session in memory: what the log reader returns and every analysis takes."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from limbfw.model import FRAME_RATE_HZ

Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]

GRAVITY = 9.80665
POSES = ("standing", "sitting", "lying")  # numbered as in limbfw.body.poses


@dataclass
class Track:
    """One segment's sensor, a row per frame, in the sensor's axes. Missing rows are NaN."""

    quat: Floats  # w x y z, sensor to z-up earth; each sensor has its own heading
    acc: Floats  # m/s², gravity included
    gyr: Floats  # °/s, less the stored calibration's bias
    clipped: Bools
    settling: Bools  # the filter had just started, with a new heading

    @property
    def present(self) -> Bools:
        return np.isfinite(self.acc[:, 0])


@dataclass(frozen=True)
class Event:
    """Something that the hub noticed. `name` is a constant of limbfw.events, in lower case."""

    time_s: float
    name: str
    segment: str | None = None
    value: int = 0


@dataclass
class Session:
    """Frames at a steady 100 Hz from time 0. Whatever was lost or never known is NaN."""

    name: str
    time_s: Floats
    tracks: dict[str, Track]
    # Degrees, every name of limbfw.model.ANGLES, as the hub computed them: NaN until alignment was complete.
    angles: dict[str, Floats]
    # "stand", "move" and "record", as far as the session got: (start, end) in seconds.
    phases: dict[str, tuple[float, float]] = field(default_factory=dict)
    # Per segment, a 3x3 matrix whose rows are the segment's forward, left and up axes in the sensor's axes.
    alignment: dict[str, Floats] = field(default_factory=dict)
    config: dict[str, Any] = field(default_factory=dict)
    calibrations: dict[str, dict[str, list[float]]] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    firmware_version: str = ""
    started: datetime | None = None  # None when the hub's clock was not set
    damaged_blocks: int = 0
    lost_spans: list[tuple[float, float]] = field(default_factory=list)  # frames that were in damaged blocks
    closed_cleanly: bool = True
    # Optional analogue inputs by name ("left_heel", "left_forefoot", "left_emg"), a value per frame; NaN where missing.
    analog: dict[str, Floats] = field(default_factory=dict)

    @property
    def duration_s(self) -> float:
        return len(self.time_s) / FRAME_RATE_HZ

    @property
    def label(self) -> str:
        return str(self.config.get("label", ""))

    @property
    def pose(self) -> str:
        """The pose in which the wearer kept still at the start: "standing", "sitting" or "lying"."""
        stored = [event.value for event in self.events if event.name == "record_began"]
        return POSES[stored[-1]] if stored and 0 <= stored[-1] < len(POSES) else POSES[0]
