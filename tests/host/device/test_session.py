"""From a flashed board to a pulled log, through real mpremote."""

import csv
import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from limbnet.device.board import connect
from limbnet.device.files import BoardFiles
from limbnet.errors import LimbnetError
from limbnet.logs.reader import read_log
from limbnet.simulation.virtual_board._plan import OWN_CHIP
from tests.host.calibration.generated import save
from tests.host.device.boards import MOUNT, is_running, limbnet, mpremote, on_board, start, watch_until


def test_calibrate_record_watch_and_pull(hub, tmp_path, capsys):
    hub.act("pose all")
    assert limbnet(hub, "calibrate", "--json") == 0
    fit = json.loads(capsys.readouterr().out)
    assert fit["acc_offset_g"] == pytest.approx(OWN_CHIP.offset[:3], abs=0.002)
    assert fit["acc_scale"] == pytest.approx((OWN_CHIP.scale / OWN_CHIP.residual_scale)[:3], abs=0.002)
    assert fit["gyr_bias_dps"] == pytest.approx((OWN_CHIP.offset + OWN_CHIP.residual_offset)[3:], abs=0.05)
    hub.act("pose worn")
    assert limbnet(hub, "pull", "--out", tmp_path) == 0
    assert limbnet(hub, "doctor") == 0
    assert "Nodes heard at 1000 kbit/s: left_shank." in capsys.readouterr().out

    hub.act("press")
    watch_until(hub, lambda frame: frame.angles_deg["left_knee_flexion"] > 40)
    assert limbnet(hub, "live", "--seconds", "1") == 0
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    hub.act("press")
    watch_until(hub, lambda frame: frame.phase == 0)
    assert limbnet(hub, "pull", "--out", tmp_path, "--delete") == 0

    session = read_log(tmp_path / "LOG00001.limb")
    assert session.closed_cleanly
    assert session.started.date() == datetime.now().date()
    assert not any(np.isnan(track.quat).any() for track in session.tracks.values())
    assert session.calibrations["left_thigh"]["acc_scale"] == pytest.approx(fit["acc_scale"], abs=1e-4)
    assert rows
    for row in rows:
        logged = session.angles["left_knee_flexion"][round(100 * float(row["time_s"]))]
        assert (float(row["left_knee_flexion"]), row["right_knee_flexion"]) == (pytest.approx(logged), "")
    assert on_board(hub, MOUNT, "os.listdir('/sd')") == []


def test_mpremote_closes_the_log_and_the_watchdog_stays_quiet(hub, tmp_path):
    (tmp_path / "file").write_bytes(bytes(4000))
    hub.act("press")
    seen = watch_until(hub, lambda frame: frame.time_s > 3)
    # `resume` skips the soft reset, so only the firmware itself can have stopped its watchdog.
    mpremote(hub, "resume", "exec", "import time; time.sleep(12)", "cp", tmp_path / "file", ":file")
    assert hub.own_resets == 0
    assert limbnet(hub, "pull", "--out", tmp_path) == 0
    session = read_log(tmp_path / "LOG00001.limb")
    assert session.closed_cleanly
    assert session.time_s[-1] >= seen.time_s


def test_a_watchdog_that_is_left_running_does_bite(images):
    """Without this, the test above could not fail."""
    starve = (
        "import boards, time\nfrom limbfw.drivers.watchdog import Watchdog\nWatchdog(boards.detect())\ntime.sleep(12)"
    )
    with start(images, nodes=[]) as board:
        mpremote(board, "exec", "--no-follow", starve)
        assert is_running(board)
        assert board.own_resets == 1


def test_a_pull_that_loses_its_board_resumes(images, tmp_path, monkeypatch, capsys):
    write = "with open('/sd/LOG00007.limb', 'wb') as f:\n for n in range(800): f.write(bytes(range(n % 7, 256)))"
    expected = b"".join(bytes(range(n % 7, 256)) for n in range(800))
    read = BoardFiles.read
    with start(images, nodes=[], socket_number=0) as board, monkeypatch.context() as patch:

        def unplug_midway(files, path, offset, *arguments):
            if offset > 100_000:
                board.__exit__()
            return read(files, path, offset, *arguments)

        on_board(board, MOUNT + write)
        patch.setattr(BoardFiles, "read", unplug_midway)
        assert limbnet(board, "pull", "--out", tmp_path, "--delete") == 1
        assert "was lost" in capsys.readouterr().err
    with start(images, nodes=[]) as board:
        assert limbnet(board, "pull", "--out", tmp_path) == 0
    assert "Resuming LOG00007.limb after 131072 bytes" in capsys.readouterr().err
    assert (tmp_path / "LOG00007.limb").read_bytes() == expected


