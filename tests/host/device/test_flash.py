import hashlib
import json
import re
import shutil
from pathlib import Path

import pytest
from mpremote.transport_serial import SerialTransport

from limbfw import calibration, config
from limbnet.device import _fit, bundle, port
from limbnet.toolchain._firmware_files import BOARDS_DIR, PACKAGE_DIR, SCRIPTS_DIR
from limbnet.toolchain._mpy_cross import compile_file
from tests.host.device.boards import MOUNT, is_running, limbnet, mpremote, on_board, start, watch_until

LABEL = "Núñez 🦵 '\"); import os; os.remove('main.py') #\\"
LOAD_CONFIG = "from limbfw import config"


@pytest.fixture
def mip_index(tmp_path):
    """A package index in a folder, laid out as micropython.org's, with a small `logging` of its own."""
    (tmp_path / "logging.py").write_text("ORIGIN = 'the index'\n")
    module = compile_file(tmp_path / "logging.py", "x64")
    name = hashlib.sha256(module).hexdigest()[:8]
    files = {
        f"file/{name[:2]}/{name}": module,
        "package/6/logging/latest.json": json.dumps({"hashes": [["logging.mpy", name]]}).encode(),
    }
    for path, content in files.items():
        (tmp_path / "index" / path).parent.mkdir(parents=True)
        (tmp_path / "index" / path).write_bytes(content)
    return tmp_path / "index"


def test_a_new_pyboard_that_booted_from_its_card(micropython, tmp_path, mip_index):
    where = "(os.getcwd(), pyb.usb_mode())"
    with start(tmp_path / "board", nodes=[]) as board:
        own_program = "import pyb\nwith open('/flash/main.py', 'w') as f: f.write('mine')"
        assert on_board(board, own_program, where) == ("/sd", "VCP+MSC")
        assert limbnet(board, "flash", "--role", "hub", "--label", LABEL, "--mip-index", mip_index) == 0
        assert is_running(board)
        assert on_board(
            board,
            f"import pyb, logging\n{LOAD_CONFIG}",
            f"({where}, logging.ORIGIN, config.load()['label'].encode(), open('main.py.old').read())",
        ) == (("/flash", "VCP"), "the index", LABEL.encode(), "mine")


def test_flashing_again_keeps_calibration_logs_and_settings(hub, tmp_path, capsys):
    stored = calibration.encode({"0x68": {"gyr_bias_dps": [1, 2, 3]}})
    files = {"calibration.json": stored, "/sd/LOG00001.limb": b"a log", "limbfw/app.py": b"would hide app.mpy"}
    on_board(hub, MOUNT + f"for name, data in {files!r}.items():\n with open(name, 'wb') as f: f.write(data)")
    (tmp_path / "tuned.json").write_text('{"filter": {"kind": "classic", "beta": 0.05}, "label": "A"}', "utf-16")

    unreachable = tmp_path / "no index"
    assert limbnet(hub, "flash", "--config", tmp_path / "tuned.json", "--label", "B", "--mip-index", unreachable) == 0
    assert "The board works without it" in capsys.readouterr().err
    assert is_running(hub)
    settings, kept, log, modules = on_board(
        hub,
        MOUNT + LOAD_CONFIG,
        "(config.load(), open('calibration.json', 'rb').read(), os.listdir('/sd'), os.listdir('limbfw'))",
    )
    assert (settings["role"], settings["segments"], settings["label"]) == ("hub", ["left_thigh"], "B")
    assert (settings["filter"]["kind"], settings["filter"]["beta"]) == ("classic", 0.05)
    assert (kept, log) == (stored, ["LOG00001.limb"])
    assert "app.py" not in modules


def test_an_interrupted_flash_is_simply_run_again(hub, monkeypatch):
    write = SerialTransport.fs_writefile

    def pull_the_plug(transport, path, data, *arguments):
        write(transport, path, data[:100], *arguments)
        hub.act("reset")
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(SerialTransport, "fs_writefile", pull_the_plug)
        assert limbnet(hub, "flash", "--offline", "--filter", "classic") == 130
    assert "main.py" not in on_board(hub, result="os.listdir()")
    assert limbnet(hub, "flash", "--offline", "--filter", "classic") == 0
    assert is_running(hub)


def test_only_a_change_writes_to_the_flash_and_a_power_cut_then_loses_nothing(hub, capsys):
    stored = calibration.encode({"0x68": {"gyr_bias_dps": [1, 2, 3]}})
    on_board(hub, f"os.remove('config.bak')\nwith open('calibration.json', 'wb') as f: f.write({stored!r})")
    hub.act("power failing")
    hub.act("reset")
    hub.act("press")
    watch_until(hub, lambda frame: frame.time_s > 1)
    assert limbnet(hub, "pull", "--list") == 0
    assert hub.own_resets == 0

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(port, "PATIENCE_S", 1.5)
        assert limbnet(hub, "flash", "--offline", "--label", "B") == 1
    hub.act("power steady")
    assert sorted(on_board(hub, result="os.listdir('/flash')")) == ["boot.py", "main.py"]
    assert limbnet(hub, "flash", "--offline") == 0
    assert "hub, left_thigh" in capsys.readouterr().out
    assert on_board(hub, result="open('calibration.json', 'rb').read()") == stored

    hub.act("power failing")
    assert limbnet(hub, "flash", "--offline") == 0
    assert "0 had to be copied" in capsys.readouterr().err


