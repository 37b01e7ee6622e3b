"""Tell beforehand whether a configuration will fit a Pyboard's heap."""

from limbnet.device import bundle
from limbnet.device.board import Board
from limbnet.errors import LimbnetError
from limbnet.toolchain._mpy_cross import PYBOARD_ARCH

FROZEN_BUILD = "the frozen build, which runs the firmware from the chip's own flash (docs/boards-setup.md)"
REMEDY = f"Do without a second sensor or the magnetometer on this board, or use {FROZEN_BUILD}."

SESSION_BYTES = 4_096  # what a session needs beyond what is free once the firmware runs
_LEAST_FREE_BYTES = 10_240  # and what starting needs: modules that are dropped again, and buffers in one piece

_PYBOARD_HEAP_BYTES = 103_168
_HEAP_PER_FILE_BYTE = 1.1
_ROLE_BYTES = {"hub": 14_000}
_OTHER_ROLE_BYTES = 4_000
_SENSOR_BYTES = 1_500


def _ring_bytes(config: dict) -> int:
    if config["role"] != "hub":
        return 22 * 1024
    return 22 * len(config["segments"]) * (256 if config["bitrate"] > 500_000 else 352)


def code_bytes(config: dict) -> int:
    """Of the modules that the firmware imports on a Pyboard."""
    return sum(map(len, bundle._compiled(bundle._running_modules("pyboard", config), PYBOARD_ARCH).values()))


def heap_taken(config: dict) -> int:
    """An estimate, in bytes, for a Pyboard whose firmware has started."""
    data = _ROLE_BYTES.get(config["role"], _OTHER_ROLE_BYTES) + _SENSOR_BYTES * len(config["segments"])
    return round(_HEAP_PER_FILE_BYTE * code_bytes(config)) + data + _ring_bytes(config)


def check_fits(config: dict, heap_bytes: int = _PYBOARD_HEAP_BYTES) -> None:
    needed = heap_taken(config) + _LEAST_FREE_BYTES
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
