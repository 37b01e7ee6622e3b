"""Ways to handle a virtual board in a test."""

import subprocess
import sys
from itertools import islice

from limbnet.cli import main
from limbnet.device.board import connect
from limbnet.device.live import live_frames
from limbnet.device.port import open_port
from limbnet.simulation.virtual_board import VirtualBoard

MOUNT = "import boards\nfrom limbfw.storage import card\ncard.mount(boards.detect())\n"


def start(folder, kind="pyboard", **options):
    return VirtualBoard(folder, kind, speed=1000, **options)


def limbnet(board, *arguments):
    return main([*map(str, arguments), "--port", board.port])


def mpremote(board, *arguments):
    """The real command, as a user would run it."""
    command = [sys.executable, "-m", "mpremote", "connect", board.port, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout


def on_board(board, code="", result="None"):
    """Run code at the REPL, and return the value of an expression."""
    with connect(board.port) as connected, connected.talking() as transport:
        transport.exec("import os\n" + code)
        return transport.eval(result)


def watch_until(board, condition):
    """The first live frame that meets the condition."""
    with open_port(board.port) as transport:
        return next(frame for frame in islice(live_frames(transport.serial), 1000) if condition(frame))


def is_running(board):
    return watch_until(board, lambda frame: True).phase == 0
