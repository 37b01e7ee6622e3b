"""Processor time for the gait analysis of an hour's walk with seven sensors."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from limbfw.model import FRAME_RATE_HZ
from limbnet.angles._reprocess import session_from_recording
from limbnet.exercises._repetitions import find_sets
from limbnet.gait import find_strides
from limbnet.gait._figures import summarise_gait
from limbnet.session import Session, Track
from limbnet.simulation import wearer

FRAMES = 3600 * FRAME_RATE_HZ


def an_hour() -> Session:
    """One minute, over and over."""
    minute = session_from_recording(wearer.generate([wearer.stand(3), wearer.Walk(57)]).recording)
    again = np.arange(FRAMES) % len(minute.time_s)
    return replace(
        minute,
        time_s=np.arange(FRAMES) / FRAME_RATE_HZ,
        tracks={name: Track(*(rows[again] for rows in vars(track).values())) for name, track in minute.tracks.items()},
        angles={name: angle[again] for name, angle in minute.angles.items()},
    )


@contextmanager
def timed(name: str) -> Iterator[None]:
    start_s = time.process_time()
    yield
    print(f"{name}: {time.process_time() - start_s:.1f} s")


if __name__ == "__main__":
    session = an_hour()
    with timed("strides, gait figures and repetitions"):
        strides = find_strides(session)
        summarise_gait(session, strides)
        find_sets(session, strides=strides)
    with timed("shank method"):
        find_strides(session, "shank")
    print(f"{len(strides)} strides")
