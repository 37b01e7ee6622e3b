import argparse

import numpy as np
import pytest

from limbnet.angles import best_angles, session_from_recording
from limbnet.cli._options import offsets_of
from limbnet.errors import LimbnetError
from limbnet.logs._marks import offset_mark
from limbnet.session import Event
from limbnet.simulation.wearer import alignment_move, generate, still
from tests.host.report.sessions import KNEE, walk_and_squats

ANGLE = "left_knee_flexion"


def at_start(session):
    start_s, end_s = session.phases["stand"]
    return np.nanmean(session.angles[ANGLE][(session.time_s >= start_s) & (session.time_s < end_s)])


def test_each_source_of_a_reading_replaces_the_one_before():
    session = walk_and_squats(KNEE)
    session.config["stand_offsets_deg"] = {ANGLE: 5}
    assert at_start(best_angles(session)) == pytest.approx(5, abs=0.3)
    session.events.append(Event(9, "offset_entered", None, offset_mark(ANGLE, 12).value))
    assert at_start(best_angles(session)) == pytest.approx(12, abs=0.3)
    best = best_angles(session, {ANGLE: 20})
    assert at_start(best) == at_start(best_angles(best)) == pytest.approx(20, abs=0.3)
    assert at_start(best_angles(best, {ANGLE: 0})) == pytest.approx(0, abs=0.3)


def test_a_seated_knees_reading_replaces_the_right_angle():
    motion = generate([still(3, "sitting"), alignment_move("sitting")], segments=KNEE, rate_hz=100)
    session = session_from_recording(motion.recording)
    assert at_start(best_angles(session)) == pytest.approx(90, abs=0.5)
    assert at_start(best_angles(session, {ANGLE: 75})) == pytest.approx(75, abs=0.5)


def test_a_reading_ends_with_a_new_zero_in_another_pose():
    best = best_angles(walk_and_squats(KNEE))
    best.events += [Event(12, "rezeroed", value=1), Event(22, "rezeroed", value=0)]
    added = best_angles(best, {ANGLE: 10}).angles[ANGLE] - best.angles[ANGLE]
    assert added[[900, 1500, 2500]] == pytest.approx([10, 0, 10])


@pytest.mark.parametrize("text", [f"{ANGLE}=-7.5", f"{ANGLE.upper()} = −7,5°"])
def test_the_option_is_read_as_people_type_it(text):
    assert offsets_of(argparse.Namespace(offset=[text])) == {ANGLE: -7.5}


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["knee=5"], ANGLE),
        ([ANGLE], "Write it as"),
        ([f"{ANGLE}=nan"], "-100 to 180"),
        ([f"{ANGLE}=400"], "-100 to 180"),
        ([f"{ANGLE}=4", f"{ANGLE}=5"], "two values"),
    ],
)
def test_a_bad_option_is_refused(texts, message):
    with pytest.raises(LimbnetError, match=message):
        offsets_of(argparse.Namespace(offset=texts))
