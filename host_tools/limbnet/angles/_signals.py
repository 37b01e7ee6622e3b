"""A session's sensor values at 20 Hz: enough to recognise a movement by, and small enough to hold for ten hours."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve1d

from limbfw.model import ACC_PER_G, FRAME_RATE_HZ, GYR_PER_DPS
from limbnet.session import GRAVITY, Bools, Floats, Session

FRAMES_PER_ROW = 5
ROW_RATE_HZ = FRAME_RATE_HZ // FRAMES_PER_ROW
ACC, GYR = 0, 1
_CHUNK_FRAMES = 30_000  # read at a time, because a long log's tracks stay on disk

Signal = NDArray[np.float32]  # rows × (acceleration in g, rate in rad/s) × sensor axes; NaN where unknown

_RESTING_ROWS = ROW_RATE_HZ
_RESTING_SPREAD = np.radians(1.5)
_MOST_BIAS = np.radians(35)  # the datasheet's 20 °/s on each axis


def _means(values: Floats) -> Floats:
    """A row for every few frames. A lost frame here and there must not cost every window that holds one."""
    rows = values[: len(values) // FRAMES_PER_ROW * FRAMES_PER_ROW].reshape(-1, FRAMES_PER_ROW, 6)
    known = np.isfinite(rows[:, :, 0])
    if not known.all():
        rows = np.where(known[:, :, None], rows, 0)
    count = known.sum(axis=1)
    return (np.einsum("ijk->ik", rows) / np.where(count, count, np.nan)[:, None]).reshape(-1, 2, 3)


def scan(session: Session) -> tuple[dict[str, Signal], dict[str, Bools]]:
    """In one pass: each segment's signal, and whether each frame's acceleration and rate repeat the frame before."""
    frames = len(session.time_s)
    signals = {name: np.empty((frames // FRAMES_PER_ROW, 2, 3), np.float32) for name in session.tracks}
    repeats = {name: np.zeros((frames, 2), bool) for name in session.tracks}
    counts_per_unit = np.repeat([ACC_PER_G, np.degrees(GYR_PER_DPS)], 3)
    last = {name: np.full((1, 6), np.nan) for name in session.tracks}
    for start in range(0, frames, _CHUNK_FRAMES):
        span = slice(start, start + _CHUNK_FRAMES)
        for name, track in session.tracks.items():
            values = np.hstack([track.acc[span] / GRAVITY, np.radians(track.gyr[span])])
            signals[name][start // FRAMES_PER_ROW : span.stop // FRAMES_PER_ROW] = _means(values)
            counts = np.rint(values * counts_per_unit)
            same = np.diff(counts, axis=0, prepend=last[name]) == 0
            repeats[name][span] = same[:, 0::3] & same[:, 1::3] & same[:, 2::3]
            last[name] = counts[-1:].copy()
    for signal in signals.values():
        if len(signal):
            signal[:] = convolve1d(signal, [0.25, 0.5, 0.25], axis=0, mode="nearest")
    return signals, repeats


def blank(signal: Signal, runs: Iterable[slice]) -> None:
    """Marks as unknown the rows that these runs of frames have been smoothed into."""
    for run in runs:
        signal[max(run.start // FRAMES_PER_ROW - 1, 0) : run.stop // FRAMES_PER_ROW + 2] = np.nan


def degrees_from(vectors: Floats, direction: Floats) -> Floats:
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(vectors, direction), axis=1), vectors @ direction))


def resting_rate(signal: Signal, frozen: Iterable[slice]) -> Floats | None:
    """The gyro's bias in rad/s, from the seconds in which its reading hardly varies. None if there are none."""
    seconds = signal[: len(signal) // _RESTING_ROWS * _RESTING_ROWS].reshape(-1, _RESTING_ROWS, 2, 3)
    rates = seconds[:, :, GYR].mean(axis=1)
    steady = np.linalg.norm(seconds[:, :, GYR].std(axis=1), axis=1) < _RESTING_SPREAD
    level = np.linalg.norm(seconds[:, :, ACC].std(axis=1), axis=1) < _RESTING_SPREAD / 2
    resting = steady & level & (np.linalg.norm(rates, axis=1) < _MOST_BIAS)
    for run in frozen:
        resting[run.start // FRAME_RATE_HZ : run.stop // FRAME_RATE_HZ + 1] = False
    return np.median(rates[resting], axis=0) if resting.any() else None
