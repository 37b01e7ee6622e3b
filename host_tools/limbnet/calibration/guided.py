"""Lead the user through the poses, taking each by itself once the sensor is still."""

import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from tqdm import tqdm

from limbnet.calibration import magnetometer
from limbnet.calibration.burst import RATE_HZ, Burst
from limbnet.calibration.inertial import FACES, InertialFit, faces_up, fit_inertial, missing_faces
from limbnet.calibration.poses import Pose, angle_deg, find_poses, is_still
from limbnet.errors import LimbnetError
from limbnet.session import Floats

_HOLD_BURSTS = 8  # 2 s
_PATIENCE_BURSTS = 480  # 2 minutes
_TILTED_POSES = 3  # beyond the six that the fit needs, so that it can be checked
_NEW_DIRECTION_DEG = 20.0
_BAR = "{n_fmt}/{total_fmt} |{bar:18}| {desc}"


def _centred(poses: list[Pose]) -> tuple[list[Pose], Floats]:
    """The poses less the smallest offset that explains them, which could hide which side is up; and that offset."""

    def errors_g(offset_g: Floats) -> Floats:
        return np.array([*(np.linalg.norm(pose.acc_g - offset_g) - 1 for pose in poses), *(0.1 * offset_g)])

    offset_g = least_squares(errors_g, np.zeros(3), method="lm").x
    return [replace(pose, acc_g=pose.acc_g - offset_g) for pose in poses], offset_g


def _instruction(poses: list[Pose]) -> str:
    if faces := missing_faces(poses):
        return f"Rest the sensor with {faces[0]} pointing up"
    return "Lean it on something, about halfway between two sides"


def _nearest_face(acc_g: Floats) -> str:
    off_deg, name = min((angle_deg(acc_g, up), name) for name, up in FACES.items())
    return f"{name} up, {off_deg:.0f}° off"


def _is_wanted(acc_g: Floats, poses: list[Pose]) -> bool:
    shows_new_face = bool(set(missing_faces(poses)) & set(faces_up(acc_g)))
    return shows_new_face or all(angle_deg(acc_g, pose.acc_g) > _NEW_DIRECTION_DEG for pose in poses)


def _next_pose(bursts: Iterator[Burst], poses: list[Pose], offset_g: Floats, bar: tqdm) -> Pose:
    held: deque[Burst] = deque(maxlen=_HOLD_BURSTS)
    for _, burst in zip(range(_PATIENCE_BURSTS), bursts, strict=False):
        if not np.ptp(burst.acc_g, axis=0).any():
            raise LimbnetError("The sensor's readings do not change at all. Run `limbnet doctor`.")
        mean_g = burst.acc_g.mean(axis=0) - offset_g
        still, wanted = is_still(burst.acc_g, burst.gyr_dps), _is_wanted(mean_g, poses)
        if still and wanted:
            held.append(burst)
        else:
            held.clear()
        state = "moving" if not still else "hold still" + "." * len(held) if wanted else "already taken"
        bar.set_description_str(f"{_nearest_face(mean_g)}: {state}", refresh=False)
        bar.update(0)
        if len(held) == _HOLD_BURSTS:
            found = find_poses(np.vstack([b.acc_g for b in held]), np.vstack([b.gyr_dps for b in held]), RATE_HZ)
            if found:
                return found[0]
    raise LimbnetError(
        "No new still pose came for two minutes, and nothing was changed. Run `limbnet calibrate` again, "
        "and rest the sensor on a steady table in each pose."
    )


def guide_poses(bursts: Iterator[Burst]) -> InertialFit:
    poses: list[Pose] = []
    with tqdm(total=len(FACES) + _TILTED_POSES, bar_format=_BAR, miniters=0, file=sys.stderr) as bar:
        centred, offset_g = _centred(poses)
        while missing_faces(centred) or len(poses) < bar.total:
            bar.write(f"{_instruction(centred)}, and keep it still for 2 s.", file=sys.stderr)
            poses.append(_next_pose(bursts, centred, offset_g, bar))
            centred, offset_g = _centred(poses)
            bar.total = max(len(FACES) + _TILTED_POSES, len(poses) + len(missing_faces(centred)))
            bar.update()
    return fit_inertial(poses)


def guide_magnetometer(bursts: Iterator[Burst]) -> magnetometer.MagnetometerFit:
    print("Away from steel and magnets, turn the sensor slowly in every direction.", file=sys.stderr)
    field_ut = np.empty((0, 3))
    with tqdm(total=100, desc="% of directions seen", bar_format=_BAR, file=sys.stderr) as bar:
        for _, burst in zip(range(_PATIENCE_BURSTS), bursts, strict=False):
            field_ut = np.vstack([field_ut, burst.field_ut])
            bar.n = round(100 * magnetometer.coverage(field_ut))
            bar.refresh()
            if bar.n >= 90:
                break
    return magnetometer.fit_magnetometer(field_ut)
