"""What CPython lacks for running the firmware: `vfs` above all. The card is then a plain folder, without FAT."""

import builtins
import json
import os
import sys
import types
from typing import Any

_ROOT = "/sd"
_EIO = 5
_ENODEV = 19
_ENOSPC = 28
_CLUSTER_BYTES = 32768


class _CardFile:
    """As on FAT, a file keeps only what was flushed."""

    def __init__(self, volume: "Volume", file: Any) -> None:
        self._volume = volume
        self._file = file
        self._unflushed: list[tuple[int, bytes]] = []
        self._position = self._size = 0

    def _transfer(self) -> bool:
        if not self._volume.card.inserted:
            raise OSError(_EIO)
        return self._volume.card.begin_write()

    def seek(self, position: int) -> None:
        self._position = position

    def write(self, data: bytes) -> int:
        if self._position == self._size and self._size % _CLUSTER_BYTES == 0 and self._volume.card.image.full:
            raise OSError(_ENOSPC)
        self._transfer()
        self._unflushed.append((self._position, bytes(data)))
        self._position += len(data)
        self._size = max(self._size, self._position)
        return len(data)

    def flush(self) -> None:
        if self._transfer():
            for position, data in self._unflushed:
                self._file.seek(position)
                self._file.write(data)
            self._file.flush()
        self._unflushed.clear()

    def close(self) -> None:
        self.flush()
        self._file.close()


class Folder:
    """Stands where the card's image would."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.full = False


class Volume:
    def __init__(self, checked: Any) -> None:
        self.card = checked.card


def install() -> None:
    mounted: list[Volume] = []
    real_open = builtins.open
    real_dumps: Any = json.dumps

    def mount(volume: Volume, _root: str) -> None:
        if not volume.card.inserted:
            raise OSError(_ENODEV)
        mounted[:] = [volume]

    def open_file(path: Any, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(path, str) and path.startswith(_ROOT + "/"):
            return _CardFile(mounted[0], real_open(mounted[0].card.image.path + path[len(_ROOT) :], *arguments))
        return real_open(path, *arguments, **keywords)

    vfs = types.ModuleType("vfs")
    vars(vfs).update(VfsFat=Volume, mount=mount, umount=lambda _root: mounted.clear())
    idle_poll = types.SimpleNamespace(register=lambda *_: None, ipoll=lambda *_: ())
    select = types.ModuleType("select")
    vars(select).update(POLLIN=1, POLLOUT=4, poll=lambda: idle_poll)
    sys.modules.update(vfs=vfs, select=select)
    vars(builtins).update(open=open_file)
    vars(json).update(dumps=lambda content, **style: real_dumps(content, ensure_ascii=False, **style))
    vars(os).update(
        ilistdir=lambda _root: [(name,) for name in os.listdir(mounted[0].card.image.path)],
        statvfs=lambda _root: (_CLUSTER_BYTES, _CLUSTER_BYTES, 0, 0 if mounted[0].card.image.full else 200_000),
    )
    # The firmware finds micropython-lib's logging or prints; CPython's would need the real clock.
    sys.modules["logging"] = None  # type: ignore[assignment]
