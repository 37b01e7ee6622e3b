"""Ports with no working board behind them. A hang here would show as a test that never ends."""

import os
import socket
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import pytest

from limbnet.cli import main
from limbnet.device import port
from limbnet.errors import LimbnetError

COMMANDS = [["flash", "--offline", "--role", "hub"], ["calibrate"], ["doctor"], ["selftest"], ["live"], ["pull"]]


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    monkeypatch.setattr(port, "PATIENCE_S", 0.2)


def plug_in(monkeypatch, **vendors):
    ports = [
        SimpleNamespace(device=name, vid=vid, description="a port", serial_number=f"of {name}")
        for name, vid in vendors.items()
    ]
    monkeypatch.setattr(port.list_ports, "comports", lambda: ports)


@contextmanager
def serving(behave):
    def serve():
        with suppress(OSError), server.accept()[0] as connection:
            behave(connection)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"


def failure(capsys, *arguments):
    assert main(list(arguments)) == 1
    printed = capsys.readouterr()
    assert printed.out == ""
    assert len(printed.err.splitlines()) == 1
    return printed.err


def test_a_lone_board_is_found_among_other_ports(monkeypatch):
    plug_in(monkeypatch, built_in=None, modem=0x1199, pyboard=0xF055)
    assert port.find_lone_board() == "pyboard"


def test_a_port_goes_by_any_of_mpremotes_names(monkeypatch):
    plug_in(monkeypatch, pyboard=0xF055)
    names = ("a0", "c3", "id:of pyboard", "port:auto", "socket://127.0.0.1:1")
    assert list(map(port._device, names)) == ["/dev/ttyACM0", "COM3", "pyboard", "auto", "socket://127.0.0.1:1"]


def test_no_board_and_two_boards_are_explained(monkeypatch):
    plug_in(monkeypatch, built_in=None)
    with pytest.raises(LimbnetError, match="No board"):
        port.find_lone_board()
    plug_in(monkeypatch, esp32=0x10C4, pyboard=0xF055)
    with pytest.raises(LimbnetError, match=r"esp32 .*pyboard .*--port"):
        port.find_lone_board()


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pty")
@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_a_silent_pty(command, capsys):
    ends = os.openpty()
    try:
        name = os.ttyname(ends[1])
        assert name in failure(capsys, *command, "--port", name)
    finally:
        for end in ends:
            os.close(end)


@pytest.mark.parametrize("command", ["doctor", "live"])
def test_a_device_that_chatters_for_ever(command, capsys):
    def chatter(connection):
        while not threading.Event().wait(0.02):
            connection.sendall(b"$GPGGA,,,,,,0\r\n")

    with serving(chatter) as name:
        assert failure(capsys, command, "--port", name).startswith(f"limbnet {command}: No ")


@pytest.mark.parametrize("command", ["doctor", "live"])
def test_a_port_that_vanishes(command, capsys):
    with serving(lambda connection: connection.recv(1)) as name:
        assert "was lost" in failure(capsys, command, "--port", name)


def test_names_that_are_no_port(tmp_path, capsys):
    (tmp_path / "file").write_text("")
    for name in (tmp_path / "missing", tmp_path / "file", tmp_path, "nonsense://x", "id:nobody"):
        assert "Cannot open" in failure(capsys, "doctor", "--port", str(name))
