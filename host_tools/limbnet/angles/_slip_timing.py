"""When exactly a slip happened, how long it took, and whether the gyro felt it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from limbfw.model import FRAME_RATE_HZ
from limbnet import quaternions
from limbnet.angles._likeness import (
    MOST_MISFIT,
    SELF_MOVING,
    USUAL_MISFIT,
    WINDOW_ROWS,
    Pairs,
    Rows,
    consensus,
    distances,
    invariants,
    nearest_rotation,
    turns_of,
    windows,
)
from limbnet.angles._signals import ACC, GYR, ROW_RATE_HZ, Signal
from limbnet.angles._slip import Slip
from limbnet.session import GRAVITY, Floats, Session, Track

_MARGIN_ROWS = 3 * ROW_RATE_HZ
_LIBRARY_ROWS = 90 * ROW_RATE_HZ
_MOST_SEARCHED_ROWS = 150 * ROW_RATE_HZ  # on each side
_MATCHES = 4
_LEAST_PAIRS = 20
_DURATIONS_ROWS = (1, 3, 6, 10, 15, 20, 30, 40, 60, 80, 120, 200, 300, 450, 600, 900)
_CREEPING_ROWS = 80
_CREEP_REACH_ROWS = 25 * ROW_RATE_HZ
_LEAST_VARIANCE = np.array([0.02, np.radians(2)]) ** 2  # of a prediction, in g and rad/s
_COMPARED_FRAMES = 250
_CLEAR_FRAMES = 60


def _features(own: Signal, witnesses: Sequence[Signal]) -> Signal:
    """All that is known of each row without knowing which way the sensor sat."""
    return np.hstack(
        [invariants(own), *(2 * each[:, ACC] for each in witnesses), *(each[:, GYR] for each in witnesses)]
    )


def _remeasured(own: Signal, witnesses: Sequence[Signal], slipping: slice, turn: Floats) -> Floats:
    """The turn from every moment before the slip and every one after it, each with its best matches on the far side."""
    features = _features(own, witnesses)
    before = np.arange(max(slipping.start - _LIBRARY_ROWS, 0), slipping.start - WINDOW_ROWS)
    after = np.arange(slipping.stop + 1, min(slipping.stop + _LIBRARY_ROWS, len(own) - WINDOW_ROWS + 1))
    if not len(before) or not len(after):
        return turn
    squared = distances(features, before, slice(after[0], after[-1] + 1))
    early: list[Rows] = []
    late: list[Rows] = []
    for table, asking, answering in ((squared[::3].copy(), early, late), (squared.T[::3].copy(), late, early)):
        for _ in range(_MATCHES):
            best = table.argmin(axis=1)
            asking.append(3 * np.arange(len(table)))
            answering.append(best)
            table[np.abs(np.arange(table.shape[1]) - best[:, None]) < WINDOW_ROWS * 2 // 3] = np.inf
    pairs = Pairs(before[np.concatenate(early)], after[np.concatenate(late)])
    turns = turns_of(own, pairs)
    misfit = turns.misfit + np.mean([turns_of(witness, pairs).misfit for witness in witnesses], axis=0)
    # Rest repeats itself perfectly whatever the posture, so it has no say.
    weight = (turns.rate > SELF_MOVING) * (turns.misfit < MOST_MISFIT) * (USUAL_MISFIT + misfit) ** -2
    if np.count_nonzero(used := weight > 0) < _LEAST_PAIRS:
        return turn
    start = Rotation.from_rotvec(turn).as_matrix()
    return Rotation.from_matrix(consensus(turns.matrices[used], weight[used], start)).as_rotvec()


def _expected(own: Signal, witnesses: Sequence[Signal], searched: slice, doubtful: slice) -> Floats:
    """What the sensor read at other moments at which its neighbours moved as they do in each searched row."""
    features = _features(own, witnesses)
    starts = np.arange(len(own) - WINDOW_ROWS + 1)
    queries = starts[max(searched.start - WINDOW_ROWS, 0) : searched.stop : 2]
    squared = np.maximum(distances(features, queries, slice(None)), 0) + 0.05
    # Which way the sensor sat in the doubtful rows is the question, so they answer it only if nothing else can.
    squared[:, max(doubtful.start - WINDOW_ROWS, 0) : doubtful.stop] += 1
    squared[:, max(doubtful.start - WINDOW_ROWS, 0) : doubtful.stop] *= 2
    total, weights = np.zeros(own.shape), np.full(len(own), 1e-12)
    taper = np.hanning(WINDOW_ROWS + 2)[1:-1]
    taken = queries
    for _ in range(_MATCHES):
        squared[np.abs(starts - taken[:, None]) < WINDOW_ROWS * 2 // 3] = np.inf
        taken = squared.argmin(axis=1)
        weight = np.outer(squared[np.arange(len(taken)), taken] ** -2, taper)
        rows = queries[:, None] + np.arange(WINDOW_ROWS)
        np.add.at(total, rows, np.nan_to_num(windows(own, taken)) * weight[:, :, None, None])
        np.add.at(weights, rows, weight)
    return (total / weights[:, None, None])[searched]


def _best_course(read: Signal, expected: Floats, turn: Floats, felt: Sequence[bool]) -> tuple[int, int]:
    """The first row and the length of the even turn that best explains how the readings leave the expected ones."""
    change = expected @ Rotation.from_rotvec(turn).as_matrix() - expected
    error = np.nan_to_num(read - expected)
    closest = np.minimum(np.square(error).sum(axis=2), np.square(error - change).sum(axis=2))
    weight = np.isfinite(read[:, :, 0]) / (uniform_filter1d(closest, ROW_RATE_HZ, axis=0) + _LEAST_VARIANCE)
    along, power = (
        (weight * (error * change).sum(axis=2)).sum(axis=1),
        (weight * np.square(change).sum(axis=2)).sum(axis=1),
    )
    gain_from = np.append(np.cumsum((2 * along - power)[::-1])[::-1], 0)
    best = (-np.inf, 0, 1)
    for length in (length for length in _DURATIONS_ROWS if length <= len(read)):
        done, rate = (np.arange(length) + 0.5) / length, turn * ROW_RATE_HZ / length
        gain = gain_from[length:] + np.correlate(along, 2 * done) - np.correlate(power, done**2)
        of_pulse = np.correlate(weight[:, GYR] * (2 * error[:, GYR] @ rate - rate @ rate), np.ones(length))
        gain += np.max([of_pulse * option for option in felt], axis=0)
        best = max(best, (gain.max(), int(gain.argmax()), length))
    return best[1:]


def _dead_reckoned(track: Track, bias: Floats, axis: Floats) -> tuple[Floats, Floats]:
    """Orientations by the gyro alone, and in the frame that they share, the acceleration and the flexion axis."""
    steps = quaternions.from_rotation_vector(np.nan_to_num(np.radians(track.gyr) - bias) / FRAME_RATE_HZ)
    quat = quaternions.running_product(steps)
    return quat, np.stack(
        [quaternions.rotate(quat, np.nan_to_num(track.acc) / GRAVITY), quaternions.rotate(quat, axis)], axis=1
    )


def _was_felt(session: Session, biases: Mapping[str, Floats], slip: Slip, witness: str) -> bool:
    """If the gyro holds the slip's own turn, then undoing only its outcome tears the segment from its neighbour."""
    start, end = round(slip.start_s * FRAME_RATE_HZ), round(slip.end_s * FRAME_RATE_HZ)
    reach = _CLEAR_FRAMES + _COMPARED_FRAMES
    span = slice(max(start - reach, 0), min(end + reach, len(session.time_s)))
    reckoned = []
    for name in (slip.segment, witness):
        whole = session.tracks[name]
        track = Track(whole.quat[span], whole.acc[span], whole.gyr[span], whole.clipped[span], whole.settling[span])
        bias = biases[name]
        if name == slip.segment:
            track = replace(slip, felt=False).corrected(track, span.start)
        axis = session.alignment[name][1] if name in session.alignment else np.zeros(3)
        reckoned.append(_dead_reckoned(track, bias, axis))
    (quat, own), (_, other) = reckoned
    taper = np.hanning(min(_COMPARED_FRAMES, len(own)))
    before, after = (
        nearest_rotation(np.einsum("i,ijk,ijl->kl", taper, own[part], other[part]))
        for part in (slice(len(taper)), slice(-len(taper), None))
    )
    torn = Rotation.from_matrix(after @ before.T).as_rotvec()
    if_felt = quaternions.rotate(quat[start - span.start : end - span.start + 1], slip.turn).mean(axis=0)
    return bool(torn @ if_felt > if_felt @ if_felt / 2)


