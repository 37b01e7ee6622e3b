"""An ESP32 DevKit's reset circuit, behind a driver that moves DTR and RTS one at a time in the worse order."""

import os

import pytest
import serial

from limbnet.device import _modem_lines, port

termios = pytest.importorskip("termios")


class DevKit:
    """Stands for pyserial's port, the system's driver and the board. A pty holds the terminal's settings."""

    def __init__(self, windows):
        vars(self).update(windows=windows, resets=0, lines={"dtr": False, "rts": False}, is_open=False)
        self.dtr = self.rts = True  # pyserial's defaults
        self.other_end, self.fd = os.openpty()
        attributes = termios.tcgetattr(self.fd)
        attributes[2] |= termios.HUPCL
        termios.tcsetattr(self.fd, termios.TCSANOW, attributes)

    def move(self, line, raised):
        self.lines[line] = raised
        self.resets += self.lines == {"dtr": False, "rts": True}

    def __setattr__(self, name, value):
        vars(self)[name] = value
        if name in self.lines and self.is_open:
            self.move(name, value)

    def open(self):
        self.is_open = True
        for line in ("rts", "dtr"):
            self.move(line, getattr(self, line) or not self.windows)
        self.dtr, self.rts = self.dtr, self.rts

    def close(self):
        self.is_open = False
        if self.windows or termios.tcgetattr(self.fd)[2] & termios.HUPCL:
            self.move("dtr", False)
            self.move("rts", False)


@pytest.fixture
def kit(request, monkeypatch):
    kit = DevKit(windows=request.param == "windows")
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: kit)
    monkeypatch.setattr(_modem_lines, "_OPENS_LOW", kit.windows)
    yield kit
    os.close(kit.fd)
    os.close(kit.other_end)


@pytest.mark.parametrize("kit", ["windows", "posix"], indirect=True)
def test_a_plain_open_and_close_does_reset_it(kit):
    kit.open()
    kit.close()
    assert kit.resets == 2


@pytest.mark.parametrize(("kit", "unavoidable"), [("windows", 0), ("posix", 1)], indirect=["kit"])
def test_one_command_after_another_does_not(kit, unavoidable):
    """A POSIX system itself raises the lines at the first open after plugging in."""
    for _ in range(3):
        with port.open_port("devkit"):
            assert kit.lines["dtr"]
        assert kit.resets == unavoidable


@pytest.mark.parametrize("kit", ["posix"], indirect=True)
def test_a_pyboard_is_told_that_nobody_reads(kit, monkeypatch):
    monkeypatch.setattr(port, "_is_pyboard", lambda device: True)
    with port.open_port("pyboard"):
        pass
    assert not kit.lines["dtr"]
