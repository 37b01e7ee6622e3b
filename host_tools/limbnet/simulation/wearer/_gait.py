"""Generated walking. The feet roll over heel and toes on planned footprints, and the legs reach down to them."""

from collections.abc import Sequence

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicHermiteSpline, CubicSpline
from scipy.special import betainc, logsumexp

from limbnet import quaternions
from limbnet.session import Floats
from limbnet.simulation.wearer._skeleton import (
    ANKLE_HEIGHT_M,
    FORWARD,
    HALF_WIDTH_M,
    HIP_HEIGHT_M,
    LEFT,
    SHANK_M,
    SIDES,
    THIGH_M,
    UP,
    Pose,
    TrueStride,
    about,
    chain,
    smooth_step,
)

_HEEL = np.array([-0.06, 0.0, -ANKLE_HEIGHT_M])  # from the ankle
_TOES = np.array([0.20, 0.0, -ANKLE_HEIGHT_M])
_USUAL_STRIDE_M = 1.3
_READY_S = 0.6  # the knees unlock before the first step, and lock again after the last
_TURN_DPS = 55.0

# Shares of a stride.
_SWING = 0.39
_TO_FOOT_FLAT = 0.11
_FROM_HEEL_OFF = 0.34
_TO_MID_STANCE = 0.212

_TOE_OFF_PITCH_DEG = 52.0
_CONTACT_PITCH_DEG = 20.0
_LIFT_M = 0.08
_LONGEST_SWING_S = _SWING * 2.5  # slower walkers only stand for longer
_STIFF_PUSH = 0.3  # of the usual push-off and lift
_CIRCUMDUCTION_M = 0.07
_HIP_HIKE_DEG = 6.0
_DROPPED_PITCH_DEG = 12.0  # toes down at contact
_STEPPAGE = 1.5  # times the usual lift
_BOB_M = 0.024
_LEAST_KNEE_DEG = 3.0
_HANDOVER_M = 0.003  # how gradually a stretched leg starts to hold the pelvis down


def _level(position: Floats) -> Floats:
    return np.stack([position.real, position.imag, np.zeros(len(position))], axis=-1)


def _leg_length_m(knee_deg: Floats) -> Floats:
    return np.sqrt(THIGH_M**2 + SHANK_M**2 + 2 * THIGH_M * SHANK_M * np.cos(np.radians(knee_deg)))


def _reach(hip: Floats, ankle: Floats, heading_deg: Floats) -> tuple[Floats, Floats]:
    """The thigh and shank that join a hip to an ankle, with a hinged knee that points along the heading."""
    facing = about(UP, heading_deg)
    x, y, z = quaternions.rotate(quaternions.conjugate(facing), hip - ankle).T
    cosine = (x * x + y * y + z * z - THIGH_M**2 - SHANK_M**2) / (2 * THIGH_M * SHANK_M)
    knee = np.arccos(np.minimum(cosine, 1))
    lean = np.arctan2(x, np.hypot(y, z)) - np.arctan2(SHANK_M * np.sin(knee), THIGH_M + SHANK_M * np.cos(knee))
    thigh = chain(facing, about(FORWARD, -np.degrees(np.arctan2(y, z))), about(LEFT, np.degrees(lean)))
    return thigh, chain(thigh, about(LEFT, np.degrees(knee)))


