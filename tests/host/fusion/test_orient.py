import numpy as np
import pytest

from limbnet import quaternions
from limbnet.bench._trials import heading_error_deg, tilt_error_deg
from limbnet.cli import main
from limbnet.errors import LimbnetError
from limbnet.fusion import FILTERS, firmware, orient
from limbnet.fusion.grid import to_grid
from limbnet.recording import SensorData
from limbnet.session import GRAVITY
from limbnet.tables import read_table, write_table
from tests.firmware.fusion.driving import EARTH_FIELD_UT, Z, tumbling, turned


def attitude(time_s):
    return quaternions.multiply(turned(Z, 70), tumbling(time_s))


def sensor(time_s, lag_s=0.0):
    at_s = time_s - lag_s
    to_sensor = quaternions.conjugate(attitude(at_s))
    rate = quaternions.multiply(to_sensor, attitude(at_s + 1e-6) - attitude(at_s - 1e-6))[:, 1:] / 1e-6
    acc, mag = (quaternions.rotate(to_sensor, vector) for vector in (GRAVITY * Z, EARTH_FIELD_UT))
    return SensorData(time_s, acc, np.degrees(rate), mag)


def worst_tilt_deg(quats, time_s):
    return tilt_error_deg(quats, attitude(time_s))[(time_s > time_s[0] + 2) & (time_s < time_s[-1])].max()


def save(path, data, mag=True):
    columns = {"time_s": data.time_s}
    for kind in ("acc", "gyr", "mag")[: 3 if mag else 2]:
        columns |= {f"{kind}_{axis}": getattr(data, kind)[:, index] for index, axis in enumerate("xyz")}
    write_table(path, columns)
    return str(path)


@pytest.mark.parametrize("rate_hz", [20, 100, 2000 / 7, 410, 1000])
def test_any_rate(rate_hz):
    time_s = np.arange(6 * rate_hz) / rate_hz
    assert worst_tilt_deg(orient(sensor(time_s), delay_s=0), time_s) < 0.15


def test_uneven_times_on_a_late_clock():
    time_s = 5000 + np.cumsum(np.random.default_rng(0).uniform(0.001, 0.019, 600))
    assert worst_tilt_deg(orient(sensor(time_s), delay_s=0), time_s) < 0.3


@pytest.mark.parametrize("name", FILTERS)
def test_every_filter_keeps_the_same_time_and_north(name):
    time_s = np.arange(800) / 100
    for lag_s, delay_s in ((0.005, None), (0, 0), (0.02, 0.02)):
        quats = orient(sensor(time_s, lag_s), name, mag=True, delay_s=delay_s)
        # A slip of 5 ms would cost 1.5 degrees. The last rows would need values from after the end.
        assert worst_tilt_deg(quats[:-3], time_s[:-3]) < 0.9
        assert heading_error_deg(quats, attitude(time_s))[300:-3].max() < 2


def test_even_rows_at_a_chips_rate_reach_the_kernel_unchanged():
    data = sensor(np.arange(300) * 0.0035)
    grid = to_grid(data)
    assert grid.period_s == pytest.approx(0.0035)
    assert grid.gyr == pytest.approx(data.gyr, abs=1e-6)


def test_the_fields_unit_does_not_matter():
    data = sensor(np.arange(300) / 100)
    in_microtesla = orient(data, mag=True)
    data.mag *= 1e-6
    assert orient(data, mag=True) == pytest.approx(in_microtesla, abs=1e-6)


@pytest.mark.parametrize("time_s", [[0], [0, 0.001], [0, 0.01, 0.02], [0, 5], [0, 0.01, 3, 9, 9.01]])
@pytest.mark.parametrize("name", ["madgwick", "ekf", "vqf-offline"])
def test_a_handful_of_rows(time_s, name):
    acc = np.tile([3.0, -4.0, 8.0], (len(time_s), 1))
    quats = orient(SensorData(np.array(time_s), acc, np.zeros_like(acc)), name)
    assert tilt_error_deg(quats, quaternions.from_gravity(acc)).max() < 0.05


def test_cpython_gives_the_same_bits(monkeypatch, micropython):
    grid, settings = to_grid(sensor(np.arange(100) / 100), mag=True), firmware.settings(mag=True)
    on_micropython = firmware.run(grid, settings)
    monkeypatch.setenv("LIMBNET_INTERPRETER", "cpython")
    assert np.array_equal(firmware.run(grid, settings), on_micropython)


def test_missing_values_are_refused():
    data = sensor(np.arange(10) / 100)
    data.gyr[4, 1] = np.nan
    with pytest.raises(LimbnetError, match="missing values"):
        orient(data)


def test_command_writes_a_row_for_each_and_names_gaps_and_clipping(tmp_path, capsys):
    time_s = np.delete(np.arange(1200) / 100, slice(400, 500))
    data = sensor(time_s, lag_s=0.005)
    data.acc[100, 2] = 200
    assert main(["orient", save(tmp_path / "in.csv", data), "--mag", "--out", str(tmp_path / "out.csv")]) == 0
    table = read_table(tmp_path / "out.csv")
    assert list(table) == ["time_s", "qw", "qx", "qy", "qz"]
    assert table["time_s"] == pytest.approx(time_s)
    quats = np.column_stack([table[name] for name in ("qw", "qx", "qy", "qz")])
    assert worst_tilt_deg(quats[400:], time_s[400:]) < 0.2
    assert heading_error_deg(quats, attitude(time_s))[600:].max() < 1
    messages = capsys.readouterr().err
    assert "gaps too long to bridge: 1, the first before 5 s" in messages
    assert "16 g: 1, the first at 1 s" in messages


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--mag"], "no magnetometer values"),
        (["--beta", "0.1"], "Only the classic filter"),
        (["--filter", "classic", "--beta", "3"], "from 0 to 1"),
        (["--delay-ms", "5000"], "from 0 to 200 ms"),
    ],
)
def test_command_refuses(tmp_path, capsys, options, message):
    path = save(tmp_path / "in.csv", sensor(np.arange(200) / 100), mag=False)
    assert main(["orient", path, "--out", str(tmp_path / "out.csv"), *options]) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out.csv").exists()
