"""Chips that go on answering with stale values or zeros, and healthy ones that only seem to."""

import dataclasses
import struct
from array import array

import numpy as np
import pytest

from limbfw import problems
from limbfw.bus import protocol
from limbfw.node.kernels import SEEN_WORDS, is_frozen
from limbnet.logs.reader import read_log
from limbnet.simulation.run import Options, simulate
from limbnet.simulation.wearer import generate, stand
from limbnet.tables import read_recording
from tests.system.checks import missing, named

SHANK = "left_shank"


def frozen_at(session):
    return [(event.segment, event.time_s) for event in session.events if event.name == "sensor_frozen"]


@pytest.mark.parametrize("hub_segment", [None, SHANK])
@pytest.mark.parametrize(
    "fault, within_s, back_s",
    [
        ("sensor-freeze@7:left_shank,1.5", 0.08, 9.2),
        ("sensor-zeros@7:left_shank,1.5", 0.01, 9.2),
        ("sensor-hang@7:left_shank", 0.08, 7.7),
    ],
)
def test_it_is_named_marked_missing_and_restarted(knee, hub_segment, fault, within_s, back_s):
    session, _ = knee.record(fault, hub_segment=hub_segment)
    [(segment, time_s)] = frozen_at(session)
    assert segment == SHANK and 6.97 <= time_s <= 7 + within_s
    assert list(missing(session)) == [SHANK] and len(named(session, "segment_lost")) == 1
    track, later = session.tracks[SHANK], session.time_s >= time_s
    assert track.present[session.time_s >= back_s].all() and not track.present[later][0]
    kept = later & track.present
    np.testing.assert_allclose(track.gyr[kept], knee.fault_free[0].tracks[SHANK].gyr[kept], atol=5)


def test_a_chip_that_is_dead_from_the_start_shows_in_the_status_and_on_both_boards(knee, tmp_path):
    def dead(scenario):
        scenario["script"].append((-1_000_000, "sensor_zeros", [SHANK, 60]))

    session, result = knee.record(tamper=dead, trace_dir=tmp_path, linger_s=2)
    assert frozen_at(session) == [(SHANK, 0)] and not session.tracks[SHANK].present.any()
    assert [problems.SENSOR in blinks for blinks in result.measured["red_blinks"]] == [True, False, True]
    health = {
        (frame_id & 7, word)
        for time_us, frame_id, page, word in struct.iter_unpack("<qH3xBH4x", (tmp_path / "bus.trace").read_bytes())
        if frame_id >= protocol.STATUS_ID and page & 15 == protocol.PAGE_HEALTH and time_us > 0
    }
    assert health == {(1, 0x68), (2, 0x68 | protocol.CHIP_FROZEN)}


def test_each_episode_is_named(knee):
    session, _ = knee.record("sensor-hang@3:left_shank", "sensor-hang@7:left_shank")
    assert [round(time_s) for _, time_s in frozen_at(session)] == [3, 7]


@pytest.mark.parametrize("stuck, samples", [(slice(0, 3), 13), (slice(3, 6), 49)], ids=["accelerometer", "gyro"])
def test_half_a_chip_can_freeze(stuck, samples):
    counts = np.random.default_rng(0).integers(-900, 900, (60, 6))
    counts[:, stuck] = 77
    seen = array("H", range(SEEN_WORDS))
    verdicts = [is_frozen(seen, sample.astype(">i2").tobytes(), 1) for sample in counts]
    assert verdicts.index(1) == samples - 1


def test_a_chip_at_rest_with_half_the_datasheets_noise_is_alive():
    noise = np.random.default_rng(1).normal([0, 0, 2048, 0, 0, 0], [4, 4, 4, 0.4, 0.4, 0.4], (24_000, 6))
    counts = np.rint(noise).astype(">i2")
    assert not is_frozen(array("H", range(SEEN_WORDS)), counts.tobytes(), len(counts))


def test_a_wearer_who_never_moves_draws_nothing(micropython, tmp_path):
    still = generate([stand(8)], segments=("left_thigh", SHANK)).recording
    session = read_log(simulate(dataclasses.replace(still, functional_s=None), tmp_path).logs[0])
    assert frozen_at(session) == [] and missing(session) == {}


def test_a_recording_of_a_frozen_chip_is_played_as_one(micropython, data_dir, tmp_path):
    recording = read_recording(data_dir / "files" / "frozen-shank")
    session = read_log(simulate(recording, tmp_path, Options(sensor_errors=True)).logs[0])
    assert frozen_at(session) == [(SHANK, pytest.approx(13, abs=0.5))]  # both stand still from 12 s
    assert np.isnan(session.angles["left_knee_flexion"][1310:2390]).all()