def test_a_boot_that_fails_late_is_reported_by_flash_and_doctor(hub, monkeypatch, capsys):
    build = bundle.build
    late = b"import time\ntime.sleep_us(2_000_000)\nbytearray(1 << 28)"
    monkeypatch.setattr(bundle, "build", lambda *arguments: build(*arguments) | {"main.py": late})
    assert limbnet(hub, "flash", "--offline") == 1
    printed = capsys.readouterr()
    assert printed.out == ""
    assert re.search("runs out of memory.*frozen build", printed.err)
    assert limbnet(hub, "doctor") == 1
    assert re.search("problem .*runs out of memory", capsys.readouterr().out)


def test_a_frozen_board_gets_only_its_settings(images, capsys):
    frozen = images / "frozen"
    for package in (PACKAGE_DIR, BOARDS_DIR):
        shutil.copytree(package, frozen / package.name)
    for name in bundle.SCRIPTS:
        shutil.copy(SCRIPTS_DIR / name, frozen)
    largest = ["--segment", "pelvis", "--segment", "left_thigh", "--magnetometer", "--bitrate", "500000"]
    with start(images, nodes=[]) as board:
        assert limbnet(board, "flash", *largest) == 0
        assert sorted(on_board(board, result="os.listdir()")) == [
            *("SKIPSD", "boot.py.old", "config.bak", "config.json", "main.py.old")
        ]
        limbnet(board, "doctor")
        assert re.search(
            r"(?s)ok .* frozen into MicroPython.*ok +The firmware starts and runs", capsys.readouterr().out
        )
        (frozen / "limbfw" / "__init__.py").write_text('VERSION = "0.0.1"')
        assert limbnet(board, "flash") == 1
    assert "limbnet 0.0.1 frozen into it" in capsys.readouterr().err


def test_a_copy_that_arrives_damaged_is_caught(hub, monkeypatch, capsys):
    write = SerialTransport.fs_writefile
    monkeypatch.setattr(SerialTransport, "fs_writefile", lambda self, path, data, *_: write(self, path, data[::-1]))
    assert limbnet(hub, "flash", "--offline", "--filter", "classic") == 1
    assert "arrived damaged" in capsys.readouterr().err


def test_damaged_settings_give_way_to_the_last_good_ones(hub):
    on_board(hub, "with open('config.json', 'w') as f: f.write('{\"role\": \"hu')")
    assert limbnet(hub, "flash", "--offline") == 0
    assert on_board(hub, LOAD_CONFIG, "config.load()['segments']") == ["left_thigh"]


def test_refusals_leave_the_board_as_it_was(hub, monkeypatch, capsys):
    on_board(hub, "with open('big', 'wb') as f: f.write(bytes(512 * (os.statvfs('/flash')[3] - 2)))")
    for options, reason in [
        (["--crystal-mhz", "8"], "5 time quanta"),
        (["--forget-settings"], "needs a segment"),
        (["--segment", "pelvis", "--segment", "pelvis"], "two different segments"),
        (["--analogue", "heel"], "Only a node"),
        (["--role", "controller", "--segment", "pelvis"], "no sensor of its own"),
        (["--label", "x"], "KB of the board's flash"),
    ]:
        assert limbnet(hub, "flash", "--offline", *options) == 1
        assert reason in capsys.readouterr().err
    # A heap that has room for the hub as it is, and no more.
    needed = _fit.heap_taken(config.complete({"role": "hub", "segments": ["left_thigh"]})) + _fit.session_bytes()
    monkeypatch.setattr(_fit, "_PYBOARD_HEAP_BYTES", needed + 2000)
    assert limbnet(hub, "flash", "--offline", "--magnetometer") == 1
    assert re.search("KB of heap.*Nothing was changed.*frozen build", capsys.readouterr().err)
    assert is_running(hub)
    assert on_board(hub, LOAD_CONFIG, "config.load()['can_crystal_hz']") == 16_000_000


def test_mip_installs_a_working_hub_from_package_json(micropython, tmp_path, mip_index):
    (tmp_path / "config.json").write_text('{"role": "hub", "bitrate": 500000}')
    package = Path(__file__).parents[3] / "package.json"
    with start(tmp_path / "board", "esp32", nodes=[]) as board:
        mpremote(board, "mip", "install", "--index", mip_index, "--target", "/", package)
        mpremote(board, "cp", tmp_path / "config.json", ":")
        board.act("reset")
        assert is_running(board)
