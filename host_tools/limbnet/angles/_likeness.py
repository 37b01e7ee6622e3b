"""Pairs of moments at which a leg made the same movement, and how each sensor was turned between them.

Moments are matched by quantities that no turn of a sensor changes, so a slip cannot hide by spoiling the match.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from limbnet.angles._signals import ACC, GYR, ROW_RATE_HZ, Signal
from limbnet.session import Floats

Rows = NDArray[np.int_]

WINDOW_ROWS = 24  # about a stride
USUAL_MISFIT = 0.04  # between two strides of a steady walk
MOST_MISFIT = 0.4
SELF_MOVING = np.radians(6)  # any slower, and a sensor's turn about the vertical is mere noise
_LAGS_S = (0.7, 2, 4, 8, 16, 32, 64, 128, 600)  # a moment is paired with its best match within each of these bands
_LEAST_HOP_ROWS = 3
_USUAL_QUERIES = 600  # a longer session is sampled more thinly, until its windows no longer overlap
_MOST_QUERIES = 10_000
_BATCH_ROWS = 3000
_BATCH_QUERIES = 200
_BATCH_PAIRS = 4096
_MOVING = np.radians(15)  # RMS rate of the leg's liveliest segment
_SLOWEST = np.radians(10)  # rates are compared relative to their own size, down to this
_MOST_UNLIKE = 0.5  # squared distance between two moments, as a share of their variation


@dataclass(frozen=True)
class Pairs:
    """The first rows of the earlier and of the later window of each pair."""

    early: Rows
    late: Rows


@dataclass(frozen=True)
class Turns:
    """For each pair, the rotation that takes a sensor's later readings to its earlier ones."""

    matrices: Floats
    tilt_deg: Floats  # between the two mean accelerations
    misfit: Floats  # what the rotation leaves unexplained: 0 for the same movement, about 1 for unrelated ones
    rate: Floats  # RMS, rad/s, of the calmer of the two windows


def invariants(signal: Signal) -> NDArray[np.float32]:
    """Per row: the size of the acceleration, that of the rate, and the rate's part along the acceleration."""
    acc, gyr = signal[:, ACC], signal[:, GYR]
    size = np.linalg.norm(acc, axis=1)
    along = np.einsum("ij,ij->i", acc, gyr) / np.maximum(size, 0.3)
    return np.stack([2 * (size - 1), np.linalg.norm(gyr, axis=1), along], axis=1)


def windows(values: NDArray[np.float32], rows: Rows | slice) -> NDArray[np.float32]:
    """Windows × rows × whatever a row holds."""
    return np.moveaxis(sliding_window_view(values, WINDOW_ROWS, axis=0)[rows], -1, 1)


def _flat(values: NDArray[np.float32], rows: Rows | slice) -> NDArray[np.float32]:
    chosen = windows(values, rows)
    return chosen.reshape(len(chosen), WINDOW_ROWS * values.shape[1])


def distances(values: NDArray[np.float32], queries: Rows, candidates: slice) -> NDArray[np.float32]:
    """Squared distances between windows, queries × candidates; infinite where either has a gap."""
    asked, offered = _flat(values, queries), _flat(values, candidates)
    squared = asked @ offered.T
    squared *= -2
    squared += np.einsum("ij,ij->i", asked, asked)[:, None]
    squared += np.einsum("ij,ij->i", offered, offered)
    squared[np.isnan(squared)] = np.inf
    return squared


