"""Foot switches and an EMG envelope, from a node's ADC to the log."""

import dataclasses

import cantools
import numpy as np
import pytest

from limbnet.errors import LimbnetError
from limbnet.toolchain._firmware_files import BOARDS_DIR
from tests.system.checks import missing

VOLTS = {
    "heel": lambda time_s: 1.5 + 1.4 * np.sin(6 * time_s),
    "forefoot": lambda time_s: 1.5 + 1.4 * np.cos(5 * time_s),
    "emg": lambda time_s: 0.2 * time_s,
}
STEEPEST_V_PER_MS = 0.0084


def wired(walker, **channels):
    sensors = dict(walker.recording.sensors)
    for segment, names in channels.items():
        data = sensors[segment]
        sensors[segment] = dataclasses.replace(data, analog={name: VOLTS[name](data.time_s) for name in names})
    return dataclasses.replace(walker.recording, sensors=sensors)


@pytest.mark.parametrize(
    "faults, options",
    [([], {}), (["can-loss@0:5", "can-reorder@0:5", "sd-stall@3:400"], {}), ([], {"nodes": "esp32"})],
    ids=["sound", "loss and a stall", "ESP32 nodes"],
)
def test_every_frame_gets_the_volts_of_its_own_time(brief_walker, faults, options):
    recording = wired(brief_walker, left_foot=["heel", "forefoot"], right_foot=["heel"], right_thigh=["emg"])
    session, result = brief_walker.record(*faults, recording=recording, sensor_errors=True, **options)
    assert set(session.analog) == {"left_heel", "left_forefoot", "right_heel", "right_emg"}
    assert missing(session) == {} and session.damaged_blocks == 0
    assert faults or result.measured["worst_latency_ms"] < (25 if options else 20)  # see docs/simulator.md
    for name, volts in session.analog.items():
        np.testing.assert_allclose(volts, VOLTS[name.split("_")[1]](session.time_s), atol=5 * STEEPEST_V_PER_MS)


def test_the_dbc_file_decodes_them(knee, tmp_path):
    knee.run(recording=wired(knee, left_shank=["emg"]), trace_dir=tmp_path)
    trace = np.fromfile(tmp_path / "bus.trace", [("time_us", "<i8"), ("id", "<u2"), ("length", "<u2"), ("data", "V8")])
    message = cantools.database.load_file(BOARDS_DIR / "limbnet.dbc").get_message_by_name("LeftShankAnalogue")
    frame = trace[trace["id"] == message.frame_id][500]
    signals = message.decode(frame["data"].tobytes())
    assert (signals["heel_fitted"], signals["emg_fitted"], signals["heel"]) == (0, 1, 0)
    assert signals["emg"] == pytest.approx(VOLTS["emg"](frame["time_us"] / 1e6), abs=0.005)


def test_the_hubs_own_sensor_cannot_have_them(knee):
    with pytest.raises(LimbnetError, match="only a node reads"):
        knee.run(recording=wired(knee, left_shank=["emg"]), hub_segment="left_shank")
