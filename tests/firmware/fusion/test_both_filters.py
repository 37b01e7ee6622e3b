"""What the default and the classic filter have in common."""

from array import array
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from limbnet import quaternions
from limbnet.bench._trials import heading_error_deg, tilt_error_deg
from limbnet.bench.replay import capture, check_same_bits
from limbnet.fusion import firmware
from limbnet.fusion.grid import MAX_PERIOD_US, MIN_PERIOD_US
from tests.firmware.fusion.driving import Motion, Z, bias_dps, create, feed, quat_of, run, tumbling, turned

pytestmark = pytest.mark.parametrize("kind", ["madgwick", "classic"])

COUNTS = st.sampled_from([-32768, 32767, 0, 1, -1, 2048, -2048]) | st.integers(-32768, 32767) | st.integers(-90, 90)
VECTORS = st.tuples(COUNTS, COUNTS, COUNTS)


@given(VECTORS.filter(any))
@example((0, 0, -2048))
@example((1, 0, -32768))
@example((2048, 0, 0))
def test_the_first_sample_gives_the_measured_attitude(kind, acc):
    (quat,) = feed(create(kind), [(*acc, 0, 0, 0)])
    assert np.linalg.norm(quat) == pytest.approx(1, abs=3e-4)
    assert tilt_error_deg(quat, quaternions.from_gravity(acc)) < 0.04


@pytest.mark.parametrize("mag", [False, True])
def test_fixed_point_stays_with_the_float_reference(kind, mag):
    motion = Motion(tumbling, 20, bias_dps=(0.5, -0.7, 0.3), shake=lambda t: 3 * np.sin(np.outer(t, (7, 4, 11))))
    gains = {"beta": 0.05, "zeta": 0.004} if kind == "classic" else {}
    quats = run(motion, kind, motion.field_ut() if mag else None, **gains)
    reference = firmware.run_reference(motion.grid, firmware.settings(kind, mag, **gains))
    assert tilt_error_deg(quats, reference).max() < 0.1
    assert heading_error_deg(quats, reference).max() < 0.1


def test_it_follows_the_period_that_it_is_told(kind):
    chosen = create(kind)
    chosen.set_period(5050 * 256)
    quats = feed(chosen, [(0, 0, 2048, 0, 0, 1640)] * 201)
    assert heading_error_deg(quats[-1], turned(Z, 101)) < 0.02


def test_periods_beyond_the_kernels_range_are_refused(kind):
    for period_us in (MIN_PERIOD_US - 1, MAX_PERIOD_US + 1):
        with pytest.raises(ValueError, match=f"{MIN_PERIOD_US} to {MAX_PERIOD_US} us"):
            create(kind, period_us=period_us)


def test_a_restart_forgets_the_attitude_and_keeps_the_bias(kind):
    chosen = create(kind)
    chosen.restore_bias(array("h", [700, -1023, 1]))
    feed(chosen, [(0, 0, 2048, 0, 0, 0)])
    chosen.restart()
    (quat,) = feed(chosen, [(0, 2048, 0, 0, 0, 0)])
    assert tilt_error_deg(quat, quaternions.from_gravity([0, 1, 0])) < 0.02
    assert (bias_dps(chosen) * 1024).tolist() == [700, -1023, 1]


@settings(max_examples=20)
@given(
    stretches=st.lists(st.tuples(VECTORS, VECTORS, VECTORS, st.sampled_from([1, 2, 17, 130])), min_size=2, max_size=6),
    period_us=st.sampled_from([0, MIN_PERIOD_US, 5000, MAX_PERIOD_US, 20_000]),
    bias=VECTORS,
    iron=st.sampled_from([0, 1, -1]),
)
def test_no_input_overflows_32_bits(kind, stretches, period_us, bias, iron):
    calibration = {"mag_offset_ut": [1200 * iron] * 3, "mag_matrix": (np.eye(3) + 0.9 * iron).ravel().tolist()}
    chosen = create(kind, True, calibration, beta=1, zeta=0.5)
    chosen.set_period(period_us * 256)
    chosen.restore_bias(array("h", bias))
    with capture() as calls:
        for acc, gyr, field, count in stretches:
            feed(chosen, [acc + gyr] * count, np.tile(field, (count, 1)) * 0.075)
            assert np.linalg.norm(quat_of(chosen)) == pytest.approx(1, abs=0.002)
    check_same_bits(calls)


def test_nothing_allocates(kind, micropython):
    assert micropython.run(Path(__file__).parent / "mpy" / "locked_heap.py", kind).strip() == "640 samples"
