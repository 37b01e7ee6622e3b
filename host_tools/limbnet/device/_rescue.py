"""Keep a Pyboard's settings and calibration on this computer while its flash is being written.

Every write erases the sector that holds the drive's FAT, and a power cut just then leaves the drive empty.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from limbfw import calibration, config
from limbnet.device.board import say
from limbnet.device.files import BoardFiles

_KEPT = (config.FILE, calibration.FILE)


def _copies(files: BoardFiles) -> dict[str, Path]:
    """Where each file's copy belongs, by its path on the board. An ESP32's file system survives a power cut."""
    identity = files.board.identity
    if identity.platform != "pyboard":
        return {}
    with files.board.talking() as transport:
        transport.exec("import machine")
        serial = bytes(transport.eval("machine.unique_id()")).hex()
    folder = platformdirs.user_state_path("limbnet") / "interrupted"
    return {f"{identity.root}/{name}": folder / f"{serial}-{name}" for name in _KEPT}


@contextmanager
def safeguard(files: BoardFiles) -> Iterator[None]:
    """The copies are deleted once the writes inside the block have reached the flash."""
    copies = _copies(files)
    for path, copy in copies.items():
        if data := files.read_small(path):
            with suppress(OSError):  # a computer that cannot keep the copy can still flash
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(data)
    yield
    files.board.call("sync")
    for copy in copies.values():
        with suppress(OSError):
            copy.unlink()


def restore(files: BoardFiles) -> None:
    """Put back what an interrupted command cost this board."""
    for path, copy in _copies(files).items():
        if copy.is_file() and files.size(path) is None:
            files.replace(path, copy.read_bytes())
            say(f"The board lost {path} while it was last written to. It is restored from this computer's copy.")
