"""The visit that the hub is recording: its goniometer readings, the activity that runs, and what has been counted."""

import math
from dataclasses import asdict, replace
from typing import Any, Protocol

from limbfw.model import MOVE
from limbnet.app._activities import Activity, Catalogue
from limbnet.app._records import Records, Visit
from limbnet.device._hub_packets import Frame, Status

POSES = ("standing", "sitting", "lying")
_COUNTDOWN_S = 3.0
_LONGEST_GAP_S = 1.0  # a whole repetition may hide in a longer one


class Wearer(Protocol):
    """The demo's, who is told what the page asks of a patient."""

    def take_pose(self, pose: str) -> None: ...
    def move(self) -> None: ...
    def perform(self, activity: Activity | None) -> None: ...


def _rounded(value: float, digits: int) -> float | None:
    return round(value, digits) if math.isfinite(value) else None


class LiveVisit:
    """Stores whatever its page would need if the app were started again."""

    def __init__(self, records: Records, catalogue: Catalogue, row: Visit, wearer: Wearer | None = None) -> None:
        self.id, self.log_id = row.id, row.log_id
        self._records = records
        self._catalogue = catalogue
        self._wearer = wearer
        self._status: Status | None = None
        self._kept: dict[str, Any] = {
            "marked": {},
            "done": [],
            "running": None,
            "stopped": False,
            "pose": None,
        } | row.live
        running = self._kept["running"]
        self.activity = running and Activity(**running["activity"])
        self._counter = self.activity and catalogue.counter(self.activity)
        self._counted_before = running and running["count"]
        self._time_s = -math.inf
        self.refresh(row)
        self._gauge = self.activity and catalogue.gauge(self.activity, self._affected)

    @property
    def pose(self) -> str | None:
        return self._kept["pose"]

    def refresh(self, row: Visit) -> None:
        self._row = row
        patient = self._records.patient(row.patient_id) if row.patient_id else None
        self._name: str | None = patient.name if patient else None
        self._affected = patient.side if patient else "none"

    def _keep(self, **changes: Any) -> None:
        kept = self._kept | changes
        if kept != self._kept:
            self._kept = kept
            self._records.change_visit(self.id, live=kept)

    def follow(self, status: Status) -> None:
        if self._wearer and status.phase == MOVE and not (self._status and self._status.phase == MOVE):
            self._wearer.move()
        self._status = status
        self._keep(pose=POSES[status.pose] if status.pose < len(POSES) else self.pose)

    def unmarked_offsets(self) -> dict[str, float]:
        return {name: value for name, value in self._row.offsets.items() if self._kept["marked"].get(name) != value}

    def marked(self, offsets: dict[str, float]) -> None:
        self._keep(marked=self._kept["marked"] | offsets)

    def stopped(self) -> None:
        self._keep(stopped=True)

    def choose(self, activity: Activity | None) -> None:
        done = self._kept["done"]
        if running := self._kept["running"]:
            done = [*done, running["activity"] | {key: running[key] for key in ("count", "interrupted")}]
        self.activity, self._counter = activity, activity and self._catalogue.counter(activity)
        self._gauge = activity and self._catalogue.gauge(activity, self._affected)
        self._counted_before = 0 if self._counter else None
        go_s = (self._status.time_s if self._status else 0) + _COUNTDOWN_S
        running = activity and {
            "activity": asdict(activity),
            "go_s": go_s,
            "count": self._counted_before,
            "interrupted": False,
        }
        self._keep(done=done, running=running)

    def retarget(self, target_deg: float) -> None:
        self.activity = replace(self.activity, target_deg=target_deg)
        self._keep(running=self._kept["running"] | {"activity": asdict(self.activity)})

    def add(self, frame: Frame) -> dict[str, Any]:
        """Returns the frame as the page draws it."""
        assert self._status
        angles = dict(frame.angles_deg)
        for name, degrees in self._row.offsets.items() if self._status.zeroed_in_pose else ():
            angles[name] += degrees - self._status.start_angles_deg[name]
        shown: dict[str, Any] = {
            "t": frame.time_s,
            "angles": {name: _rounded(degrees, 1) for name, degrees in angles.items()},
            "up": {name: [round(part, 3) for part in parts] for name, parts in frame.directions.items()},
        }
        if self.activity:
            shown |= {"activity": self._number(), "count": None, "value": None}
        if counter := self._counter:
            counter.add(frame.time_s, angles, frame.directions)
            running, count = self._kept["running"], self._counted_before + counter.count
            interrupted = running["interrupted"] or frame.time_s - self._time_s > _LONGEST_GAP_S
            self._keep(running=running | {"count": count, "interrupted": interrupted})
            if self._gauge:
                self._gauge.add(frame.time_s, angles, frame.directions)
            gauge = self._gauge if self._gauge and math.isfinite(self._gauge.value_deg) else counter
            shown |= {"count": count, "in_position": bool(counter.in_position)}
            shown |= {"value": _rounded(gauge.value_deg, 1), "leg": gauge.side}
        self._time_s = frame.time_s
        return shown

    def _number(self) -> int:
        return len(self._kept["done"]) + 1

    def describe(self) -> dict[str, Any]:
        activity = self.activity and asdict(self.activity) | {
            "number": self._number(),
            "rest_deg": self.activity.rest_deg,
            "go_s": self._kept["running"]["go_s"],
        }
        own = {key: self._kept[key] for key in ("pose", "done", "stopped")}
        return (
            own
            | {"id": self.id, "patient_id": self._row.patient_id, "name": self._name}
            | {"offsets": self._row.offsets, "activity": activity}
        )
