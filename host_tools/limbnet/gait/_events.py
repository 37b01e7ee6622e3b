"""Gait events: when each leg leaves the ground and meets it again, from its foot or from its shank.

Pitch is about the segment's left axis, so it is positive with the toes going down and negative in a forward swing.
"""

from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np
from scipy import ndimage

from limbnet import quaternions
from limbnet.gait._clearance import clearance_m
from limbnet.gait._moves import in_step, moves, stepped
from limbnet.gait._strapdown import (
    FORWARD,
    FRAME_S,
    LEFT,
    UP,
    Motion,
    frames,
    integral,
    runs,
    velocity_between_rests,
    vertical,
)
from limbnet.session import GRAVITY, Floats

_SWING_S = (0.08, 4.0)
_LONGEST_FAULTY_SWING_S = 1.6  # a longer move that does not add up is several, or no step at all
_FLAT_DEG = 2.0
_HEEL_FIRST_DEG = 5.0
_STEEPEST_SOLE_DEG = 40.0
_WEAKEST_PUSH_OFF_DPS = 60.0
_SLOW_PUSH_OFF_DEG = 8.0
_TOE_OFF_SHARE = 0.7  # of the push-off's peak rate, on the way down
_SOLE_DROP_SHARE = 0.45  # of the peak rate after a heel strike, on the way up
_LANDING_S = 0.06
_JOLT_RATIO = 2.5
_LEAST_JOLT_M_S2 = 2.0  # from one frame to the next
_JOLT_DPS_PER_M_S2 = 10.0
_TURNING_STEP_DEG = 25.0  # such a step may go in any direction
_CREEP_M_S = 0.1  # a foot that is being unloaded creeps at up to this speed before it leaves

# At the rest after a move, the integrated velocity should be zero and the gyro's vertical should be gravity's.
# What is left of both shows how far off the travel may be. Past these limits, samples were lost or repeated.
_VELOCITY_ERROR_ACTS_S = 0.25  # about half a swing
_MOST_LEFT_M_S = 2.5
_MOST_LEFT_DEG = 12.0

_SHANK_SWING_DPS = 10.0
_SHANK_DOUBT_M = 0.2  # a shank never rests, so nothing checks its rise
_SHANK_SWING_DEG = 6.0
_SHANK_SURGE_M_S = 0.1
_SHANK_ALIKE_SHARE = 0.6
_SHANK_AHEAD_DEG = 45.0
_SHANK_CONTACT_SHARE = 0.5
_SHANK_HEEL_OFF_SHARE = 0.4


@dataclass(frozen=True)
class Swing:
    """One move of a leg from stance to stance."""

    heel_off_s: float
    toe_off_s: float
    contact_s: float
    foot_flat_s: float
    span: slice  # frames from the stance before to the stance after, which the next three figures cover
    length_m: float  # NaN from a shank
    rise_m: float
    turn_deg: float
    walking: bool  # false for a step back or aside, and for other moves that make no walk by themselves
    interrupted: bool = False  # since the swing before, the leg made a move like a swing that did not go ahead
    swivel_deg: float = 0.0  # how far the foot turned on the ground since the swing before
    doubt_m: float = 0.0  # how far off the rise may be
    faulty: bool = False  # the samples contradict each other, so only the times can be used
    clearance_m: float = np.nan  # of the toes, at the foot's top speed
    contact_angle_deg: float = np.nan  # toes up is positive

    @property
    def mid_swing_s(self) -> float:
        return (self.toe_off_s + self.contact_s) / 2


