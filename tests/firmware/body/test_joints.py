"""The joints kernel against the floating-point reference and the generated truth."""

from array import array
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from limbfw.model import ANGLE_MISSING, ANGLES
from limbnet.angles._alignment import as_records, frames_of
from limbnet.angles._joints import angles_between
from limbnet.bench.replay import capture, check_same_bits
from limbnet.simulation.wearer import Walk, askew, side_lying, squats
from tests.firmware.body.wearer import Hub, hub_angles, interrupted, turned, walking, worn

DOUBTS = ("heading_uncertain", "heading_certain")


def assert_like_the_reference(session):
    angles = hub_angles(session)
    move = frames_of(session.phases["move"])
    for name, expected in angles_between(session, slice(0, None)).items():
        # The hub holds the stand's headings through the move, and reviews its evidence only every 80 ms.
        for start, tolerance in ((move.stop, 1.5), (move.stop + 400, 0.8)):
            np.testing.assert_allclose(angles[name][start:], expected[start:], atol=tolerance, err_msg=name)
    return angles


@pytest.fixture(scope="module")
def undisturbed():
    return hub_angles(walking()[1])


def test_follows_the_reference_and_the_truth_through_a_deep_squat_and_side_lying():
    motion, session = worn(Walk(8), squats(1, knee_deg=140), side_lying(1))
    angles = assert_like_the_reference(session)
    assert np.nanmax(angles["right_knee_flexion"]) == pytest.approx(140, abs=1)
    for name, error in motion.errors_deg(session.time_s, angles).items():
        assert np.nanmax(abs(error)) < (2 if "flexion" in name else 5), name


@pytest.mark.parametrize("move", [Walk(12), squats(4)], ids=["steps", "squats"])
def test_angles_are_right_from_the_first_frame(move):
    motion, session = worn(move, mounting_errors_deg=askew(2, turn_deg=40))
    recording = frames_of(session.phases["record"])
    for name, error in motion.errors_deg(session.time_s, hub_angles(session)).items():
        assert abs(error[recording][:100]).max() < 2, name


def test_a_reset_during_the_move_is_survived(undisturbed):
    hub = Hub(interrupted(walking()[1], "left_thigh", 800, 802, heading_deg=120, settling=200))
    angles = hub.record()
    assert [(event.name, event.segment) for event in hub.events] == [(name, "left_thigh") for name in DOUBTS]
    certain = round(100 * hub.events[1].time_s)
    assert certain < 1600
    assert abs(angles["left_hip_rotation"] - undisturbed["left_hip_rotation"])[certain:].max() < 1


@pytest.mark.parametrize(
    ("segment", "absent", "settling", "joints"),
    [
        ("left_shank", 2, 200, ("left_knee", "left_ankle")),
        ("right_thigh", 300, 0, ("right_hip", "right_knee")),
        ("pelvis", 360, 200, ("left_hip", "right_hip")),
    ],
)
def test_a_new_heading_is_acquired_and_other_joints_are_untouched(undisturbed, segment, absent, settling, joints):
    back = 1500 + absent
    angles = assert_like_the_reference(interrupted(walking()[1], segment, 1500, back, 178, settling))
    for name in ANGLES:
        if name.startswith(joints):
            assert np.isnan(angles[name][1500 : back + settling]).all()
            assert abs(angles[name] - undisturbed[name])[back + 300 :].max() < 0.5
        else:
            np.testing.assert_array_equal(angles[name], undisturbed[name])


def test_a_short_gap_keeps_the_heading(undisturbed):
    angles = hub_angles(interrupted(walking()[1], "left_thigh", 1500, 1510))
    assert abs(angles["left_hip_rotation"] - undisturbed["left_hip_rotation"])[1510:].max() < 0.5


def test_a_heading_lost_in_side_lying_stays_missing_until_the_wearer_rolls_back():
    _, session = worn(Walk(8), side_lying(1))
    knee = assert_like_the_reference(interrupted(session, "left_shank", 2100, 2110, 90, 200))["left_knee_flexion"]
    assert np.isnan(knee[2100:2780]).all()
    assert np.isfinite(knee[3000:]).all()


def test_a_drifting_heading_leaves_a_small_steady_error(undisturbed):
    session = walking()[1]
    drifting = turned(session.tracks["left_thigh"], 170 + session.time_s)
    angles = hub_angles(replace(session, tracks=session.tracks | {"left_thigh": drifting}))
    assert abs(angles["left_knee_flexion"] - undisturbed["left_knee_flexion"])[1900:].max() < 0.3
    assert abs(angles["left_hip_rotation"] - undisturbed["left_hip_rotation"])[1900:2500].max() < 2.4


def test_only_joints_between_worn_segments_are_given(undisturbed):
    session = walking()[1]
    tracks = {name: session.tracks[name] for name in ("right_thigh", "right_shank", "left_foot")}
    angles = hub_angles(replace(session, tracks=tracks))
    np.testing.assert_array_equal(angles.pop("right_knee_flexion"), undisturbed["right_knee_flexion"])
    assert np.isnan(list(angles.values())).all()


def test_stand_offsets_are_added(undisturbed):
    session = walking()[1]
    angles = hub_angles(session, stand_offsets_deg={"left_knee_flexion": 12.5})
    np.testing.assert_allclose(angles["left_knee_flexion"], undisturbed["left_knee_flexion"] + 12.5)
    np.testing.assert_array_equal(angles["right_knee_flexion"], undisturbed["right_knee_flexion"])


def test_a_quaternion_of_the_wrong_length_gives_no_angle():
    session = walking()[1]
    body, row = Hub(session).body, as_records(session.tracks)[0][1500]
    row[30:34] //= 2
    body.update(row.data, 127, 0)
    assert [name for name, angle in zip(ANGLES, body.angles, strict=True) if angle == ANGLE_MISSING] == [ANGLES[4]]


def test_six_joints_take_at_most_25000_instructions():
    session = walking()[1]
    body, records = Hub(session).body, as_records(session.tracks)[0]
    with capture() as calls:
        for row in records[1500:1610]:
            body.update(row.data, 127, 0)
    assert ANGLE_MISSING not in body.angles
    assert sum(check_same_bits(calls)) / 110 <= 25_000


@pytest.fixture(scope="module")
def body():
    return Hub(walking()[1]).body


UNIT_QUATERNIONS = st.tuples(*[st.integers(-9, 9)] * 4).filter(any).map(lambda q: 16384 * (q / np.linalg.norm(q)))
INT16 = st.integers(-32768, 32767)
RECORDS = st.tuples(UNIT_QUATERNIONS | st.tuples(*[INT16] * 4), st.tuples(*[INT16] * 6))


@given(st.lists(RECORDS, min_size=7, max_size=7), st.integers(0, 127))
def test_no_record_overflows_32_bits(body, records, settling):
    row = array("h", [int(value) for quat, sensed in records for value in (*quat, *sensed)])
    with capture() as calls:
        body.add_move(row, 127)
        body.update(row, 127, settling)
    check_same_bits(calls)
    assert all(abs(angle) <= 18000 or angle == ANGLE_MISSING for angle in body.angles)
