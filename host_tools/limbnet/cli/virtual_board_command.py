"""limbnet virtual-board"""

import argparse
import signal
import sys
from contextlib import suppress
from pathlib import Path

from limbfw.model import SEGMENTS
from limbnet.device.board import say
from limbnet.errors import LimbnetError
from limbnet.simulation.virtual_board import VirtualBoard

_HELP = """\
A virtual {kind} is on {port}, with its flash and card in {folder}. In another terminal:
  limbnet flash --port {port} --role hub --segment pelvis{options}
Type here:
  press          the button: starts a session, in which the wearer stands and then walks, or ends it
  wearer walks   for a session that `limbnet app` started; `wearer stands` ends it
  pose all       turn the board's sensor through every pose, for `limbnet calibrate`
  pose +x        or hold it in one; `pose worn` puts it back on the wearer
  card out, card in, sensor out, sensor in, reset, quit"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", choices=("pyboard", "esp32"), default="pyboard")
    parser.add_argument(
        "--dir", type=Path, default=Path("virtual-board"), help="keeps the flash and the card (default: virtual-board)"
    )
    parser.add_argument(
        "--nodes",
        nargs="*",
        choices=SEGMENTS,
        metavar="SEGMENT",
        help="the simulated nodes on its bus (default: every segment that the board does not carry)",
    )
    parser.add_argument(
        "--socket", type=int, nargs="?", const=0, metavar="NUMBER", help="a TCP port on 127.0.0.1 instead of a pty"
    )
    parser.add_argument("--speed", type=float, default=1.0, help="run up to this many times faster than real time")


def run(args: argparse.Namespace) -> None:
    if not 0.1 <= args.speed <= 1000:
        raise LimbnetError("--speed is out of range. Use 0.1 to 1000.")
    if not 0 <= (args.socket or 0) <= 65535:
        raise LimbnetError("--socket is out of range. Use 1024 to 65535, or no number for any free one.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    board = VirtualBoard(args.dir, args.board, nodes=args.nodes, speed=args.speed, socket_number=args.socket)
    with board, suppress(KeyboardInterrupt):
        print(board.port, flush=True)
        options = " --bitrate 500000" if args.board == "esp32" else ""
        say(_HELP.format(kind=args.board, port=board.port, folder=args.dir, options=options))
        for line in sys.stdin:
            if line.strip().lower() == "quit":
                return
            try:
                board.act(line)
            except LimbnetError as error:
                say(str(error))
        signal.pause()  # started by a script, with no input: run until stopped