def foot_swings(foot: Motion) -> list[Swing]:
    """Every move that took the foot somewhere, measured by integrating from the rest before to the rest after."""
    spans = moves(foot)
    if not spans:
        return []
    starts, ends = np.array([(span.start, span.stop - 1) for span in spans]).T
    # Whatever the resting sensor reads beyond 1 g is an offset, and turns with the foot.
    resting = foot.acc[starts]
    offset = np.median(resting - GRAVITY * quaternions.normalise(resting), axis=0)
    attitude = foot.gyro_attitude()
    acc = quaternions.rotate(attitude, foot.acc - offset)
    gravity = ndimage.uniform_filter1d(acc, frames(0.09), axis=0)
    levels = quaternions.from_gravity(gravity[starts])
    before, after = (quaternions.multiply(levels, attitude[rest]) for rest in (starts, ends))
    before_axes, after_axes, level_matrices = (quaternions.to_matrix(quat) for quat in (before, after, levels))
    headings = (before_axes + after_axes)[:, :UP, FORWARD]
    upright = np.minimum(*(quaternions.normalise(foot.acc[rest])[:, UP] for rest in (starts, ends)))
    soles_down = upright > np.cos(np.radians(_STEEPEST_SOLE_DEG))
    ups = quaternions.normalise(gravity[starts])
    tilts = np.arccos(np.minimum(np.sum(ups * quaternions.normalise(gravity[ends]), axis=1), 1))
    toes = quaternions.rotate(attitude, (1.0, 0.0, 0.0))

    swings = []
    for index, (span, turn_deg) in enumerate(zip(spans, _turn_deg(before, after).tolist(), strict=True)):
        level_acc = (acc[span] - gravity[span.start]) @ level_matrices[index].T
        velocity = velocity_between_rests(level_acc)
        path = integral(velocity)
        length_m, rise_m = float(np.hypot(*path[-1, :UP])), float(path[-1, UP])
        pitch = -np.arcsin(np.clip(toes[span] @ ups[index], -1, 1))
        if not stepped(length_m, turn_deg, np.degrees(np.ptp(pitch))):
            continue
        events = _foot_events(foot.gyr[span, LEFT], velocity)
        heel_off, toe_off, contact, foot_flat = (float(span.start + frame) * FRAME_S for frame in events)
        left_m_s = float(np.linalg.norm(level_acc.sum(axis=0))) * FRAME_S
        heading = headings[index]
        ahead = path[-1, :UP] @ heading > 0.5 * length_m * np.hypot(*heading) or abs(turn_deg) > _TURNING_STEP_DEG
        faulty = bool(left_m_s > _MOST_LEFT_M_S or np.degrees(tilts[index]) > _MOST_LEFT_DEG)
        longest_s = _LONGEST_FAULTY_SWING_S if faulty else _SWING_S[1]
        walking = ahead and soles_down[index] and _SWING_S[0] < contact - toe_off < longest_s
        swings.append(
            Swing(
                *(heel_off, toe_off, contact, foot_flat, span, length_m, rise_m, turn_deg),
                walking=bool(walking and not foot.lost[span].any()),
                doubt_m=left_m_s * _VELOCITY_ERROR_ACTS_S + length_m * float(tilts[index]),
                faulty=faulty,
                clearance_m=clearance_m(path, velocity, pitch - pitch[0], round(events[1])),
                contact_angle_deg=float(np.degrees(pitch[-1] - pitch[round(events[2])])),
            )
        )
    steps = in_step([swing.length_m for swing in swings], [swing.mid_swing_s for swing in swings])
    return _with_swivels(list(compress(swings, steps)), foot.quat)


def _with_swivels(swings: list[Swing], quat: Floats) -> list[Swing]:
    landed, lifted = [swing.span.stop - 1 for swing in swings[:-1]], [swing.span.start for swing in swings[1:]]
    swivels_deg = _turn_deg(quat[landed], quat[lifted]).tolist()
    return swings[:1] + [replace(swing, swivel_deg=deg) for swing, deg in zip(swings[1:], swivels_deg, strict=True)]


