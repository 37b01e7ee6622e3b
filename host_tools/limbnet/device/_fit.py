"""Tell beforehand whether a configuration will fit a Pyboard's heap."""

from limbfw import sizes
from limbnet.device import bundle
from limbnet.device.board import Board
from limbnet.errors import LimbnetError
from limbnet.toolchain._mpy_cross import PYBOARD_ARCH

FROZEN_BUILD = "the frozen build, which runs the firmware from the chip's own flash (docs/boards-setup.md)"
REMEDY = f"Do without a second sensor or the magnetometer on this board, or use {FROZEN_BUILD}."

# Measured on MicroPython 1.28's Pyboard port, in an emulator: docs/boards-setup.md.
_MARGIN_BYTES = 600  # twice the estimate's largest error
_PYBOARD_HEAP_BYTES = 103_168
_HEAP_PER_FILE_BYTE = 1.15
_MODULE_BYTES = 190
_ROLE_BYTES = {"hub": 13_000, "node": 6_800, "controller": 29_200}
_SENSOR_BYTES = 2_000
_MAGNETOMETER_BYTES = 300
_ANALOGUE_BYTES = 8_400
_RECORD_BYTES = 22
_LOGGING_BYTES = 8_000
_SESSION_BYTES, _SESSION_PER_FILE_BYTE = 4_800, 1.4

# The firmware forgets these again once it has used them: the first as it starts, the second during a session.
_STARTING = ("limbfw.startup", "limbfw.config", "limbfw.calibration", "limbfw.sizes", "limbfw.shed")
_ALIGNING = ("limbfw.body.alignment", "limbfw.body.axes", "limbfw.body.verdicts")


def session_bytes() -> int:
    """What a hub's session needs at its peak, beyond what is free once the firmware runs. Starting needs less."""
    aligning = {name: source for name, source in bundle.firmware_modules().items() if name in _ALIGNING}
    files = bundle._compiled(aligning, PYBOARD_ARCH).values()
    return round(_SESSION_BYTES + _SESSION_PER_FILE_BYTE * sum(map(len, files)))


def code_bytes(config: dict) -> int:
    """The heap for the modules that stay loaded on a Pyboard."""
    modules = bundle._running_modules("pyboard", config)
    staying = {name: source for name, source in modules.items() if name not in _STARTING + _ALIGNING}
    files = bundle._compiled(staying, PYBOARD_ARCH).values()
    return round(sum(_MODULE_BYTES + _HEAP_PER_FILE_BYTE * len(file) for file in files))


def heap_taken(config: dict) -> int:
    """An estimate, in bytes, for a Pyboard whose firmware has started."""
    sensor = _SENSOR_BYTES + _MAGNETOMETER_BYTES * config["filter"]["magnetometer"]
    sensor += _RECORD_BYTES * sizes.ring_ticks(config, "pyboard")
    data = _ROLE_BYTES[config["role"]] + sensor * len(config["segments"]) + _ANALOGUE_BYTES * bool(config["analogue"])
    return code_bytes(config) + data


def has_room_for_logging(platform: str, config: dict) -> bool:
    """The firmware imports that library to complain of a damaged file, and must still be able to record."""
    return platform != "pyboard" or heap_taken(config) + session_bytes() + _LOGGING_BYTES <= _PYBOARD_HEAP_BYTES


def check_fits(config: dict, heap_bytes: int = _PYBOARD_HEAP_BYTES) -> None:
    needed = heap_taken(config) + session_bytes() + _MARGIN_BYTES
    if needed > heap_bytes:
        raise LimbnetError(
            f"This configuration needs about {needed / 1024:.1f} KB of heap, and the board has "
            f"{heap_bytes / 1024:.1f} KB. Nothing was changed. {REMEDY}"
        )


def check_heap(board: Board, config: dict) -> None:
    """An ESP32 has more heap, and keeps machine code outside it, so there only the firmware's own word counts."""
    if board.identity.platform == "pyboard":
        with board.talking() as transport:
            transport.exec("import gc")
            heap_bytes = transport.eval("gc.mem_free() + gc.mem_alloc()")
        check_fits(config, min(heap_bytes, _PYBOARD_HEAP_BYTES))  # the virtual board stands for a real one
