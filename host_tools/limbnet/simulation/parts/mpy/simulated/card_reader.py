"""The card as a computer handles it: formatting, filling, and copying logs off."""

import os
import sys

from micropython import const

from simulated.card import Card

_TYPING = const(False)
if _TYPING:
    from typing import Any

HAS_FAT = sys.implementation.name == "micropython"
EARLIER_LOG = bytes(range(256)) * 300  # stands in for each log of an earlier session: over two clusters


def _volume(image: "Any") -> "Any":
    import vfs

    return vfs.VfsFat(Card(image))  # type: ignore[abstract, arg-type]


def new_image(path: str, names: list, content: bytes = b"") -> "Any":
    """A freshly formatted card with files of these names."""
    if not HAS_FAT:
        from simulated.on_cpython import Folder

        os.mkdir(path)
        for name in names:
            open(path + "/" + name, "wb").close()
        return Folder(path)
    import vfs

    image = open(path, "w+b")
    vfs.VfsFat.mkfs(Card(image))  # type: ignore[arg-type]
    volume = _volume(image)
    for name in names:
        with volume.open(name, "wb") as file:
            file.write(content)
    return image


def fill(card: Card) -> None:
    """Take every free cluster of the mounted card, in no time."""
    if not HAS_FAT:
        card.image.full = True
        return
    board, journal = card.board, card.journal
    card.board = card.journal = None
    number = 0
    while os.statvfs("/sd")[3]:
        with open("/sd/FILLER%d.bin" % number, "wb") as file:
            file.seek(0x7F000000)
        number += 1
    card.board, card.journal = board, journal


def copy_logs(image: "Any", folder: str) -> None:
    """Mount the image as it is, as after a power cut, and copy out its logs."""
    if not HAS_FAT:
        for name in os.listdir(image.path):
            with open(image.path + "/" + name, "rb") as source, open(folder + "/" + name, "wb") as target:
                target.write(source.read())
        return
    volume = _volume(image)
    chunk = bytearray(65536)
    for entry in volume.ilistdir("/"):
        if entry[0].endswith(".limb"):
            with volume.open(entry[0], "rb") as source, open(folder + "/" + entry[0], "wb") as target:
                while count := source.readinto(chunk):
                    target.write(memoryview(chunk)[:count])
