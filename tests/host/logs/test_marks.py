import numpy as np
import pytest

from limbfw import events
from limbfw.model import ANGLES, SEGMENTS
from limbnet.errors import LimbnetError
from limbnet.logs import _marks as marks
from limbnet.session import Event, Session


def session_with(*timed_marks):
    names = {code: name.lower() for name, code in vars(events).items() if name.isupper()}
    noted = [
        Event(time_s, names[mark.code], SEGMENTS[mark.segment] if mark.segment < 7 else None, mark.value)
        for time_s, mark in timed_marks
    ]
    return Session("marked", np.arange(6000) / 100, {}, {}, events=noted)


def test_a_choice_lasts_until_it_is_ended_or_replaced_or_the_session_stops():
    session = session_with(
        (5, marks.exercise_mark("heel_slide", "right")),
        (6, marks.target_mark(92.5)),
        (20, marks.clinical_test_mark("up-and-go")),
        (30, marks.end_mark()),
        (31, marks.target_mark(10)),
        (40, marks.exercise_mark("another clinic's own")),
    )
    assert marks.choices(session, ["squat", "heel_slide", "up-and-go"]) == [
        marks.Choice("exercise", "heel_slide", "right", 5, 20, 92.5),
        marks.Choice("test", "up-and-go", None, 20, 30),
        marks.Choice("exercise", None, None, 40, 60),
    ]


@pytest.mark.parametrize("degrees", [-100, -7.5, 0, 180])
def test_every_angles_offset_fits_an_event_and_the_later_reading_wins(degrees):
    entered = [marks.offset_mark(angle, degrees) for angle in ANGLES]
    assert all(0 <= mark.value < 2**15 for mark in entered)
    session = session_with((1, marks.offset_mark(ANGLES[0], 33)), *((2, mark) for mark in entered))
    assert marks.entered_offsets(session) == dict.fromkeys(ANGLES, degrees)


def test_an_impossible_offset_is_refused():
    with pytest.raises(LimbnetError, match="-100 to 180"):
        marks.offset_mark("left_knee_flexion", 200)
