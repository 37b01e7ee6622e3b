from dataclasses import replace

import numpy as np
import pytest

from limbnet.angles import best_angles, session_from_recording
from limbnet.angles._mishaps import Mishaps, examine, frozen_spans_s
from limbnet.bench._mishaps import with_freeze, with_slip, with_swaps
from limbnet.exercises import find_sets
from limbnet.session import Event
from limbnet.simulation.wearer import Walk, exercise, generate, squats, stand, wide_squats
from limbnet.tables import read_recording
from tests.host.report.sessions import KNEE, walk_and_squats

LEG = ("left_thigh", "left_shank", "left_foot")


def generated(*activities, segments=LEG):
    return session_from_recording(generate([stand(3), *activities], segments=segments, rate_hz=100).recording)


def real(data_dir, name):
    return session_from_recording(read_recording(data_dir / name))


def noisy(session):
    random = np.random.default_rng(1)
    for track in session.tracks.values():
        track.acc += random.normal(0, 0.03, track.acc.shape)
        track.gyr += random.normal(0, 0.1, track.gyr.shape)
    return session


def worst_rms_deg(session, clean, from_s=0):
    errors = [(session.angles[name] - angle)[clean.time_s >= from_s] for name, angle in clean.angles.items()]
    return max(np.sqrt(np.nanmean(error**2)) for error in errors if np.isfinite(error).any())


@pytest.fixture(scope="module")
def walk():
    return generated(Walk(30))


@pytest.mark.parametrize(
    ("segment", "axis", "over_s"),
    [("left_thigh", 1, 0), ("left_thigh", 1, 0.4), ("left_shank", 0, 1.5), ("left_foot", 2, 0.4)],
)
def test_a_slip_is_timed_and_undone_whether_or_not_the_gyro_felt_it(walk, segment, axis, over_s):
    best = best_angles(with_slip(walk, segment, 19, 15 * walk.alignment[segment][axis], over_s))
    (slip,) = best.mishaps.slips
    assert (slip.segment, slip.felt) == (segment, over_s > 0)
    assert (slip.start_s, slip.degrees) == pytest.approx((19, 15), abs=1)
    assert worst_rms_deg(best, best_angles(walk), 19) < 1


def test_two_slips_of_one_sensor_are_both_undone(walk):
    best = best_angles(with_slip(with_slip(walk, "left_thigh", 14, [20, 0, 0], 0.3), "left_thigh", 24, [0, 0, 20]))
    assert sorted(slip.start_s for slip in best.mishaps.slips) == pytest.approx([14, 24], abs=0.5)
    assert worst_rms_deg(best, best_angles(walk), 14) < 2


def test_a_gyros_bias_does_not_turn_with_the_sensor(walk):
    slipped = with_slip(walk, "left_shank", 19, [25, 0, 0], 0.4)
    slipped.tracks["left_shank"].gyr += [8, -6, 10]
    (slip,) = examine(slipped).slips
    mended = slip.corrected(slipped.tracks["left_shank"])
    assert (mended.gyr - walk.tracks["left_shank"].gyr)[-100:].mean(axis=0) == pytest.approx([8, -6, 10], abs=0.3)


@pytest.mark.parametrize(
    ("name", "segment", "at_s"), [("drop_landing", "left_thigh", 40), ("more/angles/ankle_mpu_08", "right_shank", 90)]
)
def test_a_slip_in_a_real_recording(data_dir, name, segment, at_s):
    clean = real(data_dir, name)
    best = best_angles(with_slip(clean, segment, at_s, 15 * clean.alignment[segment][1], 0.3))
    assert [(slip.segment, round(slip.start_s)) for slip in best.mishaps.slips] == [(segment, at_s)]
    assert worst_rms_deg(best, best_angles(clean), at_s) < 2


