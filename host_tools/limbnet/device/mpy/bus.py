"""The board's side of the doctor's look at the CAN bus."""

import binascii
import time

import boards
from limbfw import config as configuration
from limbfw.bus import protocol

TYPING = False
if TYPING:
    from typing import Any

# The hub's frames and the nodes' status frames, under one mask, which is all that the MCP2515's driver uses.
HEARS = (protocol.TICK_ID, 0x700, protocol.STATUS_ID, 0x700)


def listen(port: "Any", heard: dict, for_ms: int) -> bool:
    """Keep in `heard` the latest status frame of each sender and page. True if a hub spoke."""
    hub = False
    began_ms = time.ticks_ms()
    while time.ticks_diff(time.ticks_ms(), began_ms) < for_ms:
        frame_id = port.receive()
        if frame_id < 0:
            time.sleep_us(100)
        elif frame_id < protocol.STATUS_ID:
            hub = True
        elif len(heard) < 300:
            heard[frame_id, port.data[1] & 15] = (frame_id, binascii.hexlify(port.data).decode())
    return hub


def survey() -> dict:
    """Overhear the roll call if a hub is running, so as not to disturb it. Otherwise call the roll."""
    config = configuration.load_or_last_good()[0]
    board = boards.detect()
    if config["role"] == "node":
        config["role"] = "listener"  # a node's receive queue is too short for every node's answer
    port = board.open_can(config, HEARS)
    heard: dict = {}
    hub = listen(port, heard, 600)  # longer than its card usually holds a hub up
    if hub:
        listen(port, heard, 1200)
    else:
        for page in range(2 * protocol.PAGES):
            if port.room():
                port.send(protocol.ROLL_CALL_ID, bytearray((protocol.VERSION, page % protocol.PAGES, 0, 0, 0, 0, 0, 0)))
            listen(port, heard, 25)
    return {"hub": hub, "frames": list(heard.values()), "errors": port.error_count(), "bus_offs": port.bus_offs()}
