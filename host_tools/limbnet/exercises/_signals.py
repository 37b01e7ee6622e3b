"""The quantities that an exercise can be defined on: joint angles, and how each segment lies to the vertical."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from limbnet.angles._alignment import in_segment_axes
from limbnet.angles._anatomy import segments_of
from limbnet.gait._strapdown import FORWARD, LEFT, UP, vertical
from limbnet.session import Floats, Session

SIDES = ("left", "right")
OTHER = "other_"  # before a signal's name: the same on the leg that does not work
_JOINTS = {
    "hip_flexion": ("hip_flexion", 1),
    "hip_extension": ("hip_flexion", -1),
    "hip_adduction": ("hip_adduction", 1),
    "hip_abduction": ("hip_adduction", -1),
    "hip_rotation": ("hip_rotation", 1),
    "knee_flexion": ("knee_flexion", 1),
    "ankle_dorsiflexion": ("ankle_dorsiflexion", 1),
    "ankle_plantarflexion": ("ankle_dorsiflexion", -1),
}


def _tilt(up: Floats) -> Floats:
    return np.degrees(np.arctan2(np.hypot(up[:, FORWARD], up[:, LEFT]), up[:, UP]))


def _forward(up: Floats) -> Floats:
    """How far a hanging segment has swung forward. The cut in the angle is put where no leg goes."""
    return (np.degrees(np.arctan2(up[:, FORWARD], up[:, UP])) + 150) % 360 - 150


def _outward(up: Floats) -> Floats:
    return np.degrees(np.arcsin(up[:, LEFT].clip(-1, 1)))


def _roll(up: Floats) -> Floats:
    return (np.degrees(np.arctan2(up[:, LEFT], up[:, FORWARD])) + 110) % 360 - 110


class _Lean(NamedTuple):
    parts: tuple[str, ...]
    of: Callable[..., Floats]  # from each part's vertical, mirrored on the right so that "left" is outward


_LEANS = {
    "thigh_tilt": _Lean(("thigh",), _tilt),
    "thigh_forward": _Lean(("thigh",), _forward),
    "thigh_back": _Lean(("thigh",), lambda up: -_forward(up)),
    "thigh_outward": _Lean(("thigh",), _outward),
    "thigh_roll": _Lean(("thigh",), _roll),
    "leg_raise": _Lean(("thigh",), lambda up: _tilt(up) - 90),
    "shank_tilt": _Lean(("shank",), _tilt),
    "shank_lean": _Lean(("shank",), lambda up: -_forward(up)),
    "heel_lift": _Lean(("foot",), lambda up: -_forward(up)),
    "pelvis_lean": _Lean(("pelvis",), lambda up: -_forward(up)),
    "heel_drop": _Lean(("thigh", "shank"), lambda thigh, shank: 50 * (thigh[:, UP] + shank[:, UP])),
}
SIGNALS = (*_JOINTS, *_LEANS)


def other_side(side: str) -> str:
    return SIDES[side == SIDES[0]]


def _own(signal: str, side: str) -> tuple[str, str]:
    return (signal.removeprefix(OTHER), other_side(side)) if signal.startswith(OTHER) else (signal, side)


def segments_behind(signal: str, side: str) -> tuple[str, ...]:
    signal, side = _own(signal, side)
    if signal in _JOINTS:
        return segments_of(f"{side}_{_JOINTS[signal][0]}")
    return tuple(part if part == "pelvis" else f"{side}_{part}" for part in _LEANS[signal].parts)


def angle_behind(signal: str, side: str) -> str:
    """The joint angle whose data quality is also this signal's."""
    signal, side = _own(signal, side)
    nearest = {"thigh": "knee_flexion", "shank": "knee_flexion", "foot": "ankle_dorsiflexion", "pelvis": "hip_flexion"}
    return f"{side}_{_JOINTS[signal][0] if signal in _JOINTS else nearest[_LEANS[signal].parts[0]]}"


@dataclass
class Signals:
    """A series of frames. Every signal is NaN where its sensors are missing."""

    time_s: Floats
    angles: Mapping[str, Floats]
    verticals: Mapping[str, Floats]  # per segment: the direction "up" in its forward, left and up axes
    _computed: dict[tuple[str, str], Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, session: Session, angles: Mapping[str, Floats]) -> "Signals":
        # Before the stand the sensors are still being put on, and no segment has its zero.
        early = session.time_s < session.phases.get("stand", (0.0,))[0]
        verticals = {}
        for name, track in session.tracks.items():
            if track.present.any():
                verticals[name] = vertical(in_segment_axes(session, name).quat).astype(np.float32)
                verticals[name][early | track.settling[:]] = np.nan
        return cls(session.time_s, angles, verticals)

    def __call__(self, signal: str, side: str) -> Floats:
        key = _own(signal, side)
        if key not in self._computed:
            self._computed[key] = self._compute(*key)
        return self._computed[key]

    def _compute(self, signal: str, side: str) -> Floats:
        unknown = np.full(len(self.time_s), np.nan)
        if signal in _JOINTS:
            angle, sign = _JOINTS[signal]
            return sign * self.angles.get(f"{side}_{angle}", unknown)
        segments = segments_behind(signal, side)
        if not all(segment in self.verticals for segment in segments):
            return unknown
        mirror = np.array([1, 1 if side == "left" else -1, 1], np.float32)
        return _LEANS[signal].of(*(self.verticals[segment] * mirror for segment in segments))

    def measures(self, signal: str, side: str) -> bool:
        return bool(np.isfinite(self(signal, side)).any())

    def rows(self, start_s: float, end_s: float) -> slice:
        return slice(int(self.time_s.searchsorted(start_s)), int(self.time_s.searchsorted(end_s, "right")))