def test_a_slip_between_unlike_activities_shows_as_a_shifted_zero():
    session = generated(Walk(8), squats(5), segments=KNEE)
    end_of_walk_s = 10.8
    found = examine(with_slip(session, "left_thigh", end_of_walk_s, 15 * session.alignment["left_thigh"][1], 0.3))
    assert [(shift.segment, shift.degrees) for shift in found.shifts] == [("left_thigh", pytest.approx(15, abs=2))]


def test_changes_of_gait_and_of_exercise_are_no_mishaps():
    walks = [Walk(10), Walk(10, stride_m=0.7, stride_s=1.6), Walk(10, stiff_knee="left"), Walk(10, drop_foot="left")]
    bends = [squats(3, knee_deg=60), squats(3, knee_deg=110), wide_squats(3, 90), exercise("march", 4, period_s=1.5)]
    assert examine(generated(*walks, *bends)) == Mishaps()


@pytest.mark.parametrize(
    "name", ["angles/exercise_single_leg_squat", "exercises/split_squat", "marked_steps/neuro_155-1"]
)
def test_real_people_who_once_drew_a_false_alarm(data_dir, name):
    assert examine(real(data_dir, f"more/{name}")) == Mishaps()


@pytest.mark.parametrize(
    "pairs",
    [
        [("left_thigh", "left_shank")],
        [("right_shank", "right_foot")],
        [("left_shank", "right_shank")],
        [(f"left_{part}", f"right_{part}") for part in ("thigh", "shank", "foot")],
    ],
)
def test_a_swap_is_found_and_undone(pairs):
    best = best_angles(with_swaps(walk_and_squats(), *pairs))
    assert set(best.mishaps.swap.segments) == {name for pair in pairs for name in pair}
    assert worst_rms_deg(best, best_angles(walk_and_squats())) < 1


def test_crossed_shanks_or_feet_alone_cannot_be_told_apart():
    session = walk_and_squats(("left_shank", "left_foot", "right_shank", "right_foot"))
    swap = examine(with_swaps(session, ("left_foot", "right_foot"))).swap
    assert (len(swap.segments), swap.wearing) == (4, None)


@pytest.mark.parametrize("zeros", [False, True])
def test_frozen_values_are_missing_and_make_no_repetitions(zeros):
    best = best_angles(with_freeze(noisy(walk_and_squats(KNEE)), "left_shank", 12.3, 20, zeros=zeros))
    ((run,),) = best.mishaps.frozen.values()
    assert (run.start, run.stop) == pytest.approx((1230, 2000), abs=5)
    assert np.isnan(best.angles["left_knee_flexion"][1230:2000]).all()
    assert [len(each.repetitions) for each in find_sets(best)] == [3]


def test_a_chip_that_freezes_at_rest_is_given_away_by_its_neighbour():
    assert list(examine(with_freeze(noisy(walk_and_squats(KNEE)), "left_thigh", 3.1, 99)).frozen) == ["left_thigh"]


@pytest.mark.parametrize("half", ["acc", "gyr"])
def test_half_a_chip_can_freeze(half):
    session = noisy(walk_and_squats(KNEE))
    getattr(session.tracks["left_shank"], half)[1200:1800] = 0
    (run,) = examine(session).frozen["left_shank"]
    assert (run.start, run.stop) == pytest.approx((1200, 1800), abs=5)


def test_a_short_hold_counts_only_if_the_node_gave_the_chip_up():
    session = with_freeze(noisy(walk_and_squats(KNEE)), "left_shank", 12.3, 12.7)
    assert not examine(session).frozen
    assert examine(replace(session, events=[Event(12.7, "sensor_frozen", "left_shank")])).frozen


def test_the_frozen_shank_file(data_dir):
    best = best_angles(real(data_dir, "files/frozen-shank"))
    (run,) = best.mishaps.frozen["left_shank"]
    assert run.start == pytest.approx(1300, abs=30)
    assert frozen_spans_s(read_recording(data_dir / "files/frozen-shank")) == {
        "left_shank": [(run.start / 100, run.stop / 100)]
    }
    assert np.isnan(best.angles["left_knee_flexion"][1330:]).all()
    assert all(each.end_s < 13.5 for each in find_sets(best))
