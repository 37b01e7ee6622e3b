"""What a clinic does to a session: held poses, a sensor that misses its moment, a slipped strap. Hub and host alike."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from limbfw.model import SEGMENTS
from limbnet.angles._alignment import align_like_the_hub, in_segment_axes, turned_from
from limbnet.angles._reprocess import reprocess, session_from_recording
from limbnet.session import GRAVITY
from limbnet.simulation.wearer import Walk, change_posture, generate, held, squats, stand, still, wide_squats
from tests.firmware.body.wearer import Hub, interrupted, turned, worn

HIPS = ("pelvis", "left_thigh", "right_thigh")
LEG = SEGMENTS[:4]


def worst_deg(motion, session, angles, span=slice(None), ending=""):
    errors = motion.errors_deg(session.time_s, angles)
    known = [error[span] for name, error in errors.items() if name.endswith(ending) and np.isfinite(error).any()]
    return abs(np.array(known)).max()


@pytest.mark.parametrize("segments", [HIPS, HIPS[:2]], ids=["both thighs", "one thigh"])
def test_toed_out_squats_and_a_held_abduction_keep_their_rotation_while_the_gyro_drifts(segments):
    lying = held({"left_hip_adduction": -30}, 30, "lying")
    motion, session = worn(Walk(8), wide_squats(2), change_posture("standing", "lying"), lying, segments=segments)
    drifting = turned(session.tracks["left_thigh"], 0.15 * (session.time_s - motion.spans_s[4][0]).clip(0))
    hub = Hub(replace(session, tracks=session.tracks | {"left_thigh": drifting}))
    assert worst_deg(motion, session, hub.record(), slice(1100, None)) < 3
    assert hub.events == []
    assert worst_deg(motion, session, reprocess(session).angles) < 3


def test_a_hip_that_has_long_moved_without_a_step_is_uncertain_until_it_walks():
    motion, session = worn(squats(16, knee_deg=60), Walk(8), segments=HIPS[:2])
    hub = Hub(session)
    hub.record()
    for noted in (hub.events, session.events):
        assert [(event.name, event.segment) for event in noted] == [
            ("heading_uncertain", "left_thigh"),
            ("heading_certain", "left_thigh"),
        ]
        assert 33 < noted[0].time_s < motion.spans_s[2][0] < noted[1].time_s
    # Seen from both ends, no moment is that far from evidence.
    assert reprocess(session).events == []


@pytest.mark.parametrize("segment", LEG)
def test_a_sensor_that_missed_the_stand_gets_a_rough_zero_from_steps_and_a_true_one_at_the_next_pause(segment):
    motion, session = worn(Walk(22), stand(2), squats(1), segments=LEG, mounting_errors_deg={segment: (6, -15, 0)})
    session = align_like_the_hub(interrupted(session, segment, 0, 500, 100, 200), (0, 3), (3, 11))
    hub = Hub(session)
    angles = hub.record()
    assert ("missed_stand", segment) in hub.named()
    assert worst_deg(motion, session, angles, slice(1800, None), "flexion") < 12
    assert worst_deg(motion, session, angles, slice(-300, None), "flexion") < 3
    again = reprocess(session)
    assert [event.name for event in again.events] == ["missed_stand"] * (segment != "left_foot")
    assert worst_deg(motion, session, again.angles, slice(800, None), "flexion") < 2


def test_a_sensor_that_missed_the_move_is_aligned_by_later_steps():
    motion, session = worn(Walk(22), segments=LEG, mounting_errors_deg={"left_shank": (0, 0, 120)})
    session = align_like_the_hub(interrupted(replace(session, events=[]), "left_shank", 320, 1120), (0, 3), (3, 11))
    hub = Hub(session)
    assert worst_deg(motion, session, hub.record(), slice(2000, None), "flexion") < 2
    assert [event.name for event in hub.events] == ["missed_move", "mounting_overruled"]
    assert worst_deg(motion, session, reprocess(session).angles, slice(1500, None), "flexion") < 2


def test_standing_again_mends_a_slipped_strap():
    motion, session = worn(Walk(10), stand(3), Walk(16), segments=LEG)
    slip = Rotation.from_rotvec([25, 5, 15], degrees=True).as_matrix()
    session = replace(
        session, tracks=session.tracks | {"left_thigh": turned_from(session.tracks["left_thigh"], 1150, slip)}
    )
    hub = Hub(session)
    angles = hub.record(rezero_at=1200)
    assert [event.name for event in hub.events] == ["rezero_began", "rezeroed"]
    zeroed = round(100 * hub.events[1].time_s)
    assert worst_deg(motion, session, angles, slice(zeroed - 50, zeroed - 1), "flexion") > 12
    assert worst_deg(motion, session, angles, slice(zeroed, zeroed + 30)) < 1.5
    assert worst_deg(motion, session, angles, slice(-500, None), "flexion") < 2.5

    logged = replace(session, events=hub.events)
    np.testing.assert_allclose(in_segment_axes(logged, "left_thigh").acc[zeroed], [0, 0, GRAVITY], atol=0.2)
    assert worst_deg(motion, session, reprocess(logged).angles, slice(zeroed + 400, None), "flexion") < 2.5


def test_a_wearer_who_sits_is_not_zeroed_as_standing():
    session = worn(Walk(8), change_posture("standing", "sitting"), still(32, "sitting"), segments=LEG[1:3])[1]
    hub = Hub(session)
    angles = hub.record(rezero_at=1300)
    assert [event.name for event in hub.events] == ["rezero_began", "moved_during_stand"]
    assert angles["left_knee_flexion"][-1] == pytest.approx(90, abs=1)


def test_turns_teach_an_accelerometers_offset():
    turns = [(4 + 12 * number, 180) for number in range(5)]
    motion = generate([stand(3), Walk(64, turns=turns)], segments=LEG[2:], rate_hz=100)
    motion.recording.sensors["left_shank"].acc += (0, 0.5, 0)
    session = session_from_recording(motion.recording, "madgwick")
    for angles in (Hub(session).record(), session.angles):
        error = motion.errors_deg(session.time_s, angles)["left_ankle_dorsiflexion"]
        first, last = (abs(error[100 * start + 800 :][:500].mean()) for start, _ in (turns[0], turns[-1]))
        assert first > 2 * last