def test_a_board_that_falls_silent_in_mid_command(hub):
    with pytest.raises(LimbnetError, match="stopped answering"), connect(hub.port) as board:
        board.line.timeout = 0.2
        board.transport.exec("while True: pass")


def test_doctor_names_each_fault_and_its_remedy(images, capsys):
    with start(images, nodes=["left_thigh", "right_foot"]) as board:
        on_board(board, "os.remove('limbfw/hub/live.mpy')\nwith open('calibration.json', 'w') as f: f.write('{}')")
        board.act("sensor out")
        board.act("card out")
        assert limbnet(board, "doctor") == 1
    lines = capsys.readouterr().out.splitlines()
    found = [(line, lines[index + 1]) for index, line in enumerate(lines) if line.startswith("problem")]
    expected = [
        ("limbfw/hub/live.mpy", "limbnet flash"),
        ("calibration file is damaged", "limbnet calibrate"),
        ("does not answer at 0x68 on SCL X9, SDA X10", "power"),
        ("left_thigh is claimed by two boards", "--segment"),
        ("cannot read a card", "FAT32"),
    ]
    for (fault, remedy), (line, next_line) in zip(expected, found, strict=True):
        assert fault in line
        assert remedy in next_line


def test_doctor_fails_a_node_that_reads_only_zeros(hub, capsys):
    hub.act("nodes zeros")
    assert limbnet(hub, "doctor") == 1
    assert "problem  left_shank reads only zeros" in capsys.readouterr().out


def test_a_controller_keeps_its_model_until_told_otherwise(images, capsys):
    model = Path(__file__).parents[2] / "formats" / "modes-v1.json"
    with start(images, nodes=["left_shank"]) as board:
        assert limbnet(board, "flash", "--offline", "--model", model) == 1
        assert "Only a controller" in capsys.readouterr().err
        assert limbnet(board, "flash", "--offline", "--role", "controller", "--model", model) == 0
        assert limbnet(board, "flash", "--offline", "--bench-angle", "left_knee_flexion") == 0
        assert "never for a person" in capsys.readouterr().err
        assert limbnet(board, "doctor") == 0
        report = capsys.readouterr().out
        assert limbnet(board, "flash", "--offline", "--model", "none", "--bench-angle", "none") == 0
        stored = on_board(
            board, "from limbfw import config", "('modes.json' in os.listdir(), config.load()['controller'])"
        )
    assert stored == (False, {})
    for line in ("is stored, and loads", "follow left_knee_flexion", "hub is heard"):
        assert line in report


def test_doctor_does_not_blame_a_part_for_a_damaged_file(hub, capsys):
    on_board(hub, "os.remove('limbfw/drivers/bxcan.mpy')")
    assert limbnet(hub, "doctor") == 1
    report = capsys.readouterr().out
    assert "ImportError" in report
    assert not any(part in report for part in ("transceiver", "FAT32", "loose"))


def test_a_node_with_two_magnetometers(images, capsys):
    segments = ["--segment", "right_shank", "--segment", "right_foot"]
    with start(images, nodes=["pelvis"]) as board:
        assert limbnet(board, "flash", "--offline", "--role", "node", *segments, "--magnetometer") == 0
        board.act("pose all")
        assert limbnet(board, "calibrate", "--address", "0x69", "--json") == 0
        assert json.loads(capsys.readouterr().out.splitlines()[-1])["field_ut"] == pytest.approx(48, abs=0.5)
        assert limbnet(board, "doctor") == 1
        report = capsys.readouterr().out
        assert limbnet(board, "pull") == 1
    assert "the logs are on the hub" in capsys.readouterr().err
    for line in (
        "right_shank sensor is not calibrated",
        "right_foot sensor is calibrated",
        "hub is heard",
        ": pelvis.",
    ):
        assert line in report


def test_an_esp32_hub_with_the_common_crystal(micropython, tmp_path, capsys):
    as_hub = ["flash", "--offline", "--role", "hub", "--segment", "left_thigh"]
    with start(tmp_path / "board", "esp32", nodes=["left_shank"]) as board:
        assert limbnet(board, *as_hub) == 1
        assert "Set every board to 500000" in capsys.readouterr().err
        assert limbnet(board, *as_hub, "--crystal-mhz", 8, "--bitrate", 500_000) == 0
        assert limbnet(board, "calibrate", "--from", save(tmp_path / "poses.csv", "ax,ay,az,gx,gy,gz", 1, 1)) == 0
        assert limbnet(board, "doctor") == 0
        assert "Nodes heard at 500 kbit/s: left_shank." in capsys.readouterr().out
        board.act("press")
        watch_until(board, lambda frame: frame.time_s > 1)
        assert limbnet(board, "pull", "--out", tmp_path) == 0
    session = read_log(tmp_path / "LOG00001.limb")
    assert session.closed_cleanly
    assert session.tracks["left_shank"].present.all()
