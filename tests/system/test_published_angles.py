"""The DBC file, against simulated traffic."""

import cantools
import numpy as np
import pytest

from limbfw.model import ANGLES
from limbnet.toolchain._firmware_files import BOARDS_DIR

TRACE = np.dtype([("time_us", "<i8"), ("id", "<u2"), ("length", "<u2"), ("data", "u1", 8)])
DATABASE = cantools.database.load_file(BOARDS_DIR / "limbnet.dbc", strict=True)


@pytest.fixture(scope="module")
def traffic(brief_walker, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trace")
    faults = ("sd-stall@6.6:400", "sensor-unplug@8.6:right_foot,1")
    session, _ = brief_walker.record(*faults, config={"publish_angles": True}, trace_dir=folder)
    messages = []
    for frame in np.fromfile(folder / "bus.trace", TRACE):
        if frame["id"] < 0x600:
            message = DATABASE.get_message_by_frame_id(int(frame["id"]))
            messages.append((frame["time_us"] / 1e6, message.name, message.decode(frame["data"].tobytes())))
    return session, messages


def test_published_angles_are_the_logged_ones_and_never_stale(traffic):
    session, messages = traffic
    seen = {name: [] for name in ANGLES}
    frame = None
    for time_s, name, signals in messages:
        if name.startswith("Angles"):
            frame = signals.pop("frame", frame)
            assert 0 < time_s - frame / 100 < 0.045
            for angle, value in signals.items():
                seen[angle].append(np.nan if value == "missing" else value)
                np.testing.assert_allclose(seen[angle][-1], session.angles[angle][frame], atol=1e-9)
    assert all(len(values) > 150 for values in seen.values())
    assert np.isnan(seen["right_ankle_dorsiflexion"][-1]) and np.isfinite(seen["right_knee_flexion"]).all()


def test_sample_and_tick_frames_decode_to_the_log(traffic):
    session, messages = traffic
    asking = [signals for _, name, signals in messages if name == "Tick" and signals["wanted_0"]]
    first_tick = asking[0]["tick"] - asking[0]["lag_low"]
    rates = [signals for time_s, name, signals in messages if name == "LeftShankRate" and 3 < time_s < 5]
    assert len(rates) >= 200
    for signals in rates:
        frame = 280 + (signals["tick_low"] - first_tick - 280) % 256
        expected = session.tracks["left_shank"].gyr[frame]
        np.testing.assert_allclose([signals[f"gyr_{axis}"] for axis in "xyz"], expected, atol=0.01)


def test_nothing_is_published_unless_asked(knee, tmp_path):
    knee.run(trace_dir=tmp_path)
    ids = set(np.fromfile(tmp_path / "bus.trace", TRACE)["id"].tolist())
    assert 0x010 in ids and not ids & {0x080, 0x081, 0x082}