def _moving_rows(signals: Sequence[Signal]) -> Rows:
    rows = len(signals[0])
    hop = max(min(rows // _USUAL_QUERIES, WINDOW_ROWS - 1), rows // _MOST_QUERIES, _LEAST_HOP_ROWS)
    starts = np.arange(0, rows - WINDOW_ROWS + 1, hop)
    power = [np.square(windows(signal[:, GYR], starts)).sum(axis=2).mean(axis=1) for signal in signals]
    return starts[np.max(power, axis=0) > _MOVING**2]


def like_moments(signals: Sequence[Signal]) -> Pairs:
    """For each moment at which these segments move, its best earlier match in each band of lags."""
    early, late = [np.empty(0, int)], [np.empty(0, int)]
    if len(signals[0]) < 2 * WINDOW_ROWS:
        return Pairs(early[0], late[0])
    features = np.hstack([invariants(signal) for signal in signals])
    lags = [round(lag_s * ROW_RATE_HZ) for lag_s in _LAGS_S]
    queries = _moving_rows(signals)
    for batch in np.split(
        queries,
        np.flatnonzero(np.diff(queries // _BATCH_ROWS) | np.diff(np.arange(len(queries)) // _BATCH_QUERIES)) + 1,
    ):
        if not len(batch):
            continue
        first = max(batch[0] - lags[-1], 0)
        squared = distances(features, batch, slice(first, batch[-1] + 1))
        limit = _MOST_UNLIKE * np.square(_flat(features, batch)).sum(axis=1)
        for shortest, longest in pairwise(lags):
            band = (batch - first)[:, None] - np.arange(shortest, longest)
            within = np.where(band >= 0, np.take_along_axis(squared, np.maximum(band, 0), axis=1), np.inf)
            best = within.argmin(axis=1)
            alike = within[np.arange(len(batch)), best] < limit
            early.append((batch - shortest - best)[alike])
            late.append(batch[alike])
    return Pairs(np.concatenate(early), np.concatenate(late))


def nearest_rotation(matrices: Floats) -> Floats:
    left, _, right = np.linalg.svd(matrices)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return left @ right


def angle_deg(matrices: Floats) -> Floats:
    return np.degrees(np.arccos(np.clip((np.trace(matrices, axis1=-2, axis2=-1) - 1) / 2, -1, 1)))


def consensus(matrices: Floats, weight: Floats, start: Floats | None = None) -> Floats:
    """The rotation that most of `matrices` agree on, little moved by those that are far from it."""
    matrix = nearest_rotation(np.einsum("i,ijk->jk", weight, matrices)) if start is None else start
    for scale_deg in (40, 20, 10, 10) if start is None else (10, 10, 10):
        near = weight / (1 + (angle_deg(matrices @ matrix.T) / scale_deg) ** 2) ** 2
        matrix = nearest_rotation(np.einsum("i,ijk->jk", near, matrices))
    return matrix


def _scaled(signal: Signal, rows: Rows) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Each window's vectors, with rates brought to the size of gravity; and its RMS rate."""
    vectors = windows(signal, rows)
    rate = np.sqrt(np.square(vectors[:, :, GYR]).sum(axis=2).mean(axis=1))
    vectors[:, :, GYR] /= np.maximum(rate, _SLOWEST)[:, None, None]
    return vectors.reshape(len(rows), 2 * WINDOW_ROWS, 3), rate


def turns_of(signal: Signal, pairs: Pairs) -> Turns:
    """Wahba's problem for each pair. A pair with a gap has an infinite misfit."""
    count = len(pairs.late)
    result = Turns(np.empty((count, 3, 3), np.float32), *np.empty((3, count), np.float32))
    for start in range(0, count, _BATCH_PAIRS):
        part = slice(start, start + _BATCH_PAIRS)
        (early, early_rate), (late, late_rate) = _scaled(signal, pairs.early[part]), _scaled(signal, pairs.late[part])
        result.matrices[part] = matrices = nearest_rotation(np.nan_to_num(early.swapaxes(1, 2) @ late))
        left_over = np.square(early - late @ matrices.swapaxes(1, 2)).sum(axis=(1, 2)) / (2 * WINDOW_ROWS)
        result.misfit[part] = np.where(np.isnan(left_over), np.inf, left_over)
        up, later_up = early[:, ACC::2].sum(axis=1), late[:, ACC::2].sum(axis=1)
        across = np.linalg.norm(np.cross(up, later_up), axis=1)
        result.tilt_deg[part] = np.degrees(np.arctan2(across, np.einsum("ij,ij->i", up, later_up)))
        result.rate[part] = np.minimum(early_rate, late_rate)
    return result
