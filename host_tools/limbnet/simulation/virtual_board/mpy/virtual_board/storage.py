"""The board's flash and card: image files that outlive the process, mounted as the real port would."""

import os
import sys

import vfs
from micropython import const
from simulated import card_reader

_TYPING = const(False)
if _TYPING:
    from typing import Any

FROZEN = "/.frozen"

_BLOCK_COUNT = const(4)
_BLOCK_SIZE = const(5)

# File system, block size and blocks. A real Pyboard has 224 blocks, but a PC's machine code is bulkier than Thumb.
_LAYOUTS: dict = {"pyboard": (vfs.VfsFat, 512, 448), "esp32": (vfs.VfsLfs2, 4096, 512)}
_HostFiles = vfs.VfsPosix  # type: ignore[attr-defined]
_FACTORY_FILES = {"pyboard": ("boot.py", "main.py"), "esp32": ("boot.py",)}


def _exists(path: str) -> bool:
    try:
        os.stat(path)
    except OSError:
        return False
    return True


class Flash:
    def __init__(self, path: str, kind: str) -> None:
        self.on_write: Any = lambda: None
        self.path = path
        self._file_system, self._block_bytes, self._blocks = _LAYOUTS[kind]
        if not _exists(path):
            with open(path + ".new", "w+b") as self._image:
                self._image.write(bytes(self._block_bytes * self._blocks))
                self._file_system.mkfs(self)
                for name in _FACTORY_FILES[kind]:
                    with self.volume().open(name, "w") as file:
                        file.write("# %s\n" % name)
            os.rename(path + ".new", path)
        self._image = open(path, "r+b")
        self._host = _HostFiles()  # stays in reach when the board's file systems have taken its place

    def volume(self) -> "Any":
        return self._file_system(self)

    def cut_power(self) -> None:
        """In the middle of a write. A Pyboard had erased the sector with its FAT, and formats itself at next boot."""
        if self._file_system is vfs.VfsFat:
            self._host.remove(self.path)

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self._image.seek(block * self._block_bytes + offset)
        self._image.readinto(buffer)

    def writeblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        self.on_write()
        self._image.seek(block * self._block_bytes + offset)
        self._image.write(buffer)

    def ioctl(self, operation: int, _argument: int) -> int:
        return {_BLOCK_COUNT: self._blocks, _BLOCK_SIZE: self._block_bytes}.get(operation, 0)


def open_card_image(path: str) -> "Any":
    if not _exists(path):
        card_reader.new_image(path + ".new", []).close()
        os.rename(path + ".new", path)
    return open(path, "r+b")


def mount(flash: Flash, board: "Any") -> None:
    """Put the board's file systems in the place of the PC's.

    A folder named `frozen` beside the flash's image stands for the modules that are built into a MicroPython.
    """
    built_in = flash.path.rsplit("/", 1)[0] + "/frozen"
    frozen = [".frozen"]
    if _exists(built_in):
        vfs.mount(_HostFiles(built_in), FROZEN, readonly=True)
        frozen.append(FROZEN)
    vfs.umount("/")
    if board.kind != "pyboard":
        vfs.mount(flash.volume(), "/")
        os.chdir("/")
        sys.path[:] = [""] + frozen + ["/lib"]
        return
    vfs.mount(flash.volume(), "/flash")
    roots = ["/flash"]
    if board.card.inserted and not _exists("/flash/SKIPSD"):
        vfs.mount(board.card, "/sd")
        roots.insert(0, "/sd")
    os.chdir(roots[0])
    sys.path[:] = [""] + frozen + [root + folder for root in roots for folder in ("", "/lib")]
