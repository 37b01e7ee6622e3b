"""When the wearer was walking or pedalling. The legs then move to and fro, but make no repetitions."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from limbnet.exercises._signals import OTHER, SIDES, Signals
from limbnet.gait._strapdown import frames
from limbnet.gait._strides import Stride
from limbnet.session import Bools

_ON_THE_SPOT_M = 0.1
_HALTING_S = 2.8
_COMPANY_S, _LEAST_COMPANY = 15.0, 5  # a few halting strides by themselves are no walk
_LANDING_S = 0.3
_LEAST_PEDAL_DEG = 15.0
_PEDALLING_THIGH_DEG = 15.0  # from the vertical, at the least
_ON_ONE_SIDE_DEG = 30.0
_SLOWEST_PEDAL_S = 3.0
_SLOWEST_LONE_PEDAL_S = 1.3  # with one leg measured, only the pace tells pedalling from squats
_OPPOSED = -0.5  # correlation of the two thighs


def walking(signals: Signals, strides: Sequence[Stride]) -> Bools:
    mask = np.zeros(len(signals.time_s), bool)
    contacts_s = np.array([stride.next_contact_s for stride in strides])
    for stride in strides:
        halting = stride.duration_s > _HALTING_S
        alone = halting and np.count_nonzero(np.abs(contacts_s - stride.next_contact_s) < _COMPANY_S) < _LEAST_COMPANY
        if (stride.length_m < _ON_THE_SPOT_M and not stride.turning) or alone or (halting and stride.climbing):
            continue  # marching, or step-ups
        # There is time for an exercise in a very long stance.
        first_s = stride.toe_off_s - _HALTING_S / 2 if halting else stride.contact_s - stride.swing_s
        mask[max(0, frames(first_s)) : frames(stride.next_contact_s + _LANDING_S)] = True
    return mask


def _is_pedal_turn(signals: Signals, side: str, turn: slice) -> bool:
    thigh, other = signals("thigh_forward", side)[turn], signals(OTHER + "thigh_forward", side)[turn]
    knee = signals("knee_flexion", side)[turn]
    if len(thigh) > frames(_SLOWEST_PEDAL_S) or not thigh.min() > _PEDALLING_THIGH_DEG:
        return False
    if np.ptp(knee) < _LEAST_PEDAL_DEG or abs(signals("thigh_outward", side)[turn].mean()) > _ON_ONE_SIDE_DEG:
        return False
    if np.isnan(other).any():
        return len(thigh) < frames(_SLOWEST_LONE_PEDAL_S) and bool(thigh.min() > _PEDALLING_THIGH_DEG + 5)
    return bool(np.ptp(other) > _LEAST_PEDAL_DEG / 2 and np.corrcoef(thigh, other)[0, 1] < _OPPOSED)


def pedalling(signals: Signals) -> Bools:
    mask = np.zeros(len(signals.time_s), bool)
    for side in SIDES:
        thigh = np.nan_to_num(signals("thigh_forward", side))
        tops = find_peaks(thigh, prominence=_LEAST_PEDAL_DEG / 2, wlen=frames(2 * _SLOWEST_PEDAL_S))[0].tolist()
        for first, last in pairwise(tops):
            if _is_pedal_turn(signals, side, slice(first, last)):
                mask[max(2 * first - last, 0) : 2 * last - first] = True
    return mask
