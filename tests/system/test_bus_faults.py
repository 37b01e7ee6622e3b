"""Frames, nodes and sensors that fail in mid-session."""

import random

import numpy as np
import pytest

from limbfw import problems
from limbfw.bus import protocol
from limbfw.model import ANGLES, SEGMENTS
from tests.system.checks import angles_of, assert_same_values, largest_difference_deg, missing, named


@pytest.mark.parametrize(
    "faults",
    [["can-loss@0:5"], ["can-duplicate@0:5", "can-reorder@0:5"], ["can-loss@0:5", "can-reorder@0:5", "sd-stall@7:400"]],
    ids=" ".join,
)
def test_lost_repeated_and_late_frames_change_nothing(brief_walker, faults):
    session, result = brief_walker.record(*faults)
    expected, fault_free = brief_walker.fault_free
    assert result.measured["bus_load"] > fault_free.measured["bus_load"]
    assert_same_values(session, expected)


def test_frame_loss_costs_no_sample_when_the_clocks_drift_too(brief_walker):
    session, _ = brief_walker.record("can-loss@0:5", sensor_errors=True)
    expected, _ = brief_walker.record(sensor_errors=True)
    assert missing(session) == {}
    # The same samples, dated up to some 0.1 ms differently.
    assert largest_difference_deg(session, expected, ANGLES, 6) < 0.25


def test_bus_off_of_a_node_and_of_the_hub_loses_nothing(brief_walker):
    session, _ = brief_walker.record("bus-off@4:left_shank", "bus-off@7:hub")
    assert_same_values(session, brief_walker.fault_free[0])
    assert sorted(named(session, "bus_off")) == ["left_shank", "pelvis"]


@pytest.mark.parametrize(
    "fault, segment",
    [
        ("node-reset@10:left_shank", "left_shank"),
        ("node-unplug@9:right_thigh,3", "right_thigh"),
        ("i2c-stuck@10.3:right_foot", "right_foot"),
        ("i2c-stuck@10:pelvis", "pelvis"),
        ("i2c-glitch@10:right_shank", "right_shank"),
        ("fifo-overflow@10.6:left_thigh", "left_thigh"),
        ("sensor-unplug@10:left_foot,1", "left_foot"),
    ],
)
def test_a_segment_that_drops_out_rejoins_and_leaves_the_others_alone(walker, fault, segment):
    session, _ = walker.record(fault)
    expected, _ = walker.fault_free
    assert list(missing(session)) == named(session, "segment_lost") == named(session, "segment_back") == [segment]
    assert named(session, "fifo_overflowed") == [segment] * fault.startswith("fifo")
    others = [name for name in ANGLES if name not in angles_of(segment)]
    assert_same_values(session, expected, segments=set(SEGMENTS) - {segment}, angles=others)

    absent = ~session.tracks[segment].present
    assert all(np.isnan(session.angles[name][absent]).all() for name in angles_of(segment))
    back_s = session.time_s[absent][-1]
    assert back_s < 13.5
    assert largest_difference_deg(session, expected, angles_of(segment), back_s + 5) < 1


def test_a_node_that_resets_gets_its_gyro_bias_back_from_the_hub(walker):
    session, _ = walker.record("node-reset@10:left_shank", sensor_errors=True, seed=3)
    expected, _ = walker.record(sensor_errors=True, seed=3)
    back_s = session.time_s[~session.tracks["left_shank"].present][-1]
    assert largest_difference_deg(session, expected, angles_of("left_shank"), back_s + 5) < 1


def test_a_node_that_stays_away_is_signalled_and_the_session_goes_on(knee):
    session, result = knee.record("node-unplug@1:left_shank,60")
    assert list(missing(session)) == ["left_shank"] and session.closed_cleanly
    assert problems.SENSOR in result.measured["red_blinks"][0]


def test_a_dead_bus_costs_only_the_remote_segments(brief_walker):
    session, _ = brief_walker.record("can-loss@4:100", "can-loss@6.5:0")
    assert set(missing(session)) == set(SEGMENTS) - {"pelvis"}
    expected, _ = brief_walker.fault_free
    for name, track in session.tracks.items():
        assert track.present[700:].all()
        np.testing.assert_array_equal(track.gyr[track.present], expected.tracks[name].gyr[track.present])


def test_nodes_return_after_a_short_even_if_they_booted_during_it(knee):
    session, result = knee.record("can-short@3:2", "node-reset@3.2:left_shank")
    assert "never idle" in result.messages[0]
    for track in session.tracks.values():
        assert not track.present[350:480].any() and track.present[700:].all()


@pytest.mark.parametrize("seconds", [2.555, 2.575])
def test_requests_that_waited_out_a_wrap_of_the_tick_byte_bring_no_old_samples(knee, seconds):
    session, _ = knee.record(f"can-short@4.005:{seconds}")
    for name, track in session.tracks.items():
        assert track.present[760:].all()
        expected = knee.fault_free[0].tracks[name].gyr[: len(track.gyr)]
        np.testing.assert_allclose(track.gyr[track.present], expected[track.present], atol=15)


@pytest.mark.parametrize("nodes, seed", [("pyboard", 1), ("pyboard", 2), ("esp32", 3)])
def test_random_frames_under_our_ids_crash_no_board_and_pass(knee, nodes, seed):
    def babble(scenario):
        rng = random.Random(seed)
        for _ in range(600):
            frame_id = rng.choice(
                [0x010, 0x011, 0x012, 0x013, rng.randrange(0x100, 0x120), rng.randrange(0x600, 0x700)]
            )
            data = list(rng.randbytes(rng.choice([8, 8, 8, rng.randrange(8)])))
            data[:1] = [rng.choice([protocol.VERSION, first]) for first in data[:1]]
            scenario["script"].append((rng.randrange(3_000_000, 4_500_000), "stray_frame", [frame_id, data]))

    session, _ = knee.record(nodes=nodes, tamper=babble)
    assert session.closed_cleanly
    for name, track in session.tracks.items():
        np.testing.assert_allclose(track.gyr[800:950], knee.fault_free[0].tracks[name].gyr[800:950], atol=5)