def _timed(
    session: Session,
    signals: Mapping[str, Signal],
    biases: Mapping[str, Floats],
    segments: Sequence[str],
    turn: Floats,
    row: int,
    bracket: tuple[int, int],
) -> Slip:
    segment, *witnesses = segments
    rows = len(signals[segment])
    first = max(bracket[0] - _MARGIN_ROWS, row - _MOST_SEARCHED_ROWS, 0)
    last = min(bracket[1] + _MARGIN_ROWS, row + _MOST_SEARCHED_ROWS, rows)
    near = slice(max(first - _LIBRARY_ROWS, 0), last + _LIBRARY_ROWS)
    read, others = signals[segment][near], [signals[name][near] for name in witnesses]
    searched = slice(first - near.start, last - near.start)
    doubtful = slice(max(bracket[0], first) - near.start, min(bracket[1], last) - near.start)

    def course(expected: Floats, *felt: bool) -> Slip:
        start, length = _best_course(read[searched], expected, turn, felt)
        start_s, end_s = (first + start) / ROW_RATE_HZ, (first + start + length) / ROW_RATE_HZ
        between_s = (min(bracket[0] / ROW_RATE_HZ, start_s), max(bracket[1] / ROW_RATE_HZ, end_s))
        return Slip(segment, turn, start_s, end_s, felt[0], between_s, np.degrees(biases[segment]))

    def expected(from_row: int) -> Floats:
        own = read.copy()
        own[from_row - near.start :] = own[from_row - near.start :] @ Rotation.from_rotvec(turn).as_matrix().T
        return _expected(own, others, searched, doubtful)

    rough = course(expected(row), False, True)
    start, end = round(rough.start_s * ROW_RATE_HZ), round(rough.end_s * ROW_RATE_HZ)
    spare = 2 + (end - start) // 4
    turn = _remeasured(read, others, slice(start - spare - near.start, end + spare - near.start), turn)
    doubtful = slice(max(start - 2 * spare - near.start, 0), end + 2 * spare - near.start)
    return course(expected((start + end) // 2), _was_felt(session, biases, replace(rough, turn=turn), witnesses[0]))


def timed(
    session: Session,
    signals: Mapping[str, Signal],
    biases: Mapping[str, Floats],
    segments: Sequence[str],
    turn: Floats,
    row: int,
    bracket: tuple[int, int],
) -> Slip:
    """The slip by `turn` that like moments place near `row`, within `bracket`. `segments`: its own, then witnesses."""
    slip = _timed(session, signals, biases, segments, turn, row, bracket)
    if (slip.end_s - slip.start_s) * ROW_RATE_HZ < _CREEPING_ROWS:
        return slip
    # A strap that creeps has begun well before like moments notice, and is not done until well after.
    wide = (max(bracket[0] - _CREEP_REACH_ROWS, 0), bracket[1] + _CREEP_REACH_ROWS)
    creep = _timed(session, signals, biases, segments, slip.turn, row, wide)
    return replace(creep, between_s=(min(creep.start_s, slip.between_s[0]), max(creep.end_s, slip.between_s[1])))
