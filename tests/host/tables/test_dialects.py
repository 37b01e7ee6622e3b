"""Generated files laid out as each vendor's program writes them. All hold one sensor turning about x and back."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from limbnet.cli import main
from limbnet.errors import LimbnetError
from limbnet.session import GRAVITY
from limbnet.tables import read_recording, read_sensor, read_table

TIME_S = np.arange(300) / 100


def turning(time_s):
    """Acceleration in g and angular rate in °/s."""
    tilt, none = np.radians(45 * (1 - np.cos(np.pi * time_s))), np.zeros_like(time_s)
    rate = 45 * np.pi * np.sin(np.pi * time_s)
    return np.column_stack([none, np.sin(tilt), np.cos(tilt)]), np.column_stack([rate, none, none])


G, DPS = turning(TIME_S)
MS2, RAD = G * GRAVITY, np.radians(DPS)
COUNTS = np.rint(np.hstack([G * 16384, DPS * 131])).astype(int)


def lines(template, *columns):
    return "".join(
        template.format(*row) + "\r\n"
        for row in zip(*(c for part in columns for c in np.array(part).reshape(len(part), -1).T), strict=True)
    )


def cells(count, separator=","):
    return separator.join(["{:.6f}"] * count)


def clock(time_s, template):
    millis = np.rint(time_s * 1000).astype(int) + 86_399_000  # a second before midnight
    return [
        template.format(9 + n // 86_400_000, n // 3_600_000 % 24, n // 60_000 % 60, n // 1000 % 60, n % 1000)
        for n in millis
    ]


def assert_turns(sensor, rows=300, late_s=1e-4):
    assert len(sensor.time_s) == rows
    np.testing.assert_allclose(sensor.time_s, TIME_S[:rows], atol=late_s)
    np.testing.assert_allclose(sensor.acc, MS2[:rows], atol=0.01)
    np.testing.assert_allclose(sensor.gyr, DPS[:rows], atol=0.01)


PLAIN = lines(cells(6), MS2, DPS)
WIT = "time\tDeviceName\tAccX(g)\tAccY(g)\tAccZ(g)\tAsX(°/s)\tAsY(°/s)\tAsZ(°/s)\tAngleX(°)\tVersion()\r\n"
WIT_ROW = "{}\tWT901BLE68(c1:5e)\t" + cells(6, "\t") + "\t1.5\t10080.1.8"
SHIMMER = ["Timestamp_Unix", *(f"{kind}_{axis}" for kind in ("Accel_LN", "Gyro", "Mag") for axis in "XYZ")]
SHIMMER_UNITS = ["ms", *["m/(s^2)"] * 3, *["deg/s"] * 3, *["local_flux"] * 3]
DELSYS = [f"{kind} {axis}" for kind in ("ACC", "GYRO") for axis in "XYZ"]
DELSYS_UNITS = ["G"] * 3 + ["deg/s"] * 3
DISCOVER = "Application:, Trigno Discover (1.6.5)\nDate/Time:, 1/2/2024 9:00:00 AM\nCollection Length (seconds):, 3\n"
TIMED = [column for values in np.hstack([G, DPS]).T for column in (TIME_S, values)]

TIMED_FILES = {
    "rate in a title": "IMU trial 3\nAcquisition frequency: 100 Hz\nLow-pass frequency: 20 Hz\nax,ay,az,gx,gy,gz\n"
    + PLAIN,
    "rate in a sentence": "Left shank, recorded at 0.1 kHz\nax,ay,az,gx,gy,gz\n" + PLAIN,
    "monitor stamps": "23:59:58.000 -> ax,ay,az,gx,gy,gz\n"
    + lines("{} -> " + cells(6), clock(TIME_S, "{1:02}:{2:02}:{3:02}.{4:03}"), MS2, DPS),
    "plotter with millis": lines("millis:{:.0f} ax:{} ay:{} az:{} gx:{} gy:{} gz:{}", TIME_S * 1000, MS2, DPS),
    "WitMotion": WIT + lines(WIT_ROW, clock(TIME_S, "2024-3-{} {}:{}:{}.{:03}"), G, DPS),
    "WitMotion in GBK": (WIT + lines(WIT_ROW, clock(TIME_S, "2024-3-{} {}:{}:{}.{:03}"), G, DPS)).encode("gbk"),
    "WitMotion, bare milliseconds": WIT + lines(WIT_ROW, clock(TIME_S, "2024-3-{} {}:{}:{}.{}"), G, DPS),
    "WitMotion, after a colon": WIT + lines(WIT_ROW, clock(TIME_S, "2024-3-{} {}:{}:{}:{}"), G, DPS),
    "WitMotion for Windows": "\ufeffTime,Device name,Chip Time(),"
    + ",".join(
        f"{kind} {axis}({unit})"
        for kind, unit in (("Acceleration", "g"), ("Angular velocity", "°/s"))
        for axis in "XYZ"
    )
    + "\n"
    + lines(" {},COM3,null," + cells(6) + ",", clock(TIME_S, "{1:02}:{2:02}:{3:02}.{4:03}"), G, DPS),
    "Shimmer": '"sep=\t"\n'
    + "".join(f"Shimmer_8A65_{name}_CAL\t" for name in SHIMMER)
    + "\n"
    + "\t".join(SHIMMER_UNITS)
    + "\t\n"
    + lines("{:.14E}\t" + cells(9, "\t") + "\t", 1.7e12 + TIME_S * 1000, MS2, DPS, G),
    "Shimmer with dates": "sep=,\n"
    + ",".join(f"Knee_{name}_CAL" for name in ["TimestampSync_FormattedUnix", *SHIMMER[1:]])
    + "\n"
    + ",".join(["yyyy/mm/dd hh:mm:ss.000", *SHIMMER_UNITS[1:]])
    + "\n"
    + lines("{}," + cells(9), clock(TIME_S, "2024/03/{:02} {:02}:{:02}:{:02}.{:03}"), MS2, DPS, G),
    "Trigno Discover": DISCOVER
    + "Sensor 1 (10001)\nsensor mode: 55\nEMG 1 (mV), "
    + ", ".join(f"{name} ({unit})" for name, unit in zip(DELSYS, DELSYS_UNITS, strict=True))
    + "\n1000 Hz"
    + ", 100.0000 Hz" * 6
    + "\n"
    + lines("0.01, " + cells(6, ", "), G, DPS)
    + "0.01, , , , , , \n" * 2700,
    "Trigno Discover with times": DISCOVER
    + "Sensor 1 (10001)\nsensor mode: 55\nEMG 1 Time Series (s), EMG 1 (mV), "
    + ", ".join(f"{name} Time Series (s), {name} ({unit})" for name, unit in zip(DELSYS, DELSYS_UNITS, strict=True))
    + "\n, 1000 Hz"
    + ", , 100 Hz" * 6
    + "\n, 0.001 s"
    + ", , 0.01 s" * 6
    + ", , Type, Name\n"
    + lines(cells(14, ", "), TIME_S / 10, TIME_S, *TIMED)
    + "0.3, 0.01\n" * 50,
    "EMGworks": "Label: Avanti sensor 1: ACC.X 1 Sampling frequency: 1.000000e+002 Number of points: 300 Unit: g\n" * 6
    + ",".join(f'X[s],"Avanti sensor 1: {name.replace(" ", ".")} 1"' for name in DELSYS)
    + "\n"
    + lines(cells(12), *TIMED)
    + (",".join("0" * 12) + "\n") * 50,
}
ADAFRUIT = "AccelX:{:.4f},AccelY:{:.4f},AccelZ:{:.4f}, GyroX:{:.5f},GyroY:{:.5f},GyroZ:{:.5f}"
UNTIMED_FILES = {
    "I2Cdev": "Initializing I2C devices...\nMPU6050 connection successful\n" + lines("a/g:" + "\t{}" * 6, COUNTS),
    "I2Cdev with stamps": lines("10:00:00.000 -> a/g:" + "\t{}" * 6, COUNTS),
    "register names": "AcX,AcY,AcZ,Tmp,GyX,GyY,GyZ\n" + lines("{},{},{},24,{},{},{}", COUNTS),
    "labelled registers": lines(
        "AcX = {} | AcY = {} | AcZ = {} | Tmp = 24.53 | GyX = {} | GyY = {} | GyZ = {}", COUNTS
    ),
    "plotter": "Adafruit MPU6050 test!\nFilter bandwidth set to: 21 Hz\nlZ:9.81, GyroX:0.00\n"
    + lines(ADAFRUIT, MS2, RAD),
    "a sample over three lines": lines(
        "Acceleration X: {}, Y: {}, Z: {} m/s^2\nRotation X: {}, Y: {}, Z: {} rad/s\nTemperature: 24.5 degC\n", MS2, RAD
    ),
}


@pytest.mark.parametrize("content", TIMED_FILES.values(), ids=TIMED_FILES)
def test_a_file_that_tells_its_times(save, content):
    assert_turns(read_sensor(save(content)))


@pytest.mark.parametrize("content", UNTIMED_FILES.values(), ids=UNTIMED_FILES)
def test_a_sketchs_output_at_a_given_rate(save, content):
    assert_turns(read_sensor(save(content), rate_hz=100))


@pytest.mark.parametrize("title", ["Metronome 2 Hz", "Filter frequency: 20 Hz", "Fs: 50 Hz\nFs: 100 Hz"])
def test_hertz_that_may_not_be_the_rate_are_not_taken_for_it(save, title):
    with pytest.raises(LimbnetError, match=r"not clear that the \d+ Hz.*--rate"):
        read_sensor(save(f"{title}\nax,ay,az,gx,gy,gz\n{PLAIN}"))


def test_a_garbled_plotter_line_keeps_its_time(save):
    rows = lines(ADAFRUIT, MS2, RAD).splitlines()
    rows[50] = rows[50][:30]
    np.testing.assert_allclose(read_sensor(save("\n".join(rows)), rate_hz=100).time_s, np.delete(TIME_S, 50))


@pytest.mark.parametrize(
    "header, row, stamp, acc",
    [(WIT, WIT_ROW, "2024-3-{} {}:{}:{}.{:03}", G), ("", "{} -> " + cells(6), "{1:02}:{2:02}:{3:02}.{4:03}", MS2)],
    ids=["WitMotion", "monitor"],
)
def test_samples_stamped_in_bursts_get_even_times(save, header, row, stamp, acc):
    assert_turns(
        read_sensor(save(header + lines(row, clock(np.arange(300) // 4 * 0.04, stamp), acc, DPS))), late_s=0.002
    )


def two_of(vendor):
    """Sensors A1 and B2 in one file. The first rests."""
    level = np.tile([0, 0, 1.0, 0, 0, 0], (300, 1))
    if vendor == "WitMotion":
        times, row = clock(TIME_S, "2024-3-{} {}:{}:{}.{:03}"), WIT_ROW.replace("WT901BLE68(c1:5e)", "WT({})")
        return WIT + lines(f"{row}\n{row}", times, ["A1"] * 300, level, times, ["B2"] * 300, G, DPS)
    if vendor == "Shimmer":
        names = [f"Shimmer_{device}_{name}_CAL" for device in ("A1", "B2") for name in SHIMMER[:7]]
        header = ",".join(names) + "\n" + ",".join(SHIMMER_UNITS[:7] * 2) + "\n"
        return header + lines(cells(14), TIME_S * 1000, level * GRAVITY, TIME_S * 1000, MS2, DPS)
    names = ", ".join([f"{name} ({unit})" for name, unit in zip(DELSYS, DELSYS_UNITS, strict=True)] * 2)
    header = f"Sensor A1 (1), , , , , , Sensor B2 (2)\nsensor mode: 5, , , , , , sensor mode: 5\n{names}\n"
    return DISCOVER + header + ", ".join(["100 Hz"] * 12) + "\n" + lines(cells(12, ", "), level, G, DPS)


@pytest.mark.parametrize("vendor", ["WitMotion", "Shimmer", "Delsys"])
def test_one_of_several_sensors_must_be_chosen(save, tmp_path, vendor):
    path = save(two_of(vendor), "trial #1.csv")
    with pytest.raises(LimbnetError, match=r"(?i)several sensors: .*A1.*B2.*trial #1.csv#"):
        read_sensor(path)
    with pytest.raises(LimbnetError, match=r"(?i)named 'C3'.*A1"):
        read_sensor(f"{path}#C3")
    assert main(["import", f"left_thigh={path}#A1", f"left_shank={path}#b2", "--out", str(tmp_path / "out")]) == 0
    sensors = read_recording(tmp_path / "out").sensors
    assert_turns(sensors["left_shank"])
    assert not sensors["left_thigh"].gyr.any()
    assert main(["orient", f"{path}#B2", "--out", str(path)]) == 1  # which would overwrite it


def test_delsys_channels_at_two_rates(save):
    fast, _ = turning(np.arange(600) / 200)
    names = ", ".join(f"{name} ({unit})" for name, unit in zip(DELSYS, DELSYS_UNITS, strict=True))
    rows = lines(cells(6), fast[:300], DPS) + lines(cells(3) + ",,,", fast[300:])
    assert_turns(read_sensor(save(f"{DISCOVER}{names}\n200 Hz,200 Hz,200 Hz,100 Hz,100 Hz,100 Hz\n{rows}")))


def test_phyphox_files_find_each_other(save, tmp_path):
    early_s = np.arange(601) / 200 - 0.003
    for word, name, unit, time_s, values in (
        ("Accelerometer", "Acceleration", "m/s^2", early_s, turning(early_s)[0] * GRAVITY),
        ("Gyroscope", "Gyroskop", "rad/s", TIME_S, RAD),
    ):
        header = '"Time (s)",' + ",".join(f'"{name} {axis} ({unit})"' for axis in "xyz") + f',"Absolute ({unit})"\n'
        save(header + lines("{:E},{:E},{:E},{:E},1", time_s, values), f"left_shank/{word}.csv")
    folder = tmp_path / "left_shank"
    for source in (folder, folder / "Accelerometer.csv", folder / "Gyroscope.csv"):
        assert_turns(read_sensor(source))
    assert main(["import", str(folder), "--out", str(tmp_path / "out")]) == 0
    assert_turns(read_recording(tmp_path / "out").sensors["left_shank"])
    assert main(["orient", str(folder / "Gyroscope.csv"), "--out", str(folder / "Accelerometer.csv")]) == 1

    files = [(folder / "Accelerometer.csv").rename(folder / "1.csv"), folder / "Gyroscope.csv"]
    with pytest.raises(LimbnetError, match=r"no column acc_x.*give both files"):
        read_sensor(files[1])
    assert main(["orient", *map(str, files), "--out", str(tmp_path / "q.csv")]) == 0
    assert read_table(tmp_path / "q.csv")["qx"][100] == pytest.approx(0.5**0.5, abs=0.002)
    assert main(["import", *(f"pelvis={path}" for path in files), "--out", str(tmp_path / "two")]) == 0


def test_metawear_files_meet_on_the_epoch_and_not_on_elapsed(save):
    def file(word, unit, time_s, values):
        header = "epoc (ms),timestamp (+0100),elapsed (s)," + ",".join(f"{axis}-axis ({unit})" for axis in "xyz")
        rows = lines("{:.0f},2024-03-09T16.10.08.950," + cells(4), 1.7e12 + 1000 * time_s, time_s - time_s[0], values)
        return save(f"{header}\n{rows}", f"MetaWear_2024-03-09T16.10.08_C4ACC2BE_{word}_1.4.4.csv")

    earlier_s = np.arange(-100, 600) / 200
    file("Accelerometer_200.000Hz", "g", earlier_s, turning(earlier_s)[0])
    assert_turns(read_sensor(file("Gyroscope_100.000Hz", "deg/s", TIME_S, DPS)))


@pytest.mark.parametrize(
    "platform, standard, files",
    [
        ("android", "false", {"Accelerometer": 0.1, "TotalAcceleration": 1}),
        ("android", "false", {"Accelerometer": 0.1, "Gravity": 0.9}),
        ("ios", "false", {"Accelerometer": -0.1, "Gravity": -0.9}),
        ("ios", "true", {"Accelerometer": 0.1, "Gravity": 0.9}),
    ],
)
@pytest.mark.parametrize("given", ["Accelerometer", "Gyroscope"])
def test_sensor_logger(save, tmp_path, platform, standard, files, given):
    save(
        f"version,device name,platform,sensors,standardisation\n3,Phone,{platform},Gravity|Gyroscope,{standard}",
        "Metadata.csv",
    )
    for name, values in {"Gyroscope": RAD, **{name: share * MS2 for name, share in files.items()}}.items():
        rows = lines("{:.0f}," + cells(4), 1.7e18 + TIME_S * 1e9, TIME_S, values[:, ::-1])
        save("time,seconds_elapsed,z,y,x\n" + rows, f"{name}.csv")
    assert_turns(read_sensor(tmp_path / f"{given}.csv"))


@settings(max_examples=150)
@given(
    st.sampled_from([text for text in (TIMED_FILES | UNTIMED_FILES).values() if isinstance(text, str)]),
    st.integers(1, 14),
    st.lists(st.tuples(st.integers(0, 600), st.integers(0, 90), st.text('\n\t ,;"#.-0x:(', max_size=3)), max_size=3),
)
def test_damage_gives_a_sensor_or_a_message(tmp_path_factory, text, kept_lines, edits):
    text = "\n".join(text.split("\n")[:kept_lines])
    for at, removed, added in edits:
        text = text[:at] + added + text[at + removed :]
    path = tmp_path_factory.getbasetemp() / "damaged.txt"
    path.write_bytes(text.encode())
    with contextlib.suppress(LimbnetError):
        sensor = read_sensor(path, rate_hz=100)
        assert np.isfinite(sensor.acc).all() and np.isfinite(sensor.gyr).all() and (np.diff(sensor.time_s) > 0).all()


def test_files_of_two_recordings_are_not_joined(save):
    acc = save("time_s,ax,ay,az\n" + lines(cells(4), TIME_S + 60, MS2), "a.csv")
    gyr = save("time_s,gx,gy,gz\n" + lines(cells(4), TIME_S, DPS), "g.csv")
    with pytest.raises(LimbnetError, match="one recording"):
        read_sensor([acc, gyr])
