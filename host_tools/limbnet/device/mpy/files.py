"""The board's side of limbnet.device.files."""

import binascii
import hashlib
import os
import sys

block = memoryview(bytearray(4096))
opened: dict = {}


def sizes(folder: str) -> "dict | None":
    """The size of each entry, -1 for a folder. None if there is no such folder."""
    try:
        return {entry[0]: -1 if entry[1] == 0x4000 else entry[-1] for entry in os.ilistdir(folder or "/")}
    except OSError:
        return None


def sha256(path: str, start: int, length: int, dot_bytes: int) -> str:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        file.seek(start)
        for done in range(0, length, len(block)):
            digest.update(block[: file.readinto(block[: length - done])])
            if (done + len(block)) % dot_bytes == 0:
                print(".", end="")
    return binascii.hexlify(digest.digest()).decode()


def send(path: str, start: int, length: int) -> None:
    """Raw bytes, with "+" before each block so that the host can tell a traceback from data."""
    # Kept open between calls: a seek from the start walks the whole chain of clusters.
    if path not in opened:
        opened.clear()
        opened[path] = open(path, "rb")
    file = opened[path]
    file.seek(start)
    for done in range(0, length, len(block)):
        part = block[: length - done]
        if file.readinto(part) != len(part):
            raise OSError("the file ends early")
        sys.stdout.buffer.write(b"+")
        sys.stdout.buffer.write(part)


def _still_here() -> None:
    """Each change takes a Pyboard's flash a second or two, and the host gives up on five of silence."""
    print(".", end="")


def remove(path: str) -> None:
    opened.clear()
    try:
        is_folder = os.stat(path)[0] & 0x4000
    except OSError:
        return
    if is_folder:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
    _still_here()


def prune(folder: str) -> None:
    """Remove a folder, and those in it, unless they hold a file."""
    for name, size in (sizes(folder) or {}).items():
        if size < 0:
            prune(folder + "/" + name)
    if sizes(folder) == {}:
        os.rmdir(folder)
        _still_here()


def make_folders(path: str) -> None:
    if sizes(path) is None:
        make_folders(path.rsplit("/", 1)[0])
        os.mkdir(path)
        _still_here()


def rename(old: str, new: str) -> None:
    opened.clear()
    os.rename(old, new)


def space(folder: str) -> tuple:
    """Bytes free, in all, and in a cluster."""
    stat = os.statvfs(folder or "/")
    return stat[1] * stat[3], stat[1] * stat[2], stat[1]


def sync() -> None:
    """A Pyboard holds writes to its flash in RAM for a few seconds."""
    if hasattr(os, "sync"):
        os.sync()
