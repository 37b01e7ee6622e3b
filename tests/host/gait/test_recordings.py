"""Real recordings, played through the simulated network. benchmarks/gait_recordings.py sweeps them all."""

import csv
from types import SimpleNamespace

import numpy as np
import pytest

from limbnet.exercises._repetitions import find_sets
from limbnet.gait import find_strides
from limbnet.tables import read_recording
from tests.host.gait.sessions import matched, mean_error, wearing


@pytest.fixture(scope="module", params=[False, True], ids=["ideal chips", "sensor errors"])
def logged(request, simulated):
    return lambda name: simulated(name, sensor_errors=request.param)[0]


def reference_strides(folder):
    with (folder / "strides.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    return [SimpleNamespace(side=row.pop("side"), **{name: float(cell) for name, cell in row.items()}) for row in rows]


@pytest.mark.parametrize(
    ("name", "part", "limit_ms"),
    [
        ("treadmill", "foot", 25),
        ("treadmill", "shank", 25),
        ("feet_walk", "foot", 25),
        ("walk_and_turn", "foot", 30),
        ("walk_and_turn", "shank", 30),
    ],
)
def test_events(logged, data_dir, name, part, limit_ms):
    reference = reference_strides(data_dir / name)
    pairs = matched(reference, find_strides(wearing(logged(name), part)))
    contact_ms, toe_off_ms = (1000 * mean_error(pairs, event) for event in ("contact_s", "toe_off_s"))
    print(f"\n{name}, {part}: {len(pairs)} of {len(reference)}, contact {contact_ms:.0f}, toe-off {toe_off_ms:.0f} ms")
    assert len(pairs) >= 0.97 * len(reference)
    assert max(contact_ms, toe_off_ms) <= limit_ms


def test_length_from_the_feet(logged, data_dir):
    pairs = matched(reference_strides(data_dir / "feet_walk"), find_strides(logged("feet_walk")))
    print(f"\nfeet_walk: length {100 * mean_error(pairs, 'length_m'):.1f} cm")
    assert mean_error(pairs, "length_m") <= 0.03


@pytest.mark.parametrize("method", ["foot", "shank"])
def test_length_with_a_turn(logged, data_dir, method):
    reference = reference_strides(data_dir / "walk_and_turn")
    pairs = matched(reference, find_strides(logged("walk_and_turn"), method))
    errors = [abs(found.length_m / true.length_m - 1) for true, found in pairs]
    print(f"\nwalk_and_turn, {method}: length {np.mean(errors):.1%}, at worst {max(errors):.0%}")
    assert len(pairs) == len(reference)
    assert np.mean(errors) <= 0.1


def test_feet_and_shanks_agree_on_the_treadmill(logged):
    pairs = matched(find_strides(logged("treadmill")), find_strides(logged("treadmill"), "shank"))
    length_m, flat_s, heel_off_s = (mean_error(pairs, name) for name in ("length_m", "foot_flat_s", "heel_off_s"))
    print(
        f"\nshanks against feet: {100 * length_m:.1f} cm, flat {1000 * flat_s:.0f}, heel-off {1000 * heel_off_s:.0f} ms"
    )
    assert length_m < 0.06
    assert max(flat_s, heel_off_s) < 0.06


@pytest.mark.parametrize(("name", "sign"), [("feet_stairs_up", 1), ("feet_stairs_down", -1)])
def test_stairs(logged, name, sign):
    found = find_strides(logged(name))
    rises_m = [sign * stride.rise_m for stride in found if stride.climbing]
    print(f"\n{name}: {len(rises_m)} of {len(found)} strides climb, by {np.median(rises_m):.2f} m")
    assert len(rises_m) >= 28
    assert min(rises_m) > 0
    assert 0.22 < np.median(rises_m) < 0.38


def test_standing_sitting_and_jumping_give_no_strides(logged):
    # The wearer jumps until 81.5 s, then turns, walks and turns again until 97 s (model-labelled, from the signals).
    for parts in (["_"], ["foot"], ["shank"], ["left_thigh", "left_shank"]):
        contacts_s = [stride.contact_s for stride in find_strides(wearing(logged("sit_to_stand"), *parts))]
        assert 81.5 < min(contacts_s) < max(contacts_s) < 97
    assert find_strides(logged("drop_landing")) == []


def test_walking_and_jumping_give_no_sets(logged):
    assert [find_sets(logged(name)) for name in ("treadmill", "walk_and_turn", "drop_landing")] == [[], [], []]


def test_ten_sit_to_stands(logged, data_dir):
    (found,) = find_sets(logged("sit_to_stand"))
    assert (found.exercise, len(found.repetitions)) == ("sit_to_stand", 10)
    assert (found.start_s, found.end_s) == pytest.approx((35, 70), abs=1.5)

    time_s, knee_deg = np.genfromtxt(data_dir / "sit_to_stand" / "reference.csv", delimiter=",", skip_header=1).T
    start_s, end_s = read_recording(data_dir / "sit_to_stand").still_s
    knee_deg -= np.nanmean(knee_deg[(start_s <= time_s) & (time_s <= end_s)])
    errors_deg = [
        abs(one.peak_deg["left"] - np.nanmax(knee_deg[(one.start_s < time_s) & (time_s < one.end_s)]))
        for one in found.repetitions
    ]
    print(f"\nsit_to_stand: peaks {np.mean(errors_deg):.1f}°, at worst {max(errors_deg):.1f}°")
    assert max(errors_deg) <= 3
