"""All that the report says about one session, gathered from the analyses."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from limbfw.model import SEGMENTS
from limbnet.angles import best_angles
from limbnet.angles._offsets import applied_offsets
from limbnet.exercises import Definition
from limbnet.exercises._repetitions import ExerciseSet, find_sets
from limbnet.gait import find_strides
from limbnet.gait._figures import GaitSummary, summarise_gait
from limbnet.gait._strides import Stride
from limbnet.quality._findings import GAIT_KINDS, GAP_KINDS, assess, measured_angles
from limbnet.quality._types import Finding, Level, Span
from limbnet.report._extras import extras
from limbnet.report.packing import STEPS_PER_DEG
from limbnet.session import Floats, Session

_DEEP_HIP_DEG = 60  # walking and stairs stay under it


@dataclass(frozen=True)
class Summary:
    name: str
    label: str
    started: datetime | None
    duration_s: float
    firmware_version: str
    segments: tuple[str, ...]
    phases: dict[str, Span]
    stand_offsets_deg: dict[str, float]
    angles: dict[str, Floats]  # only those that were measured
    extremes_deg: dict[str, tuple[int, int]]
    findings: list[Finding]
    strides: list[Stride]
    gait: GaitSummary | None
    sets: list[ExerciseSet]
    pose: str = "standing"
    reprocessed: bool = False  # otherwise the angles are the hub's
    extras: dict[str, Any] = field(default_factory=dict)  # what report/_extras.py took from the sensor values

    @property
    def level(self) -> Level:
        return max((finding.level for finding in self.findings), default=Level.NOTE)

    @property
    def hip_bent_deeply(self) -> bool:
        hips = (most for name, (_, most) in self.extremes_deg.items() if name.endswith("hip_flexion"))
        return max(hips, default=0) > _DEEP_HIP_DEG

    def doubts(self, angle: str, *, extremes: bool = False, span: Span | None = None) -> list[int]:
        """The numbers of the findings that touch an angle, ever or within `span`. A gap touches only extremes."""
        start, end = span or (0.0, self.duration_s)
        return [
            number
            for number, finding in enumerate(self.findings, 1)
            if angle in finding.angles
            and (extremes or finding.kind not in GAP_KINDS)
            and (not finding.passing or any(first <= end and start <= last for first, last in finding.spans))
        ]

    def gait_doubts(self, side: str) -> list[int]:
        """The numbers of the findings that touch a leg's gait figures."""
        sources = {f"{side}_{stride.source}" for stride in self.strides if stride.side == side}
        return [
            number
            for number, finding in enumerate(self.findings, 1)
            if (finding.gait or finding.kind in GAIT_KINDS) and sources.intersection(finding.segments or sources)
        ]


def _extremes_deg(degrees: Floats) -> tuple[int, int]:
    """Rounded as the curves round them, first to their resolution, so that table and curves agree."""
    steps = np.round(np.array([np.nanmin(degrees), np.nanmax(degrees)]) * STEPS_PER_DEG)
    least, most = np.trunc(steps / STEPS_PER_DEG + np.copysign(0.5, steps))
    return int(least), int(most)


def summarise(
    session: Session, offsets: Mapping[str, float] | None = None, definitions: Mapping[str, Definition] | None = None
) -> Summary:
    session = best_angles(session, offsets)
    angles = session.angles
    measured = measured_angles(session)
    strides = find_strides(session)
    sets = find_sets(session, angles, strides, definitions=definitions)
    offsets = applied_offsets(session)
    return Summary(
        name=session.name,
        label=session.label,
        started=session.started,
        duration_s=session.duration_s,
        firmware_version=session.firmware_version,
        segments=tuple(name for name in SEGMENTS if name in session.tracks and session.tracks[name].present.any()),
        phases=session.phases,
        stand_offsets_deg={name: offsets[name] for name in measured if name in offsets},
        angles=measured,
        extremes_deg={name: _extremes_deg(degrees) for name, degrees in measured.items()},
        findings=assess(session, measured, strides),
        strides=strides,
        gait=summarise_gait(session, strides, angles),
        sets=sets,
        pose=session.pose,
        reprocessed=session.reprocessed,
        extras=extras(session, strides, sets),
    )
