"""Replays a card journal, and boots on the card as it is after each write.

Prints the write's time, the log's size, and whether the card was sound: the earlier log whole, and room for a new one
that harms neither. Each version of the log is saved as <size>.limb.
"""

import struct
import sys

from simulated import card_reader

from limbfw.storage import card


class Overlay:
    """The card's sectors, with changes that are thrown away afterwards."""

    def __init__(self, below):
        self.below = below
        self.changed = {}

    def readblocks(self, sector, buffer):
        for index in range(len(buffer) // 512):
            part = memoryview(buffer)[512 * index : 512 * index + 512]
            if sector + index in self.changed:
                part[:] = self.changed[sector + index]
            else:
                self.below.readblocks(sector + index, part)

    def writeblocks(self, sector, buffer):
        for index in range(len(buffer) // 512):
            self.changed[sector + index] = bytes(buffer[512 * index : 512 * index + 512])

    def ioctl(self, operation, argument):
        return self.below.ioctl(operation, argument)

    def open_card(self):
        return self


def content(name):
    try:
        with open("/sd/" + name, "rb") as file:
            return file.read()
    except OSError:
        return b""


def main(folder, out):
    image = card_reader.new_image(out + "/card.img", ["LOG00001.limb"], card_reader.EARLIER_LOG)
    written = card_reader.Card(image)
    with open(folder + "/card.journal", "rb") as journal:
        while entry := journal.read(12):
            time_ms, sector, length = struct.unpack("<III", entry)
            written.writeblocks(sector, journal.read(length))
            card.mount(Overlay(written))
            log = content("LOG00002.limb")
            with card.create_log() as file:
                file.write(b"\xaa" * 70_000)
            sound = content("LOG00001.limb") == card_reader.EARLIER_LOG and (not log or content("LOG00002.limb") == log)
            with open("%s/%d.limb" % (out, len(log)), "wb") as file:
                file.write(log)
            print(time_ms, len(log), "sound" if sound else "harmed")


main(*sys.argv[1:])
