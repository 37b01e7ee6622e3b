"""Read a board's sensor chips without their calibration, and store a new one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limbfw import calibration
from limbfw.config import ConfigError
from limbfw.model import ACC_PER_G, GYR_PER_DPS
from limbnet.calibration.burst import BURST_SAMPLES, Burst
from limbnet.device import _rescue
from limbnet.device.board import Board, BoardError, say
from limbnet.device.files import BoardFiles
from limbnet.errors import LimbnetError

_UT_PER_COUNT = 0.075


class I2cScan(NamedTuple):
    scl: str | int
    sda: str | int
    addresses: list[int]
    stuck: bool = False

    def __str__(self) -> str:
        return f"SCL {self.scl}, SDA {self.sda}"


def scan_buses(board: Board) -> list[I2cScan]:
    """The first bus is the one that the firmware reads."""
    board.load("sensors")
    return [I2cScan(*bus) for bus in board.call("scan")]


class Chip:
    """One chip at a time, after `scan_buses`."""

    def __init__(self, board: Board, address: int) -> None:
        self._board = board
        self._address = address
        self.who_am_i, self.has_magnetometer = self._call("wake", 0, address)

    def _call(self, function: str, *arguments: int) -> list:
        try:
            return list(self._board.call(function, *arguments))
        except BoardError as error:
            if not error.is_about_a_part:
                raise
            raise LimbnetError(
                f"The sensor at {self._address:#x} stopped answering ({error.reason}). Check its wires for a loose one."
            ) from None

    def burst(self) -> Burst:
        text, fields = self._call("burst", BURST_SAMPLES)
        counts = np.frombuffer(bytes.fromhex(text), ">i2").reshape(-1, 6)
        if len(counts) < BURST_SAMPLES:
            raise LimbnetError(
                f"The sensor at {self._address:#x} answers but delivers no samples. "
                "Check its supply and switch it off and on; if that does not help, replace it."
            )
        return Burst(
            counts[:, :3] / ACC_PER_G, counts[:, 3:] / GYR_PER_DPS, np.reshape(fields, (-1, 3)) * _UT_PER_COUNT
        )

    def bursts(self) -> Iterator[Burst]:
        while True:
            yield self.burst()


def _calibration_path(files: BoardFiles) -> str:
    return f"{files.board.identity.root}/{calibration.FILE}"


def read_calibration(files: BoardFiles) -> dict[str, dict]:
    """Each chip's, by address. Raises ConfigError if the file is damaged."""
    data = files.read_small(_calibration_path(files))
    return {} if data is None else calibration.decode(data)


def store_calibration(files: BoardFiles, address: int, fields: dict[str, list[float]]) -> None:
    """Other chips, and this chip's other fields, keep what they had."""
    try:
        chips = read_calibration(files)
    except ConfigError:
        say(f"The board's {calibration.FILE} could not be read, and is kept as {calibration.FILE}.old.")
        files.rename(_calibration_path(files), _calibration_path(files) + ".old")
        chips = {}
    chips[hex(address)] = calibration.complete(chips.get(hex(address), {}) | fields)
    with _rescue.safeguard(files):
        files.replace(_calibration_path(files), calibration.encode(chips))
