"""The movements that a report shows, and the sensors that each one needs."""

from collections.abc import Collection

from limbfw.model import ANGLES, SEGMENTS

SIDES = ("left", "right")
SAGITTAL = ("hip_flexion", "knee_flexion", "ankle_dorsiflexion")
MOVEMENTS = (*SAGITTAL, "hip_adduction", "hip_rotation")
# Without a compass, slow true rotation cannot be told from gyro drift.
LOW_CONFIDENCE = ("hip_rotation",)


def segments_of(angle: str) -> tuple[str, str]:
    side, joint, _ = angle.split("_")
    thigh, shank, foot = (f"{side}_{part}" for part in ("thigh", "shank", "foot"))
    return {"hip": ("pelvis", thigh), "knee": (thigh, shank), "ankle": (shank, foot)}[joint]


def in_order(segments: Collection[str | None]) -> tuple[str, ...]:
    return tuple(segment for segment in SEGMENTS if segment in segments)


def angles_using(segments: Collection[str]) -> frozenset[str]:
    return frozenset(angle for angle in ANGLES if any(segment in segments for segment in segments_of(angle)))


def movements_in(angles: Collection[str]) -> list[str]:
    return [movement for movement in MOVEMENTS if any(f"{side}_{movement}" in angles for side in SIDES)]


def sides_in(angles: Collection[str]) -> list[str]:
    return [side for side in SIDES if any(angle.startswith(side) for angle in angles)]


def shows_gait(segments: Collection[str]) -> bool:
    return any(segment.endswith(("shank", "foot")) for segment in segments)
