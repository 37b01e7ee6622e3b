import functools

import pytest

from limbnet.angles import best_angles, session_from_recording
from limbnet.errors import LimbnetError
from limbnet.exercises import assess
from limbnet.exercises._assessments import find_tests
from limbnet.logs._marks import clinical_test_mark, end_mark
from limbnet.simulation import wearer
from limbnet.simulation.wearer._postures import use_chair
from limbnet.tables import read_recording
from tests.host.exercises.helpers import doing, marked, session_of
from tests.host.gait.sessions import losing, record, wearing


@functools.cache
def taking(name, slowness=1):
    return session_of(wearer.clinical_test(name, slowness=slowness))


def test_five_chair_stands_are_timed_to_both_endings():
    # Each takes 2.4 s, of which the rise is 1.1 s and the last 0.2 s is on the seat.
    for session in (taking("five-chair-stands"), wearing(taking("five-chair-stands"), "left_thigh")):
        (result,) = assess(session, "five-chair-stands")
        assert (result.figures["time_upright_s"], result.time_s) == pytest.approx((10.7, 11.8), abs=0.3)


def test_five_chair_stands_that_end_standing_have_no_seated_time():
    (result,) = assess(
        session_of(wearer.change_posture("standing", "sitting"), _rises_and_stays(5)), "five-chair-stands"
    )
    assert result.as_json()["time_seated_s"] is None
    assert result.time_s == result.figures["time_upright_s"] == pytest.approx(4 * 2.2 + 1, abs=0.3)


def _rises_and_stays(count):
    script = wearer.still(3, "sitting")
    for _ in range(count - 1):
        use_chair(use_chair(script, 1, -1), 1, 1).rest(0.2)
    return use_chair(script, 1, -1).rest(12)


@pytest.mark.parametrize(("slowness", "count"), [(1, 13), (1.03, 12)])
def test_a_rise_that_is_half_done_at_30_s_counts(slowness, count):
    # The thirteenth is half done at 29.35 s times the slowness.
    (result,) = assess(taking("chair-stands-30s", slowness), "chair-stands-30s")
    assert (result.time_s, result.figures["count"]) == (30, count)


def test_up_and_go_is_timed_in_parts_that_add_up():
    motion_s = sum(part.duration_s for part in wearer.clinical_test("up-and-go").activities[2:5])
    (result,) = assess(taking("up-and-go"), "up-and-go")
    parts = {name: seconds for name, seconds in result.figures.items() if name.endswith("_s")}
    assert result.time_s == pytest.approx(motion_s, abs=0.4)
    assert sum(parts.values()) == pytest.approx(result.time_s)
    assert (parts["rise_s"], parts["turn_s"], parts["sit_s"]) == pytest.approx((1.1, 2.2, 1.5), abs=0.4)


def test_a_walk_has_its_speed_cadence_and_distance_unless_data_was_lost():
    walk = wearer.Walk(20, stride_m=1.2, stride_s=1.2)
    session = record(walk)[1]
    (result,) = assess(session, "walk")
    assert (result.figures["speed_m_s"], result.figures["cadence_spm"]) == pytest.approx((1.0, 100), rel=0.03)
    assert result.figures["distance_m"] == pytest.approx(walk.pose(session.time_s[-1:] - 3).position[0, 0], rel=0.03)
    (result,) = assess(losing(losing(session, "left_foot", 10, 14), "right_foot", 10, 14), "walk")
    assert result.as_json()["distance_m"] is result.as_json()["steps"] is None


@pytest.mark.parametrize(
    ("done", "test", "message"),
    [
        ("squat", "five-chair-stands", "no rises from a seat"),
        ("sit_to_stand", "five-chair-stands", "not five"),
        ("sit_to_stand", "chair-stands-30s", "before the 30 s are over"),
        ("sit_to_stand", "up-and-go", "a walk, a half turn"),
        ("squat", "six-minutes", "not a known test"),
    ],
)
def test_a_test_that_is_not_in_the_log_is_refused(done, test, message):
    with pytest.raises(LimbnetError, match=message):
        assess(doing(done), test)


def test_a_gap_during_a_test_gives_no_time():
    session = losing(losing(taking("chair-stands-30s"), "left_thigh", 19, 22), "right_thigh", 19, 22)
    for test in ("five-chair-stands", "chair-stands-30s"):
        with pytest.raises(LimbnetError, match=r"missing for 3\.0 s at 19 s"):
            assess(session, test)


def test_the_report_gets_marked_tests_and_unmistakable_ones():
    for name in ("five-chair-stands", "chair-stands-30s", "up-and-go"):
        assert [(one.test, one.marked) for one in find_tests(taking(name))[0]] == [(name, False)]
    assert find_tests(doing("sit_to_stand")) == ([], [])

    marks = (2, clinical_test_mark("five-chair-stands")), (9, clinical_test_mark("walk")), (30, end_mark())
    results, unscored = find_tests(marked(taking("up-and-go"), *marks))
    assert [(one.test, one.marked) for one in results] == [("walk", True)]
    assert [(one.test, one.reason) for one in unscored] == [("five-chair-stands", "few_rises")]


def test_real_five_chair_stands_agree_with_the_authors_time(data_dir):
    recording = read_recording(data_dir / "more/exercises/five_sit_to_stand_1")
    (result,) = assess(best_angles(session_from_recording(recording)), "five-chair-stands")
    assert result.time_s == pytest.approx(12.17, abs=0.5)
