"""A card that stalls, fills, vanishes or loses power."""

import dataclasses
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from limbfw import problems
from limbfw.model import ANGLES, SEGMENTS
from limbnet.logs.reader import read_log
from limbnet.simulation.faults import Fault
from limbnet.simulation.run import PARTS_DIR, Options, simulate
from limbnet.simulation.wearer import Walk, generate, stand
from tests.system.checks import angles_of, assert_same_values, largest_difference_deg, missing, named


def test_stalls_of_400_ms_every_two_seconds_lose_nothing(walker):
    session, result = walker.record(*(f"sd-stall@{1 + 2.03 * number}:400" for number in range(9)))
    assert len(named(session, "card_stalled")) == 9 and result.measured["worst_latency_ms"] > 400
    assert_same_values(session, walker.fault_free[0])


@pytest.mark.parametrize(
    "identity, pairs", [(0x68, []), (0x70, [("pelvis", "left_thigh")])], ids=["an MPU-6050", "two MPU-6500s"]
)
def test_stalls_of_400_ms_spare_even_chips_that_run_fast(brief_walker, identity, pairs):
    def fast_chips(scenario):
        for chip in scenario["boards"][0]["chips"]:
            chip.update(period_ns=4_950_000, identity=identity)

    stalls = (f"sd-stall@{1 + 1.513 * number}:400" for number in range(5))
    assert missing(brief_walker.record(*stalls, tamper=fast_chips, pairs=pairs)[0]) == {}


def test_a_card_that_takes_three_seconds_at_the_press_delays_the_log_and_costs_nothing(micropython, tmp_path):
    motion = generate([stand(6), Walk(10)], segments=SEGMENTS[:3])
    unmarked = dataclasses.replace(motion.recording, still_s=None, functional_s=None)
    session = read_log(simulate(unmarked, tmp_path, Options(faults=[Fault.parse("card-swapped@0:3000")])).logs[0])
    assert session.duration_s == pytest.approx(unmarked.duration_s - 3.1, abs=0.1) and missing(session) == {}
    assert np.isfinite(session.angles["left_hip_flexion"][-200:]).all()


def test_a_card_that_stayed_in_is_not_started_again_at_the_press(knee):
    def slow_to_start(scenario):
        scenario["script"].append((-500_000, "card_slowed", [3000]))

    session, _ = knee.record(tamper=slow_to_start)
    assert len(session.time_s) == len(knee.fault_free[0].time_s)


@pytest.mark.parametrize("bitrate", [1_000_000, 500_000])
def test_a_stall_of_four_seconds_costs_only_the_hubs_own_samples(walker, bitrate):
    session, _ = walker.record("sd-stall@8:4000", config={"bitrate": bitrate})
    expected, _ = walker.fault_free if bitrate > 500_000 else walker.record(config={"bitrate": bitrate})
    assert list(missing(session)) == ["pelvis"] and 390 < missing(session)["pelvis"] < 415
    assert named(session, "fifo_overflowed") == ["pelvis"] and named(session, "card_stalled")
    others = [name for name in ANGLES if name not in angles_of("pelvis")]
    assert_same_values(session, expected, slice(2000), segments=SEGMENTS[1:], angles=others)
    assert largest_difference_deg(session, expected, angles_of("pelvis"), 12 + 3) < 1


def test_a_stall_beyond_the_nodes_memory_leaves_a_hole_and_no_wrong_sample(walker):
    session, _ = walker.record("sd-stall@3:12000")
    for name, track in session.tracks.items():
        assert not track.present[320:450].any() and track.present[1700:].all()
        expected = walker.fault_free[0].tracks[name].gyr[:2000]
        np.testing.assert_allclose(track.gyr[:2000][track.present[:2000]], expected[track.present[:2000]], atol=3)


def test_a_tap_during_a_stall_still_stops_the_session(knee):
    session, _ = knee.record(f"sd-stall@{knee.recording.duration_s - 0.2}:400")
    assert session.closed_cleanly and named(session, "card_stalled") and missing(session) == {}
    assert 0.1 < session.duration_s - knee.recording.duration_s < 0.4


