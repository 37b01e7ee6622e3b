"""When a foot moves, and which of its moves are steps."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np
from scipy import ndimage

from limbnet.gait._strapdown import FRAME_S, UP, Motion, frames, integral, runs
from limbnet.session import Floats

_Value = TypeVar("_Value")

# A foot's activity counts this much rotation as 1 m/s². It rests while that is a small share of its recent mean,
# so a shuffle is cut into steps as well as a brisk walk is.
_DPS_PER_ACTIVITY = 20.0
_REST_SHARE = 0.3
_REST_ACTIVITY = 0.4
_SHORTEST_REST_S = 0.03
_REST_REACH_S = 0.3  # integration starts and ends at the quietest frame this near the move
_GLIDE_M_S = 0.1
_SHORTEST_MOVE_S = 0.12
_LONGEST_MOVE_S = 6.0

SHORTEST_STEP_M = 0.025  # a foot that rocks on the spot moves its sensor about this far
_SWIVEL_RADIUS_M = 0.15  # one that swivels on heel or toes carries it round at up to this distance
_LIFTED_DEG = 10.0  # one that pitches this far has left the ground, if it also travels or turns
_TURNED_DEG = 12.0
_SHORT_SHARE = 0.35  # of the steps around it
_OWN_BEAT_SHARE = 0.55  # of a stride, from every other step of that foot


def moves(foot: Motion) -> list[slice]:
    """The frames from each rest of the foot to the next."""
    acc = foot.earth_acc()
    power = np.sum((foot.gyr / _DPS_PER_ACTIVITY) ** 2 + acc**2, axis=1)
    activity = np.sqrt(np.abs(ndimage.uniform_filter1d(power, frames(0.05))))
    limit = np.maximum(_REST_ACTIVITY, _REST_SHARE * ndimage.uniform_filter1d(activity, frames(2.0)))
    rests = runs((activity < limit) & ~foot.lost)
    rests = _without_glides(rests[rests[:, 1] - rests[:, 0] >= frames(_SHORTEST_REST_S)], integral(acc[:, :UP]))
    reach = frames(_REST_REACH_S)
    calm = ndimage.uniform_filter1d(activity, frames(0.09))
    moves = []
    for (earlier, lifted), (landed, later) in pairwise(rests):
        if _SHORTEST_MOVE_S < (landed - lifted) * FRAME_S < _LONGEST_MOVE_S:
            first, last = max(earlier, lifted - reach), min(later, landed + reach)
            moves.append(slice(first + int(calm[first:lifted].argmin()), landed + int(calm[landed:last].argmin()) + 1))
    return moves


def _without_glides(rests: np.ndarray, velocity: Floats) -> np.ndarray:
    """A flat foot at its top speed feels like one at rest, but the speed that it gained before is lost after."""
    if len(rests) < 3:
        return rests
    gained = velocity[rests[1:, 0]] - velocity[rests[:-1, 1] - 1]
    before, after = np.linalg.norm(gained[:-1], axis=1), np.linalg.norm(gained[1:], axis=1)
    suspect = (before > _GLIDE_M_S) & (
        np.linalg.norm(gained[:-1] + gained[1:], axis=1) < 0.5 * np.maximum(before, after)
    )
    keep = np.ones(len(rests), dtype=bool)
    for index in np.flatnonzero(suspect):
        move = velocity[rests[index, 1] - 1 : rests[index + 1, 0] + 1]
        at_top_speed = before[index] > 0.7 * np.linalg.norm(move - move[0], axis=1).max()
        keep[index + 1] = not (at_top_speed and keep[index])
    return rests[keep]


def stepped(length_m: float, turn_deg: float, pitched_deg: float) -> bool:
    """False for a foot that only rocks or swivels on the ground."""
    if pitched_deg > _LIFTED_DEG:
        return length_m > SHORTEST_STEP_M or abs(turn_deg) > _TURNED_DEG
    return bool(length_m > SHORTEST_STEP_M + _SWIVEL_RADIUS_M * np.radians(abs(turn_deg)))


def in_step(lengths_m: list[float], times_s: list[float]) -> list[bool]:
    """A move far shorter than the steps around it is a step only if it has a beat of their rhythm to itself."""
    # The second longest of those near, so that one wild length does not count.
    usual_m = [sorted(_around(lengths_m, index, 3))[-2:][0] for index in range(len(lengths_m))]
    kept = [length_m > _SHORT_SHARE * usual for length_m, usual in zip(lengths_m, usual_m, strict=True)]
    for index in sorted((i for i, keep in enumerate(kept) if not keep), key=lambda i: -lengths_m[i]):
        beats_s = [
            time_s for time_s, keep in zip(_around(times_s, index, 8), _around(kept, index, 8), strict=True) if keep
        ]
        stride_s = float(np.quantile(np.diff(beats_s), 0.3)) if len(beats_s) > 1 else 0.0
        kept[index] = all(abs(time_s - times_s[index]) > _OWN_BEAT_SHARE * stride_s for time_s in beats_s)
    return kept


def _around(values: Sequence[_Value], index: int, reach: int) -> Sequence[_Value]:
    """The value at `index`, with up to `reach` neighbours on each side."""
    return values[max(index - reach, 0) : index + reach + 1]