def _foot_events(pitch_dps: Floats, velocity: Floats) -> tuple[float, float, float, float]:
    """Heel-off, toe-off, contact and foot flat, in frames from the start of a move."""
    speed = np.hypot(velocity[:, 0], velocity[:, 1])
    pitch_deg = integral(pitch_dps)
    fastest = int(speed.argmax())
    top_m_s = max(speed[fastest], 1e-9)
    share = speed / top_m_s

    # The toes leave as the push-off's rotation collapses. A foot that is lifted flat leaves as it starts to move.
    push_off = int(pitch_dps[: fastest + 1].argmax())
    toe_off = fastest - _falls_to(share[fastest::-1], min(max(0.05, _CREEP_M_S / top_m_s), 0.3))
    if pitch_dps[push_off] > _WEAKEST_PUSH_OFF_DPS or pitch_deg[push_off] > _SLOW_PUSH_OFF_DEG:
        collapsed = push_off + _falls_to(pitch_dps[push_off:], _TOE_OFF_SHARE * pitch_dps[push_off])
        toe_off = min(max(toe_off, collapsed), fastest)

    # A foot brakes until it lands. One that lands on its heel shows the moment better: its sole starts to come down.
    slowed = fastest + int(_falls_to(share[fastest:], 0.5))
    braking = -np.gradient(speed)
    braked = slowed + _falls_to(braking[slowed:], 0.5 * braking[fastest : slowed + 1].max())
    toes_up, contact = fastest + int(pitch_deg[fastest:].argmin()), np.inf
    if pitch_deg[-1] - pitch_deg[toes_up] > _HEEL_FIRST_DEG and share[toes_up] < 0.7:
        contact = toes_up + _falls_to(-pitch_dps[toes_up:], -_SOLE_DROP_SHARE * pitch_dps[toes_up:].max())
    if braked < contact:
        contact = min(contact, _after_hovering(braked, pitch_dps, velocity))

    heel_off = toe_off - _falls_to(pitch_deg[int(toe_off) :: -1], _FLAT_DEG)
    foot_flat = contact + _falls_to(np.abs(pitch_deg[int(contact) :] - pitch_deg[-1]), _FLAT_DEG)
    return heel_off, toe_off, contact, foot_flat


def _after_hovering(braked: float, pitch_dps: Floats, velocity: Floats) -> float:
    """A weak foot may stop in the air, and be put down later. Its landing is then the first real jolt."""
    first, soon = max(int(braked) - frames(_LANDING_S), 0), int(braked) + frames(_LANDING_S)
    if soon + 2 >= len(velocity):
        return braked
    jolt = np.linalg.norm(np.diff(velocity[first:], 2, axis=0), axis=1) / FRAME_S
    jolt += np.abs(np.diff(pitch_dps[first:], 2)) / _JOLT_DPS_PER_M_S2
    later = jolt[soon - first :]
    if later.max() < max(_JOLT_RATIO * jolt[: soon - first].max(), _LEAST_JOLT_M_S2):
        return braked
    return soon + _falls_to(-later, -later.max() / 2)


def shank_swings(shank: Motion) -> list[Swing]:
    """Every forward swing of the shank. It never rests, so its travel is not known."""
    rate = shank.gyr[:, LEFT]
    smooth = ndimage.gaussian_filter1d(rate, frames(0.03))
    acc, up = shank.earth_acc(), vertical(shank.quat)
    lobes, interrupted = _forward_swings(shank, smooth, acc)
    events = np.array([_shank_events(rate, smooth, start, stop) for start, stop in lobes]).reshape(-1, 4)

    # Each swing is measured between the mid-stances around it, when the shank moves ahead but hardly up or down.
    toe_offs, contacts = events[:, 1], events[:, 2]
    stances = np.maximum(np.append(toe_offs, np.inf) - np.append(-np.inf, contacts), 0)
    firsts = np.maximum(toe_offs - np.minimum(0.55 * stances[:-1], contacts - toe_offs), 0).astype(int)
    lasts = np.minimum(contacts + np.minimum(0.45 * stances[1:], contacts - toe_offs), len(rate) - 1).astype(int)
    turns_deg = _turn_deg(shank.quat[firsts], shank.quat[lasts])

    swings = []
    for (start, stop), after_other, times_s, first, last, turn_deg in zip(
        lobes,
        interrupted,
        (events * FRAME_S).tolist(),
        firsts.tolist(),
        lasts.tolist(),
        turns_deg.tolist(),
        strict=True,
    ):
        heel_off, toe_off, contact, foot_flat = times_s
        span = slice(first, last + 1)
        from_behind = up[start, FORWARD] < 0 < up[start, UP]
        upright = np.degrees(np.arctan2(abs(up[stop - 1, FORWARD]), up[stop - 1, UP])) < _SHANK_AHEAD_DEG
        walking = from_behind and upright and _SWING_S[0] < contact - toe_off < _SWING_S[1]
        walking = bool(walking and not shank.lost[span].any())
        rise_m = float(velocity_between_rests(acc[span])[:, UP].sum() * FRAME_S)
        swings.append(
            Swing(
                *(heel_off, toe_off, contact, foot_flat, span, np.nan, rise_m, turn_deg, walking),
                interrupted=after_other,
                doubt_m=_SHANK_DOUBT_M,
            )
        )
    return swings


