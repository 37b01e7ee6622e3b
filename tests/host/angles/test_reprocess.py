from dataclasses import replace

import numpy as np
import pytest

from limbfw.model import ANGLES, SEGMENTS
from limbnet.angles._alignment import frames_of, in_segment_axes, part_of
from limbnet.angles._joints import complete_angles
from limbnet.angles._reprocess import reprocess, session_from_recording
from limbnet.angles._stands import unbiased
from limbnet.errors import LimbnetError
from limbnet.fusion import FILTERS
from limbnet.recording import SensorData
from limbnet.session import GRAVITY, Event
from limbnet.simulation.wearer import Exercise, Walk, askew, exercise, generate, held, leg_swings, squats, stand
from tests.firmware.body.wearer import any_way_round, interrupted, walking, worn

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


def test_a_held_rotation_is_kept_with_or_without_a_swing():
    turn_in = Exercise().change(2, {"left_hip_rotation": 25}).rest(25)
    rock = Exercise().repeat(4, 2, {"lean": 20})
    motion, session = worn(Walk(10), rock, turn_in, segments=("pelvis", "left_thigh"))
    assert reprocess(session).angles["left_hip_rotation"][-500] == pytest.approx(25, abs=1)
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


def never_aligned(session, first_frame=0):
    tracks = {name: part_of(track, slice(first_frame, None)) for name, track in session.tracks.items()}
    return replace(session, time_s=session.time_s[first_frame:], tracks=tracks, phases={}, alignment={})


def test_a_stand_that_the_hub_missed_is_found():
    motion, session = walking()
    again = reprocess(never_aligned(any_way_round(session, 1)[0]))
    assert again.phases["stand"] == (0, 2)
    assert {event.name for event in again.events} == {"mounting_overruled"}
    assert max(worst_deg(motion, session, again.angles, name) for name in ANGLES) < 2.5


def test_with_no_stillness_at_all_walking_gives_a_rough_zero_and_that_is_named():
    motion, session = walking()
    tracks = {name: part_of(track, slice(2400)) for name, track in session.tracks.items()}
    again = reprocess(never_aligned(replace(session, time_s=session.time_s[:2400], tracks=tracks), 600))
    assert {event.segment for event in again.events if event.name == "missed_stand"} == {
        name for name in session.tracks if not name.endswith("foot")
    }
    assert max(worst_deg(motion, again, again.angles, name) for name in ANGLES) < 12


def test_a_session_with_neither_stillness_nor_walking_is_refused():
    session = worn(squats(3), segments=KNEE)[1]
    tracks = {name: part_of(track, slice(1000)) for name, track in session.tracks.items()}
    with pytest.raises(LimbnetError, match="no stand"):
        reprocess(never_aligned(replace(session, time_s=session.time_s[:1000], tracks=tracks), 350))


def test_an_old_log_with_a_quarter_turned_sensor_is_mended():
    motion, session = worn(Walk(12), segments=KNEE, mounting_errors_deg={"left_shank": (0, 0, 100)})
    backwards = np.diag([-1, -1, 1]) @ session.alignment["left_shank"]
    warned = [Event(11, "mounted_wrongly", "left_shank")]
    old = replace(session, alignment=session.alignment | {"left_shank": backwards}, events=warned)
    again = reprocess(old)
    assert [(event.name, event.segment) for event in again.events] == [("mounting_overruled", "left_shank")]
    assert worst_deg(motion, session, again.angles, "left_knee_flexion") < 1


def test_heel_raises_after_squats_mend_a_quarter_turned_foot():
    errors = {"left_foot": (0, 0, 90)}
    motion, session = worn(squats(3), exercise("heel_raise"), segments=SEGMENTS[1:4], mounting_errors_deg=errors)
    assert worst_deg(motion, session, reprocess(session).angles, "left_ankle_dorsiflexion") < 2


def test_a_gyro_bias_of_20_degrees_a_second_is_learned_in_the_stand():
    motion = generate([stand(3), Walk(10)], segments=KNEE, rate_hz=100)
    clean = session_from_recording(motion.recording)
    motion.recording.sensors["left_shank"].gyr += (20, -20, 15)
    shank = replace(clean.tracks["left_shank"], gyr=clean.tracks["left_shank"].gyr + np.array([20, -20, 15]))
    logged = replace(clean, tracks=clean.tracks | {"left_shank": shank}, events=[Event(3, "gyro_biased", "left_shank")])
    for session in (session_from_recording(motion.recording), reprocess(logged)):
        assert session.events == []
        assert worst_deg(motion, session, session.angles, "left_knee_flexion", slice(1100, None)) < 1


def test_a_short_gap_keeps_a_held_rotation():
    motion, session = worn(Walk(8), held({"left_hip_rotation": 25}, 6), segments=SEGMENTS[:2])
    again = reprocess(interrupted(session, "left_thigh", 1500, 1550))
    assert again.events == []
    assert worst_deg(motion, session, again.angles, "left_hip_rotation", slice(1550, None)) < 2


@pytest.mark.parametrize("stand_s", [0.8, 1.5])
def test_sway_in_a_short_stand_is_not_taken_for_a_bias(stand_s):
    sway = Exercise().change(1.6, {"left_hip_flexion": 8}).change(1, {"left_hip_flexion": -8})
    track = session_from_recording(generate([sway, Walk(8)], segments=KNEE).recording).tracks["left_thigh"]
    span = frames_of((0.8 - stand_s / 2, 0.8 + stand_s / 2))
    assert abs(track.gyr[span].mean(axis=0)).max() > 5
    assert unbiased(track, span) is track