class _Foot:
    """One foot's swings, each from a footprint to the next."""

    def __init__(
        self,
        contact_s: Floats,
        swing_s: float,
        stride_s: float,
        prints: Floats,
        yaw_deg: Floats,
        *,
        outward_m: float = 0.0,
        dropped: bool = False,
        extra_lift_m: float = 0.0,
    ) -> None:
        """A foot that swings `outward_m` to the left on its way belongs to a stiff knee, and hardly pushes off."""
        self.contact_s, self.toe_off_s = contact_s, contact_s - swing_s
        self.flat_s = contact_s + _TO_FOOT_FLAT * stride_s
        self.heel_off_s = self.toe_off_s - _FROM_HEEL_OFF * stride_s
        self.prints, self.yaw_deg, self._swing_s = prints, yaw_deg, swing_s
        self.length_m = np.abs(np.diff(prints))
        self._vigour = 0.3 + 0.7 * np.minimum(self.length_m / _USUAL_STRIDE_M, 1.1)
        self._vigour *= _STIFF_PUSH if outward_m else 1
        self._outward_m, self._dropped, self._extra_lift_m = outward_m, dropped, extra_lift_m
        landing_deg = _DROPPED_PITCH_DEG if dropped else -_CONTACT_PITCH_DEG

        # Toes down is positive. The foot turns fastest at toe-off, and stops rising at contact.
        push_dps = 2.9 * _TOE_OFF_PITCH_DEG / (_FROM_HEEL_OFF * stride_s)
        lowest_s = self.toe_off_s + 0.16 * swing_s
        lowest_deg = _TOE_OFF_PITCH_DEG + 0.45 * push_dps * 0.16 * swing_s
        self._pitch_deg = CubicHermiteSpline(
            np.column_stack([self.heel_off_s, self.toe_off_s, lowest_s, contact_s, self.flat_s]).ravel(),
            np.outer(self._vigour, [0, _TOE_OFF_PITCH_DEG, lowest_deg, landing_deg, 0]).ravel(),
            np.outer(self._vigour, [0, push_dps, 0, 0, 0]).ravel(),
        )

    def arc(self, time_s: Floats) -> Floats:
        """0 on the ground, rising smoothly to 1 in the middle of each swing."""
        swing = (np.searchsorted(self.heel_off_s, time_s) - 1).clip(0)
        return np.sin(np.pi * np.clip((time_s - self.toe_off_s[swing]) / self._swing_s, 0, 1)) ** 2

    def pose(self, time_s: Floats) -> tuple[Floats, Floats, Floats]:
        """The ankle's position, the foot's orientation, and its heading."""
        swing = (np.searchsorted(self.heel_off_s, time_s) - 1).clip(0)
        done = np.clip((time_s - self.toe_off_s[swing]) / self._swing_s, 0, 1)
        along = betainc(2.25, 2.4, done)
        yaw_deg = self.yaw_deg[swing] + along * (self.yaw_deg[swing + 1] - self.yaw_deg[swing])
        facing = about(UP, yaw_deg)
        quat = chain(facing, about(LEFT, self._pitch_deg(time_s.clip(self.heel_off_s[0], self.flat_s[-1]))))

        # The point of the sole that bears the foot moves from toes to heel in the air. The heel lands with a jolt.
        pivot = _TOES + np.outer(smooth_step(done) * (not self._dropped), _HEEL - _TOES)
        lift_m = _LIFT_M * self._vigour[swing] * np.tanh(5 * done) ** 2 * (1 - done) * np.tanh(14 * (1 - done))
        lift_m *= _STEPPAGE if self._dropped else 1
        lift_m += self._extra_lift_m * self._vigour[swing] * np.sin(np.pi * done) ** 2
        ground = _level(self.prints[swing] + along * (self.prints[swing + 1] - self.prints[swing]))
        if self._outward_m:
            ground += quaternions.rotate(facing, np.outer(self._outward_m * self.arc(time_s), LEFT))
        bearing = ground + np.outer(ANKLE_HEIGHT_M + lift_m, UP) + quaternions.rotate(facing, pivot)
        return bearing - quaternions.rotate(quat, pivot), quat, yaw_deg


