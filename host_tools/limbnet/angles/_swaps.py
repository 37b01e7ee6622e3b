"""Finds sensors that were strapped to each other's segments, whichever way round they sit.

In walking, each segment down the leg swings faster than the one above, only the foot comes to rest, and a leg's
segments swing together. The body also sways away from the leg that carries it, which tells left from right.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from limbnet import quaternions
from limbnet.angles._anatomy import SIDES
from limbnet.angles._signals import ACC, FRAMES_PER_ROW, ROW_RATE_HZ, Signal, blank, degrees_from
from limbnet.session import Bools, Floats, Session

Wearing = Mapping[str, str]  # for each segment, the name of the sensor that is on it

_PARTS = ("thigh", "shank", "foot")
_EXAMINED_ROWS = 20 * 60 * ROW_RATE_HZ
_SMOOTHED_ROWS = 50
_WALKING_DPS = 50.0  # RMS, of the liveliest sensor
_WALKING_G = 0.2  # RMS level acceleration, likewise
_UPRIGHT_DEG = 28.0
_LEAST_ROWS = 4 * ROW_RATE_HZ
_SHANK_LAG_ROWS = 4
_CLEAR_SKEW = 0.15  # of a segment's rate: enough to tell forwards from backwards


@dataclass(frozen=True)
class Swap:
    segments: tuple[str, ...]
    wearing: Wearing | None  # None if something is amiss among them, but what is unclear


def _smooth(values: Floats, rows: int = _SMOOTHED_ROWS) -> Floats:
    return uniform_filter1d(values, rows, axis=0)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(np.square(values)))) + 1e-6


def _correlation(first: Floats, second: Floats) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(np.mean(first * second)) / (_rms(first) * _rms(second))


class _Sensor:
    """What one sensor did, in terms that do not depend on how it is mounted."""

    def __init__(self, signal: Signal, quat: Floats, up: Floats) -> None:
        self.known = np.isfinite(signal[:, ACC, 0] + quat[:, 0])
        self.quat, (self.acc, self.gyr) = np.nan_to_num(quat), np.nan_to_num(signal).swapaxes(0, 1)
        self.rate_dps = np.degrees(np.linalg.norm(self.gyr, axis=1))
        self.level_g = quaternions.rotate(self.quat, self.acc)[:, :2]
        self.shaken_g = np.linalg.norm(self.level_g, axis=1)
        self.tilt_deg = degrees_from(_smooth(self.acc, ROW_RATE_HZ // 2), up)
        self.upright = degrees_from(_smooth(self.acc), up) < _UPRIGHT_DEG

    def left_axis(self, walking: Bools) -> Floats:
        """The main axis of its swing, with the sign by which the swing forwards is the quick one."""
        up = quaternions.normalise(self.acc[walking].mean(axis=0))
        swing = self.gyr[walking] - np.outer(self.gyr[walking] @ up, up)  # without the wearer's turns
        axis = np.linalg.eigh(swing.T @ swing)[1][:, -1]
        return -axis * np.sign(np.sum((self.gyr[walking] @ axis) ** 3))

    def forward_rate(self, walking: Bools) -> Floats:
        return -self.gyr @ self.left_axis(walking)

    def skew(self, walking: Bools) -> float:
        rate = self.forward_rate(walking)[walking]
        return float(np.mean(rate**3)) / _rms(rate) ** 3

    def leftward_g(self, left_axis: Floats) -> Floats:
        return _smooth((self.level_g * quaternions.rotate(self.quat, left_axis)[:, :2]).sum(axis=1), 7)


class _Body:
    """Tests of who wears what. Each gives its segments and a margin: under -1 is clearly wrong, over 0 plausible."""

    def __init__(self, sensors: Mapping[str, _Sensor]) -> None:
        self.sensors = sensors
        each = sensors.values()
        self.known = np.all([sensor.known for sensor in each], axis=0)
        self.walking = (
            self.known
            & np.all([sensor.upright for sensor in each], axis=0)
            & np.any([_smooth(sensor.rate_dps**2) > _WALKING_DPS**2 for sensor in each], axis=0)
            & np.any([_smooth(sensor.shaken_g**2) > _WALKING_G**2 for sensor in each], axis=0)
        )
        self.walking = minimum_filter1d(self.walking, _SMOOTHED_ROWS // 2)  # without the pauses at its ends
        self.walked = np.count_nonzero(self.walking) >= _LEAST_ROWS

    def _livelier(self, upper: _Sensor, lower: _Sensor) -> float:
        """Rate and shaking must agree: in marching the thigh turns faster, but the shank is still shaken more."""
        rate = np.log(_rms(lower.rate_dps[self.walking]) / _rms(upper.rate_dps[self.walking]))
        shaking = np.log(_rms(lower.shaken_g[self.walking]) / _rms(upper.shaken_g[self.walking]))
        return float(max(rate / np.log(1.2), shaking / np.log(1.1)))

    def _rests(self, upper: _Sensor, foot: _Sensor) -> float:
        restless, resting = (
            np.percentile(rate, 15) / _rms(rate) + 0.02
            for rate in (upper.rate_dps[self.walking], foot.rate_dps[self.walking])
        )
        return float(np.log(restless / resting) / np.log(1.7))

    def _follows(self, thigh: _Sensor, shank: _Sensor) -> float:
        leading = np.roll(thigh.forward_rate(self.walking), _SHANK_LAG_ROWS)
        return _correlation(leading[self.walking], shank.forward_rate(self.walking)[self.walking])

    def _pairing_tests(self, on: Mapping[str, _Sensor]) -> Iterator[tuple[tuple[str, ...], float]]:
        """Segments of one leg swing together, and those of opposite legs in turn."""
        names = tuple(f"{side}_{part}" for side in SIDES for part in ("shank", "foot"))
        if all(name in on for name in names):
            for shank, foot in (names[:2], names[2:]):
                together = _correlation(on[shank].rate_dps[self.walking], on[foot].rate_dps[self.walking])
                yield names, (together - 0.2) / 0.4
        names = tuple(f"{side}_{part}" for side in SIDES for part in ("thigh", "shank"))
        if all(name in on for name in names):
            left_thigh, left_shank, right_thigh, right_shank = (on[name] for name in names)
            own = np.array([self._follows(left_thigh, left_shank), self._follows(right_thigh, right_shank)])
            other = np.array([self._follows(left_thigh, right_shank), self._follows(right_thigh, left_shank)])
            yield names, float(np.max(np.abs(own) - np.abs(other)) / 0.2)
            # Which way a thigh swings forwards is less sure, so its sign may choose between swaps but not raise one.
            if all(on[name].skew(self.walking) > _CLEAR_SKEW for name in names):
                yield names, max(float(np.max(own - other) / 0.3), -0.4)

    def _walking_tests(self, on: Mapping[str, _Sensor]) -> Iterator[tuple[tuple[str, ...], float]]:
        for side in SIDES:
            leg = [name for part in _PARTS if (name := f"{side}_{part}") in on]
            if not leg or max(_rms(on[name].rate_dps[self.walking]) for name in leg) < _WALKING_DPS / 2:
                continue
            for upper, lower in combinations(["pelvis"] * ("pelvis" in on) + leg, 2):
                if lower.endswith("foot") and upper != "pelvis":
                    yield (upper, lower), self._rests(on[upper], on[lower])
                else:
                    yield (upper, lower), self._livelier(on[upper], on[lower])
        yield from self._pairing_tests(on)

    def _bending_tests(self, on: Mapping[str, _Sensor]) -> Iterator[tuple[tuple[str, ...], float]]:
        """In squats, a shank cannot lie down over a flat foot, nor a foot rock under a still shank."""
        for side in SIDES:
            names = tuple(f"{side}_{part}" for part in _PARTS)
            if not all(name in on for name in names):
                continue
            thigh, shank, foot = (on[name] for name in names)
            lying = self.known & (foot.tilt_deg < 12) & (shank.tilt_deg > 65) & (thigh.tilt_deg < shank.tilt_deg - 20)
            yield names[:2], -np.count_nonzero(lying) / (2 * ROW_RATE_HZ)
            bending = self.known & ~self.walking & (thigh.rate_dps > 25) & (thigh.tilt_deg > 20)
            if np.count_nonzero(bending) >= _LEAST_ROWS:
                shank_dps, foot_dps = (np.median(sensor.rate_dps[bending]) + 1 for sensor in (shank, foot))
                yield names[1:], float(np.log(shank_dps / foot_dps) / np.log(2.5))

    def margins(self, wearing: Wearing) -> list[tuple[tuple[str, ...], float]]:
        on = {segment: self.sensors[name] for segment, name in wearing.items()}
        return [*(self._walking_tests(on) if self.walked else ()), *self._bending_tests(on)]

    def mirrored(self, wearing: Wearing, pelvis_left: Floats) -> bool:
        """Whether both the pelvis and the thighs sway away from the swinging leg instead of towards it."""
        needed = ("pelvis", *(f"{side}_{part}" for side in SIDES for part in _PARTS[:2]))
        if not self.walked or not all(segment in wearing for segment in needed):
            return False
        pelvis, left_thigh, left_shank, right_thigh, right_shank = (self.sensors[wearing[name]] for name in needed)
        left_swings = (left_shank.forward_rate(self.walking) - right_shank.forward_rate(self.walking))[self.walking]
        thighs = sum(thigh.leftward_g(thigh.left_axis(self.walking)) for thigh in (left_thigh, right_thigh))
        sways = (np.asarray(thighs), pelvis.leftward_g(pelvis_left))
        return all(_correlation(left_swings, sway[self.walking]) < -0.25 for sway in sways)

    def clear_choice(self, alternatives: list[dict[str, str]]) -> Wearing | None:
        """The one that passes every test, and by more than any other does."""
        shortfalls = []
        for wearing in alternatives:
            margins = [margin for _, margin in self.margins(wearing)]
            if min(margins, default=0) > -0.5:
                shortfalls.append((sum(max(1 - margin, 0) for margin in margins), wearing))
        shortfalls.sort(key=lambda each: each[0])
        if not shortfalls or (len(shortfalls) > 1 and shortfalls[1][0] < shortfalls[0][0] + 0.7):
            return None
        return shortfalls[0][1]


def _exchanged(wearing: Wearing, *pairs: tuple[str, str]) -> dict[str, str]:
    partner = {**dict(pairs), **{second: first for first, second in pairs}}
    return {segment: wearing[partner.get(segment, segment)] for segment in wearing}


def _alternatives(stated: Wearing) -> Iterator[dict[str, str]]:
    """The likely mistakes: one pair of sensors, or the same pair on both legs."""
    yield from (_exchanged(stated, pair) for pair in combinations(stated, 2))
    for upper, lower in combinations(_PARTS, 2):
        pairs = [(f"{side}_{upper}", f"{side}_{lower}") for side in SIDES]
        if all(name in stated for pair in pairs for name in pair):
            yield _exchanged(stated, *pairs)


def _sensors(session: Session, signals: Mapping[str, Signal], frozen: Mapping[str, list[slice]]) -> dict[str, _Sensor]:
    start, end = (round(time_s * ROW_RATE_HZ) for time_s in session.phases.get("stand", (0, 1)))
    sensors = {}
    for name, signal in signals.items():
        examined = signal[: start + _EXAMINED_ROWS].copy()
        blank(examined, frozen.get(name, ()))
        examined = examined[start:]
        quat = session.tracks[name].quat[start * FRAMES_PER_ROW : (start + len(examined)) * FRAMES_PER_ROW]
        up = session.alignment[name][2] if name in session.alignment else np.nansum(signal[start:end, ACC], axis=0)
        sensor = _Sensor(examined, quat[FRAMES_PER_ROW // 2 :: FRAMES_PER_ROW], up)
        # A sensor that is mostly missing must not leave the others unexamined.
        if sensor.known.mean() > 0.5:
            sensors[name] = sensor
    return sensors


def _stated_left(session: Session) -> Floats:
    right = session.config.get("mounting", {}).get("pelvis", {}).get("right", "")
    axes = {sign + axis: np.eye(3)[index] * int(f"{sign}1") for sign in "+-" for index, axis in enumerate("xyz")}
    return -axes.get(right, np.zeros(3))


def find_swap(session: Session, signals: Mapping[str, Signal], frozen: Mapping[str, list[slice]]) -> Swap | None:
    stand_s = session.phases.get("stand", (0, 0))[0]
    if len(signals) < 2 or session.duration_s - stand_s < _LEAST_ROWS / ROW_RATE_HZ:
        return None
    if len(sensors := _sensors(session, signals, frozen)) < 2:
        return None
    body = _Body(sensors)
    wearing: Wearing = {name: name for name in sensors}
    if amiss := [names for names, margin in body.margins(wearing) if margin < -1]:
        if not (choice := body.clear_choice(list(_alternatives(wearing)))):
            return Swap(tuple(name for name in sensors if any(name in names for names in amiss)), None)
        wearing = choice
    if wearing.get("pelvis") == "pelvis" and body.mirrored(wearing, _stated_left(session)):
        pairs = [(f"left_{part}", f"right_{part}") for part in _PARTS]
        if any((left in wearing) != (right in wearing) for left, right in pairs):
            return Swap(tuple(name for name in sensors if name != "pelvis"), None)
        wearing = _exchanged(wearing, *(pair for pair in pairs if pair[0] in wearing))
    moved = {segment: name for segment, name in wearing.items() if segment != name}
    return Swap(tuple(moved), moved) if moved else None