def _forward_swings(shank: Motion, rate: Floats, earth_acc: Floats) -> tuple[np.ndarray, list[bool]]:
    """A row (start, stop) for each time that the ankle swung ahead of the knee, and whether another move led to it."""
    lobes = runs(rate < -_SHANK_SWING_DPS)
    starts, ends = lobes[:, 0], lobes[:, 1] - 1
    pitch_deg, velocity = integral(rate), integral(earth_acc)
    # Rising from a squat turns the shank the same way, but about the ankle: the sensor then moves back, not ahead.
    early, reach = (3 * starts + ends) // 4, np.maximum(ends - starts, frames(0.3)) * 4 // 3
    around = velocity[np.maximum(early - reach, 0)] + velocity[np.minimum(early + reach, len(rate) - 1)]
    ahead = np.cross(quaternions.rotate(shank.quat[early], (0.0, 1.0, 0.0)), (0.0, 0.0, 1.0))
    surged = np.sum((velocity[early] - around / 2) * ahead, axis=1) > _SHANK_SURGE_M_S
    turned = np.abs(_turn_deg(shank.quat[starts], shank.quat[ends])) > _TURNING_STEP_DEG
    swept_deg = pitch_deg[starts] - pitch_deg[ends]
    swings = np.flatnonzero((surged | turned) & (swept_deg > _SHANK_SWING_DEG))
    # A step back, as from a lunge, turns the shank about as far and as fast as a swing. No stance does.
    mean_dps = swept_deg / (ends - starts + 1) / FRAME_S
    alike = [
        (swept_deg[before + 1 : at] > _SHANK_ALIKE_SHARE * swept_deg[at])
        & (mean_dps[before + 1 : at] > _SHANK_ALIKE_SHARE * mean_dps[at])
        for before, at in pairwise([-1, *swings])
    ]
    return lobes[swings], [bool(between.any()) for between in alike]


def _shank_events(rate: Floats, smooth: Floats, start: int, stop: int) -> tuple[float, float, float, float]:
    """The frames of heel-off, toe-off, contact and foot flat around a forward swing from `start` to `stop`."""
    reach = max(stop - start, frames(0.2))
    # The shank tips forward faster from heel-off on, and fastest just before toe-off.
    first = max(0, start - reach * 2 // 3)
    push_off = first + int(smooth[first : start + 1].argmax())
    toe_off = push_off + _falls_to(rate[push_off : start + 1], _TOE_OFF_SHARE * smooth[push_off])
    before = smooth[max(0, push_off - reach) : push_off + 1][::-1]
    heel_off = push_off - _falls_to(before - before.min(), _SHANK_HEEL_OFF_SHARE * (before[0] - before.min()))

    # The landing heel pulls it forward again, until the sole is down.
    fastest = start + int(smooth[start:stop].argmin())
    after = rate[fastest : stop + frames(0.15)]
    contact = fastest + _falls_to(-after, -_SHANK_CONTACT_SHARE * max(after.max(), 0))
    foot_flat = max(contact, int(contact) + int(smooth[int(contact) : int(contact) + reach // 2].argmax()))
    return heel_off, toe_off, contact, foot_flat


def _falls_to(values: Floats, level: float) -> float:
    """The fractional index at which `values` first reach down to `level`; the last index if they never do."""
    below = values <= level
    index = int(below.argmax())
    if index == 0:
        return 0.0 if below[0] else len(values) - 1.0
    return float(index - (level - values[index]) / (values[index - 1] - values[index]))


def _turn_deg(before: Floats, after: Floats) -> Floats:
    """The part of the rotation between two attitudes that is about the vertical, left positive."""
    change = quaternions.multiply(after, quaternions.conjugate(before))
    return (np.degrees(2 * np.arctan2(change[..., 3], change[..., 0])) + 180) % 360 - 180
