"""What went wrong with the sensors on the body, and the session as it would have been without it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from limbfw.model import FRAME_RATE_HZ
from limbnet.angles._frozen import find_frozen
from limbnet.angles._reprocess import _resampled
from limbnet.angles._signals import GYR, blank, resting_rate, scan
from limbnet.angles._slip import Slip
from limbnet.angles._slips import find_slips
from limbnet.angles._standing import Shift, find_shifts
from limbnet.angles._swaps import Swap, find_swap
from limbnet.logs._marks import MARK_NAMES
from limbnet.recording import Recording
from limbnet.session import Session, Track

Value = TypeVar("Value")


@dataclass(frozen=True)
class Mishaps:
    """Segments are named as they really were, once a clear swap is undone."""

    frozen: Mapping[str, list[slice]] = field(default_factory=dict)  # frames
    swap: Swap | None = None
    slips: tuple[Slip, ...] = ()
    shifts: tuple[Shift, ...] = ()  # what is left once the slips are undone


def _renamed(by_sensor: Mapping[str, Value], swap: Swap | None) -> dict[str, Value]:
    segment_of = {name: segment for segment, name in ((swap and swap.wearing) or {}).items()}
    renamed = {segment_of.get(name, name): value for name, value in by_sensor.items()}
    return {name: renamed[name] for name in (*by_sensor, *renamed) if name in renamed}


def unswapped(session: Session, swap: Swap | None) -> Session:
    if not swap or not swap.wearing:
        return session
    segment_of = {name: segment for segment, name in swap.wearing.items()}
    return replace(
        session,
        tracks=_renamed(session.tracks, swap),
        alignment=_renamed(session.alignment, swap),
        calibrations=_renamed(session.calibrations, swap),
        events=[
            replace(event, segment=segment_of.get(event.segment or "", event.segment))
            if event.name not in MARK_NAMES
            else event
            for event in session.events
        ],
    )


def examine(session: Session) -> Mishaps:
    """Reads the sensor values once, a few minutes at a time, so a log of any length may stay on disk."""
    signals, repeats = scan(session)
    frozen = find_frozen(session, signals, repeats)
    biases = {}
    for segment, signal in signals.items():
        rate = resting_rate(signal, frozen.get(segment, ()))
        biases[segment] = np.zeros(3) if rate is None else rate
        signal[:, GYR] -= biases[segment]
    swap = find_swap(session, signals, frozen)
    if swap and swap.wearing:
        session, signals, biases = unswapped(session, swap), _renamed(signals, swap), _renamed(biases, swap)
        frozen = find_frozen(session, signals, _renamed(repeats, swap))  # a foot may lie still where a shank may not
    del repeats
    for segment, runs in frozen.items():
        blank(signals[segment], runs)
    slips = find_slips(session, signals, biases)
    return Mishaps(frozen, swap, tuple(slips), tuple(find_shifts(session, signals)))


def frozen_spans_s(recording: Recording) -> dict[str, list[tuple[float, float]]]:
    """When each of an imported recording's sensors was frozen, for those that were."""
    time_s = np.arange(int(recording.duration_s * FRAME_RATE_HZ) + 1) / FRAME_RATE_HZ
    tracks = {segment: _resampled(data, time_s) for segment, data in recording.sensors.items()}
    session = Session("recording", time_s, tracks, {}, {"stand": recording.still_s} if recording.still_s else {})
    return {
        segment: [(run.start / FRAME_RATE_HZ, run.stop / FRAME_RATE_HZ) for run in runs]
        for segment, runs in find_frozen(session, *scan(session)).items()
    }


def _masked(track: Track, runs: list[slice], first_frame: int) -> Track:
    quat, acc, gyr = (values.copy() for values in (track.quat, track.acc, track.gyr))
    for run in runs:
        frames = slice(max(run.start - first_frame, 0), max(run.stop - first_frame, 0))
        quat[frames] = acc[frames] = gyr[frames] = np.nan
    return replace(track, quat=quat, acc=acc, gyr=gyr)


def mended(session: Session, mishaps: Mishaps, first_frame: int = 0) -> Session:
    """Sensor values with frozen ones missing, and swaps and slips undone. A piece states its `first_frame`.

    The angles are still the hub's.
    """
    session = unswapped(session, mishaps.swap)
    tracks = dict(session.tracks)
    for segment, runs in mishaps.frozen.items():
        tracks[segment] = _masked(tracks[segment], runs, first_frame)
    for slip in mishaps.slips:
        tracks[slip.segment] = slip.corrected(tracks[slip.segment], first_frame)
    # The hub told forwards from backwards by what each segment should do, and by the others.
    return replace(session, tracks=tracks, alignment={} if mishaps.swap and mishaps.swap.wearing else session.alignment)
