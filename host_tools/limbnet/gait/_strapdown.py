"""A segment's motion as gait analysis needs it, and its travel between two moments at which it is still."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from limbfw.model import FRAME_RATE_HZ
from limbnet import quaternions
from limbnet.session import Bools, Floats, Track

FRAME_S = 1 / FRAME_RATE_HZ
FORWARD, LEFT, UP = range(3)

_BRIDGED_GAP_S = 0.1
_BIAS_WINDOW_S = 1.0
_STILL_SPREAD_DPS = 0.5
_LARGEST_BIAS_DPS = 5.0
# A change of acceleration between frames at which undersampling costs as much velocity as all other errors.
_SMOOTH_CHANGE_M_S2 = 3.0


def frames(seconds: float) -> int:
    return round(seconds * FRAME_RATE_HZ)


def runs(mask: Bools) -> NDArray[np.intp]:
    """A row (start, stop) for each stretch of true values."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def vertical(quat: Floats) -> Floats:
    """The direction "up" in the axes of a segment with these orientations."""
    w, x, y, z = quat.T
    return np.column_stack([2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)])


@dataclass(frozen=True)
class Motion:
    """A track in segment axes (forward, left, up) with every gap filled in, and marked."""

    acc: Floats  # m/s², gravity included
    gyr: Floats  # °/s, less the bias seen at rest
    quat: Floats  # segment to earth, from the sensor's own filter
    doubtful: Bools  # filled in, or the filter was settling
    lost: Bools  # filled in over a gap too long to find events across

    @classmethod
    def of(cls, track: Track) -> "Motion":
        """`track` is in segment axes, and has at least one frame."""
        present = track.present & np.isfinite(track.quat[:, 0])
        index, known = np.arange(len(present)), np.flatnonzero(present)
        acc, gyr = (
            np.column_stack([np.interp(index, known, axis[known]) for axis in values.T])
            for values in (track.acc, track.gyr)
        )
        last_known = np.maximum.accumulate(np.where(present, index, known[0]))
        lost = np.zeros(len(present), dtype=bool)
        for start, stop in runs(~present):
            lost[start:stop] = stop - start > frames(_BRIDGED_GAP_S)
        quat = quaternions.normalise(track.quat[last_known])
        return cls(acc, gyr - bias_dps(still_seconds(track.gyr), index), quat, ~present | track.settling, lost)

    def earth_acc(self) -> Floats:
        """Acceleration in earth axes. Its running median stands for gravity, so errors of tilt and scale go too."""
        acc = quaternions.rotate(self.quat, self.acc)
        return acc - np.column_stack([ndimage.median_filter(axis, frames(3.0) + 1) for axis in acc.T])

    def gyro_attitude(self) -> Floats:
        """Quaternions from the gyro alone, in an arbitrary frame: no correction disturbs them within a stride."""
        turns = np.radians(self.gyr) * FRAME_S
        # A frame holds the mean rate of the period centred on it.
        coning = np.cross(np.roll(turns, 1, axis=0), turns) / 12
        edges = quaternions.running_product(quaternions.from_rotation_vector(turns + coning))
        return quaternions.multiply(edges, quaternions.from_rotation_vector(-turns / 2))


def still_seconds(gyr: Floats) -> Floats:
    """A row for each second in which the segment was still: its middle frame, then the gyro's mean reading."""
    size = frames(_BIAS_WINDOW_S)
    windows = gyr[: len(gyr) // size * size].reshape(-1, size, 3)
    means = windows.mean(axis=1)
    still = np.all((windows.std(axis=1) < _STILL_SPREAD_DPS) & (np.abs(means) < _LARGEST_BIAS_DPS), axis=1)
    return np.column_stack([(np.flatnonzero(still) + 0.5) * size, means[still]])


def bias_dps(still: Floats, at_frames: NDArray[np.intp]) -> Floats:
    """The gyro's reading at rest, interpolated between the rows of `still_seconds`."""
    if not len(still):
        return np.zeros(3)
    smooth = ndimage.median_filter(still[:, 1:], size=(5, 1), mode="reflect")
    return np.column_stack([np.interp(at_frames, still[:, 0], axis) for axis in smooth.T])


def integral(rate: Floats) -> Floats:
    """Trapezoids from the first frame."""
    return (np.cumsum(rate, axis=0) - (rate + rate[0]) / 2) * FRAME_S


def velocity_between_rests(acc: Floats) -> Floats:
    """Velocity that is zero at both ends, from acceleration in axes that do not turn.

    What is left at the end is taken off where it most likely arose. That is mainly the impact of landing, which is
    too brief for the frame rate, and after which the foot hardly moves.
    """
    velocity = integral(acc)
    change = np.sum(np.diff(acc, axis=0, prepend=acc[:1]) ** 2, axis=1) / _SMOOTH_CHANGE_M_S2**2
    blame = integral(1 + change)
    return velocity - np.outer(blame / blame[-1], velocity[-1])
