"""Several activities as one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from limbfw.model import SEGMENTS
from limbnet import quaternions
from limbnet.session import Floats
from limbnet.simulation.wearer._skeleton import UP, Activity, Pose, TrueStride, about


class Routine:
    """Activities end to end, each starting where the one before left the wearer."""

    def __init__(self, activities: Sequence[Activity], heading_deg: float = 0) -> None:
        self.activities = activities
        self.starts_s = np.cumsum([0, *(activity.duration_s for activity in activities)])
        self.duration_s = float(self.starts_s[-1])
        self._places = [(np.zeros(3), about(UP, heading_deg))]
        for index, following in enumerate(activities[1:]):
            end = self._placed(index, np.array([activities[index].duration_s]))
            start = following.pose(np.zeros(1))
            facing = quaternions.multiply(end.quats["pelvis"][0], quaternions.conjugate(start.quats["pelvis"][0]))
            origin = end.position[0] - quaternions.rotate(facing, start.position[0])
            self._places.append((origin * (1, 1, 0), facing))

    def _placed(self, index: int, time_s: Floats) -> Pose:
        origin, facing = self._places[index]
        pose = self.activities[index].pose(time_s.clip(0, self.activities[index].duration_s))
        quats = {segment: quaternions.multiply(facing, quat) for segment, quat in pose.quats.items()}
        return Pose(origin + quaternions.rotate(facing, pose.position), quats)

    def pose(self, time_s: Floats) -> Pose:
        current = np.searchsorted(self.starts_s[1:-1], time_s)
        parts = [self._placed(i, time_s[current == i] - self.starts_s[i]) for i in np.unique(current)]
        quats = {segment: np.concatenate([part.quats[segment] for part in parts]) for segment in SEGMENTS}
        return Pose(np.concatenate([part.position for part in parts]), quats)

    def strides(self) -> list[TrueStride]:
        events = ("contact_s", "foot_flat_s", "heel_off_s", "toe_off_s", "next_contact_s")
        return [
            replace(stride, **{event: getattr(stride, event) + start_s for event in events})
            for activity, start_s in zip(self.activities, self.starts_s.tolist(), strict=False)
            for stride in activity.strides()
        ]