def test_power_loss_costs_under_a_second(brief_walker):
    session, _ = brief_walker.record("power-loss@7.49")
    assert 6.49 < session.duration_s < 7.49 and not session.closed_cleanly and session.damaged_blocks == 0
    assert_same_values(session, brief_walker.fault_free[0], slice(len(session.time_s)))


@pytest.fixture(scope="module")
def journalled(knee, tmp_path_factory):
    folder = tmp_path_factory.mktemp("journal")
    (folder / "LOG00001.limb").touch()
    return folder, simulate(knee.recording, folder, Options(trace_dir=folder)).logs[0].read_bytes()


def test_power_lost_after_any_sector_write(journalled, micropython, tmp_path):
    """The journal of a whole session is replayed a sector at a time, on a card that holds an earlier log."""
    folder, whole_log = journalled
    output = micropython.run(Path(__file__).with_name("mpy") / "cut_power.py", folder, tmp_path, paths=[PARTS_DIR])
    cuts = [line.split() for line in output.splitlines()]
    assert len(cuts) > len(whole_log) // 512
    frames_in = {0: 0}
    start_ms = int(cuts[0][0])
    for (_, size, verdict), (next_write_ms, _, _) in zip(cuts, [*cuts[1:], cuts[-1]], strict=True):
        assert verdict == "sound"
        if int(size) not in frames_in:
            kept = tmp_path / f"{size}.limb"
            assert kept.read_bytes() == whole_log[: int(size)]
            frames_in[int(size)] = len(read_log(kept).time_s)
        assert (int(next_write_ms) - start_ms) / 1000 - frames_in[int(size)] / 100 < 1
    assert int(cuts[-1][1]) == len(whole_log)


@pytest.mark.skipif(not shutil.which("mcopy"), reason="needs mtools")
def test_another_fat_implementation_reads_the_card(journalled):
    folder, whole_log = journalled
    image = folder / "card.img"
    start = 512 * struct.unpack_from("<I", image.read_bytes(), 454)[0]
    assert image.read_bytes()[start + 82 : start + 87] == b"FAT32"
    copied = subprocess.run(
        ["mcopy", "-i", f"{image}@@{start}", "::LOG00002.limb", "-"], capture_output=True, check=True
    )
    assert copied.stdout == whole_log


def test_a_full_card_is_signalled_and_keeps_what_was_written(brief_walker):
    session, result = brief_walker.record("card-full@5", linger_s=9)
    assert 4.9 < session.duration_s < 7.5 and named(session, "card_full") == [None]
    # The block that did not fit is known to be lost.
    assert session.lost_spans == [(pytest.approx(session.duration_s - 0.03), session.duration_s)]
    assert_same_values(session, brief_walker.fault_free[0], slice(len(session.time_s) - 3))
    assert problems.CARD in result.measured["red_blinks"][0]


def test_a_removed_card_is_signalled_and_keeps_what_was_written(knee):
    session, result = knee.record("card-removed@7.3", linger_s=9)
    assert 6.3 < session.duration_s < 7.3 and not session.closed_cleanly
    assert np.isfinite(session.angles["left_knee_flexion"][600:]).all()
    assert result.messages == [] and problems.CARD in result.measured["red_blinks"][0]


@pytest.mark.parametrize("fault", ["card-full@0", "card-removed@0"])
def test_a_session_is_refused_without_room(knee, fault):
    result = knee.run(fault, linger_s=2)
    assert result.logs == [] and problems.CARD in result.measured["red_blinks"][0]


def test_a_card_that_is_put_back_serves_the_next_session(knee):
    def put_back_and_press(scenario):
        scenario["script"] += [
            (4_000_000, "card_inserted", []),
            (6_500_000, "button", [True]),
            (6_600_000, "button", [False]),
        ]

    unmarked = dataclasses.replace(knee.recording, still_s=None, functional_s=None)
    first, second = map(read_log, knee.run("card-removed@3", recording=unmarked, tamper=put_back_and_press).logs)
    assert 2 < first.duration_s < 3 and not first.closed_cleanly and first.damaged_blocks == 0
    assert second.duration_s > 3 and second.closed_cleanly and missing(second) == {}
