from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from limbfw.controller.leg import Leg
from limbnet.angles import session_from_recording
from limbnet.bench._live_gait import announced_events, score_events
from limbnet.gait.swing import read_stride_times
from limbnet.simulation.wearer import Walk, generate, squats, stand
from limbnet.tables import read_recording
from tests.firmware.controller.listening import forces_v, play

LEG = ("right_shank", "right_foot")
RING = ["contact", "foot_flat", "heel_off", "swing"]


def walked(walk, **options):
    motion = generate([stand(2), walk, stand(1)], segments=LEG, rate_hz=100, **options)
    return session_from_recording(motion.recording), [
        one for one in motion.strides if one.side == "right" and one.length_m > 0.2
    ]


@pytest.fixture(scope="module")
def plain():
    return walked(Walk(11))


def scores(session, strides, phases):
    contacts_s, toe_offs_s = announced_events(session.time_s, phases)
    return (
        score_events([stride.next_contact_s for stride in strides], contacts_s),
        score_events([stride.toe_off_s for stride in strides], toe_offs_s),
    )


def assert_found(session, strides, phases, within_ms):
    for score in scores(session, strides, phases):
        assert (score.missed, score.invented) == (0, 0)
        assert score.known >= 4
        assert np.abs(score.delays_ms).mean() < within_ms


@pytest.fixture(scope="module")
def treadmill(data_dir):
    folder = data_dir / "more/force_plates/strides_01_normal"
    recording = read_recording(folder)
    recording.sensors = {name: recording.sensors[name] for name in LEG}
    strides = [stride for stride in read_stride_times(folder / "strides.csv") if stride.side == "right"]
    return session_from_recording(recording), strides


@pytest.mark.parametrize("part", ["foot", "shank"])
def test_each_real_stride_goes_once_round_the_ring_across_the_ticks_wrap(treadmill, part):
    session, steady = treadmill
    phases, _ = play(Leg(None, False), session, "right", [part], first_tick=64_000)
    assert_found(session, steady, phases, 50)
    first, last = (round(100 * time_s) + 3 for time_s in (steady[0].contact_s, steady[-1].toe_off_s + 0.1))
    assert [name for name, _ in groupby(phases[first:last])] == RING * len(steady)


@pytest.mark.parametrize("turn_deg", [(0, 0, 180), (0, 0, 90), (170, 40, 0)])
def test_the_sensor_may_be_any_way_round_from_the_first_stride(turn_deg):
    session, strides = walked(Walk(9), mounting_errors_deg=dict.fromkeys(LEG, turn_deg))
    assert_found(session, strides, play(Leg(None, False), session, "right")[0], 50)


@pytest.mark.parametrize(
    "walk", [Walk(16, stride_m=0.45, stride_s=2.0), Walk(8, drop_foot="right"), Walk(8, stiff_knee="right")]
)
def test_slow_and_impaired_gaits(walk):
    session, strides = walked(walk)
    assert_found(session, strides, play(Leg(None, False), session, "right")[0], 120)


def test_a_foot_on_the_ground_never_swings():
    session = session_from_recording(generate([stand(2), squats(3)], segments=LEG, rate_hz=100).recording)
    assert set(play(Leg(None, False), session, "right", ["shank", "foot"])[0][50:]) == {"foot_flat"}


def test_the_shank_takes_over_from_a_foot_that_falls_silent(treadmill):
    session, strides = treadmill
    foot = session.tracks["right_foot"]
    acc = np.where((session.time_s > strides[3].contact_s + 0.3)[:, np.newaxis], np.nan, foot.acc)
    holed = replace(session, tracks=session.tracks | {"right_foot": replace(foot, acc=acc)})
    assert_found(session, strides, play(Leg(None, False), holed, "right", ["shank", "foot"])[0], 50)


@pytest.mark.parametrize("preload_v", [0.0, 0.5])
def test_forces_outrank_motion_even_in_a_tight_shoe(plain, preload_v):
    session, strides = plain
    # A fifth of a second later than the motion, to tell which was followed.
    volts = forces_v(session.time_s - 0.2, strides, "right", preload_v)
    phases, _ = play(Leg(None, False), session, "right", ["foot", "shank"], volts=volts)
    assert_found(replace(session, time_s=session.time_s - 0.2), strides, phases, 11)
    stride = strides[2]
    moments_s = (stride.contact_s, stride.foot_flat_s, stride.heel_off_s, stride.toe_off_s)
    assert [phases[round(100 * time_s) + 22] for time_s in moments_s] == RING
