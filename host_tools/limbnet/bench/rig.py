"""The sine-rig protocol of Callejas-Cuervo, Vélez-Guerrero and Alarcón-Aldana (UPTC, 2019), on a simulated rig.

One arm is fixed upright. The other hangs from it by a level hinge and swings. Each carries a simulated chip, and the
hinge's angle is computed as a knee's would be.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from limbnet.agreement._statistics import find_lag
from limbnet.angles._reprocess import session_from_recording
from limbnet.errors import LimbnetError
from limbnet.recording import Recording, SensorData
from limbnet.session import GRAVITY, Floats
from limbnet.simulation.parts._chips import Chip

SPEEDS_RAD_S = (1.0, 5.0, 10.0, 15.0)
DURATIONS_S = (10.0, 60.0, 600.0, 3600.0)
FILTERS = ("madgwick", "classic", "ekf", "ukf", "vqf")

AMPLITUDE_DEG = 20.0
ARM_M = 0.1  # from the hinge to the moving chip
REST_S = 5.0
RAMP_S = 1.0
SCORED_FROM_S = REST_S + RAMP_S

_RATE_HZ = 200.0
_FIXED, _MOVING, _ANGLE = "left_thigh", "left_shank", "left_knee_flexion"


@dataclass(frozen=True)
class RigResult:
    filter: str
    speed_rad_s: float
    duration_s: float
    rmse_deg: float  # nothing fitted
    phase_fitted_rmse_deg: float  # the published measure, which hides lag
    lag_ms: float  # positive when late


def hinge_deg(time_s: Floats, speed_rad_s: float) -> Floats:
    """Rest, then a sine whose amplitude rises with no jump in acceleration."""
    ramp = np.clip((time_s - REST_S) / RAMP_S, 0, 1)
    return AMPLITUDE_DEG * ramp**3 * (10 - 15 * ramp + 6 * ramp**2) * np.sin(speed_rad_s * (time_s - REST_S))


def exact_recording(speed_rad_s: float, duration_s: float) -> Recording:
    """What perfect sensors would read, with x forward, y along the hinge and z up each arm."""
    time_s = np.arange(round((SCORED_FROM_S + duration_s + 0.1) * _RATE_HZ)) / _RATE_HZ
    step_s = 1e-4
    before, angle, after = (np.radians(hinge_deg(time_s + shift, speed_rad_s)) for shift in (-step_s, 0, step_s))
    rate, acceleration = (after - before) / (2 * step_s), (after - 2 * angle + before) / step_s**2
    zero = np.zeros(len(time_s))
    forward, up = -GRAVITY * np.sin(angle) - ARM_M * acceleration, GRAVITY * np.cos(angle) + ARM_M * rate**2
    sensors = {
        _FIXED: SensorData(time_s, np.column_stack([zero, zero, zero + GRAVITY]), np.zeros((len(time_s), 3))),
        _MOVING: SensorData(time_s, np.column_stack([forward, zero, up]), np.outer(np.degrees(rate), (0, 1, 0))),
    }
    mounting = {segment: {"up": "+z", "right": "-y"} for segment in sensors}
    return Recording(
        sensors, _RATE_HZ, mounting, still_s=(REST_S - 2.5, REST_S - 0.5), functional_s=(REST_S - 0.5, REST_S)
    )


def score(name: str, speed_rad_s: float, duration_s: float, time_s: Floats, angle_deg: Floats) -> RigResult:
    """Score the first `duration_s` of full swing."""
    scored = (time_s >= SCORED_FROM_S) & (time_s < SCORED_FROM_S + duration_s)
    time_s, angle_deg = time_s[scored], angle_deg[scored]
    lag_s = find_lag(time_s, angle_deg, time_s, hinge_deg(time_s, speed_rad_s), np.pi / speed_rad_s)

    def rmse_deg(shift_s: float) -> float:
        return float(np.sqrt(np.mean((angle_deg - hinge_deg(time_s - shift_s, speed_rad_s)) ** 2)))

    return RigResult(name, speed_rad_s, duration_s, rmse_deg(0), rmse_deg(lag_s), 1000 * lag_s)


def run_rig(
    filters: Sequence[str] = FILTERS,
    speeds_rad_s: Sequence[float] = SPEEDS_RAD_S,
    durations_s: Sequence[float] = DURATIONS_S,
    seed: int = 0,
) -> Iterator[RigResult]:
    """One pair of chips, drawn by `seed`. At each speed the shorter durations are the start of the longest run."""
    if not all(1 <= speed <= 30 for speed in speeds_rad_s):
        raise LimbnetError("A speed is out of range. Give speeds from 1 to 30 rad/s.")
    if not all(10 <= duration <= 3600 for duration in durations_s):
        raise LimbnetError("A duration is out of range. Give durations from 10 to 3600 s.")
    if seed < 0:
        raise LimbnetError("The seed is negative. Give 0 or more.")
    rng = np.random.default_rng(seed)
    chips = {segment: Chip.draw(rng, errors=True) for segment in (_FIXED, _MOVING)}
    for speed in speeds_rad_s:
        recording = exact_recording(speed, max(durations_s))
        recording.sensors = {segment: chip.measure(recording.sensors[segment]) for segment, chip in chips.items()}
        for name in filters:
            session = session_from_recording(recording, name)
            for duration_s in durations_s:
                yield score(name, speed, duration_s, session.time_s, session.angles[_ANGLE])
