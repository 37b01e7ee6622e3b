"""Whatever the chip, the calibration file or the bus holds, 32-bit arithmetic gives what unbounded ints give."""

import struct
from array import array

from hypothesis import given
from hypothesis import strategies as st

from limbfw import calibration
from limbfw.hub import window
from limbfw.node import kernels
from limbnet.bench.replay import capture, check_same_bits
from tests.firmware.hub.frames import new_window, store
from tests.firmware.kernels.cases_sampling import EXTREMES, resample


def some(values, count):
    return st.lists(values, min_size=count, max_size=count)


INT16 = st.sampled_from(EXTREMES) | st.integers(-32768, 32767)


@given(some(INT16, 6), some(st.floats(-0.49, 0.49), 3), some(st.floats(0.81, 1.19), 3), some(st.floats(-50, 50), 3))
def test_calibration(reading, offset_g, scale, bias_dps):
    chip = calibration.complete({"acc_offset_g": offset_g, "acc_scale": scale, "gyr_bias_dps": bias_dps})
    with capture() as calls:
        kernels.calibrate(array("h", [0] * 6), struct.pack(">6h", *reading), 0, kernels.calibration_table(chip))
    assert len(check_same_bits(calls)) == 1


@given(
    some(some(INT16, 6), 8),
    some(some(st.integers(-(2**30), 2**30), 4), 8),
    some(st.integers(-5000, 20_000), 8),
    st.integers(-16_000, -6000),
)
def test_resampling(samples, quats, periods_us, first_us):
    with capture() as calls:
        resample(samples, quats, periods_us, first_us)
    assert len(check_same_bits(calls)) == 8


@given(some(st.tuples(st.integers(0x100, 0x11F), st.integers(0, 5), st.binary(min_size=7, max_size=7)), 12))
def test_collecting(frames):
    words, records = new_window()
    with capture() as calls:
        for frame_id, tick, rest in frames:
            store(words, bytearray([tick, *rest]), frame_id, 1)
        for tick in range(4):
            window.take(words, records, tick, 0x7F)
    assert len(check_same_bits(calls)) == 3 * 12 + 4  # a frame passes three kernels
