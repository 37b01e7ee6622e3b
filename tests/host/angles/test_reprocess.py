from dataclasses import replace

import numpy as np
import pytest

from limbfw.model import ANGLES
from limbnet.angles._alignment import frames_of, in_segment_axes
from limbnet.angles._joints import complete_angles
from limbnet.angles._reprocess import reprocess, session_from_recording
from limbnet.errors import LimbnetError
from limbnet.fusion import FILTERS
from limbnet.recording import SensorData
from limbnet.session import GRAVITY
from limbnet.simulation.wearer import Exercise, Walk, askew, generate, leg_swings, squats, stand
from tests.firmware.body.wearer import interrupted, walking, worn

KNEE = ("left_thigh", "left_shank")


def worst_deg(motion, session, angles, name, span=slice(None)):
    return abs(motion.errors_deg(session.time_s, angles)[name][span]).max()


@pytest.mark.parametrize("aligned", [True, False])
def test_segment_axes_have_gravity_up_and_the_swing_about_left(aligned):
    session = walking()[1] if aligned else replace(walking()[1], alignment={})
    shank = in_segment_axes(session, "right_shank")
    np.testing.assert_allclose(shank.acc[100], [0, 0, GRAVITY], atol=0.01)
    assert -shank.gyr[:, 1].min() > max(300, 1.2 * shank.gyr[:, 1].max())


def test_completion_fills_in_the_stand_and_the_move_and_keeps_the_hubs_angles():
    motion, session = walking()
    starting = {name: replace(track, settling=session.time_s < 0.8) for name, track in session.tracks.items()}
    angles = complete_angles(replace(session, tracks=starting))
    recording = frames_of(session.phases["record"])
    for name in ANGLES:
        assert np.isnan(session.angles[name][: recording.start]).all()
        np.testing.assert_array_equal(angles[name][recording], session.angles[name][recording])
        assert worst_deg(motion, session, angles, name) < 2


@pytest.mark.parametrize("rows", ["absent", "empty"])
def test_a_hole_in_a_recording_is_missing_and_not_invented(rows):
    recording = generate([stand(3), Walk(16)], segments=KNEE).recording
    shank = recording.sensors["left_shank"]
    kept = (shank.time_s < 12) | (shank.time_s > 13)
    shank.acc[~kept] = np.nan
    if rows == "absent":
        recording.sensors["left_shank"] = SensorData(shank.time_s[kept], shank.acc[kept], shank.gyr[kept])
    knee = session_from_recording(recording).angles["left_knee_flexion"]
    assert np.isnan(knee[1201:1500]).all()
    assert np.isfinite(knee[1510:]).all()


@pytest.mark.parametrize("name", FILTERS)
def test_every_filter_recovers_the_knee_from_the_sensor_values_alone(name):
    motion, session = worn(Walk(8), segments=KNEE, mounting_errors_deg=askew())
    blank = {segment: replace(track, quat=track.quat * np.nan) for segment, track in session.tracks.items()}
    angles = reprocess(replace(session, tracks=blank), name).angles
    assert worst_deg(motion, session, angles, "left_knee_flexion") < 3
    assert np.isnan(angles["left_ankle_dorsiflexion"]).all()


def test_feet_that_stayed_down_in_the_move_are_aligned_by_later_steps():
    motion, session = worn(squats(3), Walk(10), mounting_errors_deg={"left_foot": (0, 0, 30)})
    name = "left_ankle_dorsiflexion"
    assert worst_deg(motion, session, complete_angles(session), name) > 3
    assert worst_deg(motion, session, reprocess(session).angles, name) < 0.5


def test_sideways_exercises_do_not_spoil_the_alignment():
    motion, session = worn(Walk(10), leg_swings(30, abduction_deg=45, period_s=1), segments=KNEE)
    assert worst_deg(motion, session, reprocess(session).angles, "left_knee_flexion", slice(0, 1200)) < 1


@pytest.mark.parametrize("absent", [3, 150])
def test_a_gap_or_a_reset_costs_only_its_own_frames(absent):
    motion, session = walking()
    angles = reprocess(interrupted(session, "left_shank", 1500, 1500 + absent, heading_deg=100, settling=200)).angles
    assert np.isnan(angles["left_knee_flexion"][1500 : 1500 + absent]).all()
    for span in (slice(0, 1500), slice(1501 + absent, None)):
        assert worst_deg(motion, session, angles, "left_knee_flexion", span) < 3
    assert worst_deg(motion, session, angles, "left_knee_flexion", slice(1900 + absent, None)) < 1
    assert worst_deg(motion, session, angles, "right_knee_flexion") < 0.5


def test_a_swing_keeps_a_slow_rotation_that_drift_removal_takes_away():
    turn_in = Exercise().change(2, {"left_hip_rotation": 25}).rest(25)
    rock = Exercise().repeat(4, 2, {"lean": 20})
    motion, session = worn(Walk(10), rock, turn_in, segments=("pelvis", "left_thigh"))
    assert reprocess(session).angles["left_hip_rotation"][-500] < 3
    assert reprocess(session, swings_s=[motion.spans_s[2]]).angles["left_hip_rotation"][-500] == pytest.approx(
        25, abs=2
    )


@pytest.mark.parametrize("span_s", [(0.5, 2.5), (12, 20), (900, 920), (8, 4), (np.nan, np.inf)])
def test_a_span_without_a_swing_is_refused(span_s):
    with pytest.raises(LimbnetError, match="swings sideways"):
        reprocess(worn(Walk(20), segments=KNEE)[1], swings_s=[span_s])


@pytest.mark.parametrize("kept_frames", [0, 1, 150])
def test_a_sensor_that_hardly_spoke_leaves_the_other_joints_whole(kept_frames):
    session = walking()[1]
    angles = reprocess(interrupted(session, "left_foot", kept_frames, len(session.time_s))).angles
    assert np.isnan(angles["left_ankle_dorsiflexion"][kept_frames:]).all()
    assert np.isfinite(angles["left_knee_flexion"]).all()


def test_a_session_without_a_stand_is_refused():
    with pytest.raises(LimbnetError, match="no stand"):
        reprocess(replace(walking()[1], phases={}))