class Walk:
    """Set off, walk for about `seconds`, and stop.

    `turns` are (start in seconds, degrees to the left). `limp` shortens the right leg's stance, and with it the left
    leg's swing, by that share of a swing. Speed and rhythm wander by a few percent. The leg named as `stiff_knee`
    bends little, and is hitched up and swung round. The one named as `drop_foot` is lifted high and lands toes first.
    The rigid foot's toes graze or cut the floor in mid-swing, unless `extra_lift_m` of about 0.05 raises them.
    """

    def __init__(
        self,
        seconds: float,
        *,
        stride_m: float = 1.3,
        stride_s: float = 1.1,
        turns: Sequence[tuple[float, float]] = (),
        limp: float = 0.0,
        stiff_knee: str | None = None,
        drop_foot: str | None = None,
        turn_dps: float = _TURN_DPS,
        extra_lift_m: float = 0.0,
    ) -> None:
        if not (0 <= stride_m <= 1.5 and 0.9 <= stride_s <= 5 and abs(limp) <= 0.2):
            raise ValueError("a walk needs stride_m up to 1.5, stride_s from 0.9 to 5, and limp within 0.2")
        if not {stiff_knee, drop_foot} <= {None, *SIDES}:
            raise ValueError("stiff_knee and drop_foot name a side: left or right")
        self._stride_s, self._stiff_knee = stride_s, stiff_knee
        self._bob_m = _BOB_M * (stride_m / _USUAL_STRIDE_M) ** 2
        steps = np.arange(max(round(2 * (seconds - 2 * _READY_S) / stride_s) - 1, 4))
        self._first_contact_s = _READY_S + (_FROM_HEEL_OFF + _SWING + 0.1) * stride_s
        even_s = self._first_contact_s + steps * stride_s / 2
        contact_s = even_s + 0.008 * stride_s * (np.sin(0.53 * steps) + 0.5 * np.sin(1.31 * steps))
        self.duration_s = float(contact_s[-1] + _TO_FOOT_FLAT * stride_s + _READY_S)

        # The pelvis' path. It is at rest while the first footprints and the last are taken from it.
        time_s = np.linspace(0, self.duration_s, round(self.duration_s * 25))
        heading_deg, turning = np.zeros((2, len(time_s)))
        for start_s, degrees in turns:
            turn_s = 1 + abs(degrees) / turn_dps
            fraction = np.clip((time_s - start_s) / turn_s, 0, 1)
            heading_deg += degrees * betainc(2, 2, fraction)
            turning += np.sin(np.pi * fraction) ** 2 * min(abs(degrees) / 180, 1)
        stop_s = contact_s[-2] + _TO_MID_STANCE * stride_s
        pace = smooth_step((time_s - contact_s[0]) / (1.3 * stride_s) + 0.55)
        pace *= smooth_step((stop_s - time_s) / (1.3 * stride_s)) * (1 - 0.5 * np.minimum(turning, 1))
        pace *= 1 + 0.02 * np.sin(0.7 * time_s) + 0.01 * np.sin(1.9 * time_s)
        heading_deg = np.interp(np.minimum(time_s, stop_s), time_s, heading_deg)
        velocity = pace * stride_m / stride_s * np.exp(1j * np.radians(heading_deg))
        self._path = CubicSpline(time_s, cumulative_trapezoid(velocity, time_s, initial=0))
        self._heading_deg, self._pace = CubicSpline(time_s, heading_deg), CubicSpline(time_s, pace)

        self._feet = {}
        for first, (side, sign) in enumerate(SIDES.items()):
            swing_s = min(_SWING * stride_s, _LONGEST_SWING_S) * (1 - sign * limp / 2)
            contacts_s = contact_s[first::2] - sign * limp * _SWING * stride_s / 4
            over_s = np.concatenate([[0], contacts_s[:-1] + _TO_MID_STANCE * stride_s, [self.duration_s]])
            yaw_deg = self._heading_deg(over_s)
            prints = self._path(over_s) + 1j * sign * HALF_WIDTH_M * np.exp(1j * np.radians(yaw_deg))
            outward_m = sign * _CIRCUMDUCTION_M * (side == stiff_knee)
            self._feet[side] = _Foot(
                contacts_s,
                swing_s,
                stride_s,
                prints,
                yaw_deg,
                outward_m=outward_m,
                dropped=side == drop_foot,
                extra_lift_m=extra_lift_m,
            )

    def pose(self, time_s: Floats) -> Pose:
        heading_deg, pace = self._heading_deg(time_s), self._pace(time_s)
        cycle = 2 * np.pi * (time_s - self._first_contact_s) / self._stride_s
        facing = about(UP, heading_deg - 4 * pace * np.cos(cycle))
        pelvis = chain(
            facing, about(FORWARD, 3.5 * pace * np.sin(cycle + 0.6)), about(LEFT, pace * (2 + np.sin(2 * cycle)))
        )
        if self._stiff_knee:
            hike_deg = SIDES[self._stiff_knee] * _HIP_HIKE_DEG * self._feet[self._stiff_knee].arc(time_s)
            pelvis = chain(pelvis, about(FORWARD, hike_deg))
        sway = quaternions.rotate(facing, np.outer(0.02 * pace * np.sin(cycle - 0.3), LEFT))
        position = _level(self._path(time_s)) + sway

        # The pelvis bobs twice a stride, and sinks further wherever a leg would not reach.
        ready = smooth_step(np.minimum(time_s, self.duration_s - time_s) / _READY_S)
        feet = {side: foot.pose(time_s) for side, foot in self._feet.items()}
        to_hip = {side: quaternions.rotate(pelvis, sign * HALF_WIDTH_M * LEFT) for side, sign in SIDES.items()}
        dip = pace**2 * self._bob_m * (1 + np.cos(2 * cycle - 1.5)) / 2
        highest = [HIP_HEIGHT_M - 0.001 * ready**2 - dip]
        for side in SIDES:
            x, y, z = (feet[side][0] - position - to_hip[side]).T
            highest.append(z + np.sqrt(_leg_length_m(ready * _LEAST_KNEE_DEG) ** 2 - x * x - y * y))
        handover = _HANDOVER_M * ready**2 + 1e-14
        position[:, 2] = -handover * logsumexp(-np.array(highest) / handover, axis=0)

        quats = {"pelvis": pelvis}
        for side, (ankle, foot, yaw_deg) in feet.items():
            thigh, shank = _reach(position + to_hip[side], ankle, (yaw_deg + heading_deg) / 2)
            quats |= {f"{side}_thigh": thigh, f"{side}_shank": shank, f"{side}_foot": foot}
        return Pose(position, quats)

    def strides(self) -> list[TrueStride]:
        strides = []
        for side, foot in self._feet.items():
            before = (foot.contact_s[:-1], foot.flat_s[:-1])
            swing = (foot.heel_off_s, foot.toe_off_s, foot.contact_s, foot.length_m, np.diff(foot.yaw_deg))
            rows = np.column_stack([*before, *(column[1:] for column in swing)])
            strides += [TrueStride(side, *row) for row in rows.tolist()]
        return sorted(strides, key=lambda stride: stride.contact_s)
