"""Generated exercise sessions, and the live counter run over one."""

import functools
from dataclasses import replace

from limbfw.model import SEGMENTS
from limbnet.angles import best_angles
from limbnet.exercises import Counter, load_definitions
from limbnet.exercises._signals import Signals
from limbnet.logs.reader import EVENT_NAMES
from limbnet.session import Event
from limbnet.simulation import wearer
from tests.host.gait.sessions import record


def session_of(*activities):
    """It begins with a stand and a short walk, which are over at 9 s."""
    return best_angles(record(wearer.Routine([wearer.Walk(5), wearer.stand(1)]), *activities)[1])


@functools.cache
def doing(name, side="right"):
    return session_of(wearer.exercise(name, 3, side, period_s=2))


def marked(session, *marks):
    """Each mark is (time in seconds, Mark)."""
    segments = dict(enumerate(SEGMENTS))
    events = [Event(time_s, EVENT_NAMES[mark.code], segments.get(mark.segment), mark.value) for time_s, mark in marks]
    return replace(session, events=[*session.events, *events])


def live(session, name, side=None, from_s=9.0, every=4):
    """The counter after each frame."""
    signals, counter = Signals.of(session, session.angles), Counter(load_definitions()[name], side)
    for row in range(round(100 * from_s), len(session.time_s), every):
        angles = {angle: degrees[row] for angle, degrees in session.angles.items()}
        counter.add(session.time_s[row], angles, {segment: up[row] for segment, up in signals.verticals.items()})
        yield counter


def outline(sets):
    return [(one.exercise, one.side, one.count) for one in sets]
