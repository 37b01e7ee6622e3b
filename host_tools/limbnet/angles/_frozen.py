"""Finds where a sensor repeated one reading, or read zeros, instead of measuring.

Repeats alone prove nothing: generated motion has no noise at rest, and some instruments hold their last value for a
moment. A run counts when it is physically impossible, or when the rest of the body shows that it cannot be true.
"""

from collections.abc import Mapping

import numpy as np

from limbfw.model import ACC_PER_G, FRAME_RATE_HZ
from limbnet.angles._signals import ACC, FRAMES_PER_ROW, GYR, ROW_RATE_HZ, Signal
from limbnet.session import GRAVITY, Bools, Floats, Session, Track

_LEAST_FRAMES = 20
_DROPOUT_FRAMES = 75  # wireless instruments hold their last value through lost packets, for up to half a second
_UNNOTICED_FRAMES = 25  # logged before a node can tell that its chip is frozen
_LONG_FRAMES = 200  # no real chip repeats itself for this long
_RESTING_G = (0.6, 1.4)
_UNSEEN_TILT_DEG = 8.0
_LEAST_DPS = 3.0
_MOST_BIAS_DPS = 35.0
_NOISY_COUNTS = 6  # median fourth difference of acceleration: rounding gives 2, and a chip at rest over 20
_STIRRING_DPS = 20.0
# A segment cannot lie perfectly still while this part of the same leg turns faster than this.
_DRIVEN_BY = {"thigh": ("shank", 250.0), "shank": ("thigh", 40.0), "foot": ("shank", 150.0)}


def _runs(same: Bools, least_frames: int) -> list[slice]:
    edges = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2)
    return [slice(start, stop) for start, stop in edges[edges[:, 1] - edges[:, 0] >= least_frames].tolist()]


def _rows(signal: Signal, run: slice) -> Signal:
    """The rows wholly within a run, which its neighbours have not been smoothed into."""
    return signal[run.start // FRAMES_PER_ROW + 2 : max(run.stop // FRAMES_PER_ROW - 1, 0)]


class _Judge:
    def __init__(self, session: Session, signals: Mapping[str, Signal]) -> None:
        self.session, self.signals = session, signals
        start_s, end_s = session.phases.get("stand", (0.0, 1.0))
        self.stand = slice(round(start_s * FRAME_RATE_HZ), round(end_s * FRAME_RATE_HZ))
        self.noisy = any(self._is_noisy(track.acc[self.stand]) for track in session.tracks.values())

    @staticmethod
    def _is_noisy(acc: Floats) -> bool:
        roughness = np.abs(np.diff(acc * (ACC_PER_G / GRAVITY), n=4, axis=0))
        known = roughness[np.isfinite(roughness)]
        return bool(len(known) and np.median(known) > _NOISY_COUNTS)

    def _impossible(self, track: Track, run: slice) -> bool:
        """Not gravity, or a steady turn that never tilts it."""
        acc, gyr = track.acc[run.start] / GRAVITY, track.gyr[run.start]
        size = np.linalg.norm(acc)
        if not _RESTING_G[0] < size < _RESTING_G[1]:
            return True
        if run.stop - run.start < _DROPOUT_FRAMES:
            return False
        resting = track.gyr[self.stand.start : min(self.stand.stop, run.start - 1)]
        resting = resting[np.isfinite(resting[:, 0])]
        bias, least_dps = (np.median(resting, axis=0), _LEAST_DPS) if len(resting) else (0, _MOST_BIAS_DPS)
        tilting_dps = np.linalg.norm(np.cross(gyr - bias, acc / size))
        return bool(tilting_dps > max(least_dps, _UNSEEN_TILT_DEG * FRAME_RATE_HZ / (run.stop - run.start)))

    def _faster(self, segment: str, run: slice, dps: float, seconds: float) -> bool:
        if segment not in self.signals:
            return False
        rows = _rows(self.signals[segment], run)
        if np.count_nonzero(known := np.isfinite(rows[:, GYR, 0])) < 2:
            return False
        rates = rows[known, GYR] - np.median(rows[known, GYR], axis=0)
        return bool(np.count_nonzero(np.degrees(np.linalg.norm(rates, axis=1)) > dps) > seconds * ROW_RATE_HZ)

    def _contradicted(self, segment: str, run: slice) -> bool:
        if run.stop - run.start < _LONG_FRAMES:
            return False
        if self.noisy:
            return len(self.signals) == 1 or any(self._faster(name, run, _STIRRING_DPS, 0.5) for name in self.signals)
        if segment == "pelvis":
            return all(self._faster(f"{side}_shank", run, _DRIVEN_BY["foot"][1], 0.3) for side in ("left", "right"))
        side, part = segment.split("_")
        if part == "thigh" and run.stop - run.start > len(self.session.time_s) - _LEAST_FRAMES:
            return False  # the fixed arm of a rig
        driver, dps = _DRIVEN_BY[part]
        return self._faster(f"{side}_{driver}", run, dps, 0.3)

    def _likeliest_start(self, run: slice) -> int:
        """Without noise, repeats are true for as long as the whole body rests. The middle of that is least far off."""
        rows = np.stack([_rows(signal, run)[:, GYR] for signal in self.signals.values()])
        stirring = (np.degrees(np.abs(rows - rows[:, :1])) > _LEAST_DPS).any(axis=(0, 2))
        return run.start - 1 + FRAMES_PER_ROW * int(stirring.argmax()) // 2

    def _half_frozen(self, segment: str, run: slice, stuck: int) -> bool:
        """One half of the chip is stuck while the other shows it tumbling."""
        rows = _rows(self.signals[segment], run)
        if stuck == GYR:
            return self.noisy and bool(np.linalg.norm(rows[:, ACC].std(axis=0)) > 0.3)
        up = rows[0, ACC] / max(np.linalg.norm(rows[0, ACC]), 1e-6)
        tilting = np.cross(rows[:, GYR], up) if np.linalg.norm(rows[0, ACC]) > _RESTING_G[0] else rows[:, GYR]
        return bool(np.degrees(np.linalg.norm(tilting.std(axis=0))) > _STIRRING_DPS)

    def frozen(self, segment: str, same: Bools) -> list[slice]:
        track, found = self.session.tracks[segment], np.zeros(len(same), bool)
        for run in _runs(same[:, ACC] & same[:, GYR], _LEAST_FRAMES):
            if run.stop >= len(same) - FRAMES_PER_ROW and run.stop - run.start < _LONG_FRAMES:
                continue  # instruments pad their sensors' files to one length
            if self._impossible(track, run):
                found[run.start - 1 : run.stop] = True
            elif self._contradicted(segment, run):
                found[run.start - 1 if self.noisy else self._likeliest_start(run) : run.stop] = True
        for stuck in (ACC, GYR):
            for run in _runs(same[:, stuck] & ~found, 3 * _LONG_FRAMES // 2):
                found[run.start - 1 : run.stop] |= self._half_frozen(segment, run, stuck)
        for event in self.session.events:
            if event.name == "sensor_frozen" and event.segment == segment:
                noted = round(event.time_s * FRAME_RATE_HZ)
                found[max(noted - _UNNOTICED_FRAMES, 0) : noted] = True
        # The chip's filter and the resampling smear the jumps into and out of a run over the frames beside it.
        return [slice(max(run.start - 3, 0), min(run.stop + 3, len(same))) for run in _runs(found, 1)]


def find_frozen(
    session: Session, signals: Mapping[str, Signal], repeats: Mapping[str, Bools]
) -> dict[str, list[slice]]:
    """The frames of each segment that hold no measurement, for the segments that have any."""
    judge = _Judge(session, signals)
    return {segment: runs for segment, same in repeats.items() if (runs := judge.frozen(segment, same))}
