"""limbnet pull"""

import argparse
from datetime import datetime
from pathlib import Path

from limbnet.device.board import connect, say
from limbnet.device.files import BoardFiles
from limbnet.device.hub import Hub
from limbnet.device.port import add_port_option
from limbnet.device.pull import LocalFiles, RemoteLog, list_logs, pull
from limbnet.device.settings import require_config
from limbnet.errors import LimbnetError
from limbnet.tables._terminal import format_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    add_port_option(source)
    source.add_argument("--from", dest="card", type=Path, metavar="FOLDER", help="a card in a card reader")
    parser.add_argument("--out", type=Path, default=Path("logs"), metavar="DIR", help="default: logs")
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--list", action="store_true", help="only list the logs, and say which are new")
    action.add_argument("--delete", action="store_true", help="delete each log from the card once its copy is verified")


def _handle(logs: list[RemoteLog], args: argparse.Namespace) -> None:
    if not logs:
        say("There are no logs on the card.")
    elif args.list:
        rows = [(log.name, log.size / 1e6, str(log.find_copy(args.out) or "new")) for log in logs]
        print(format_table(("Log", "MB", "Copy"), rows))
    else:
        for copy in pull(logs, args.out, args.delete):
            print(copy, flush=True)


def run(args: argparse.Namespace) -> None:
    if args.out.exists() and not args.out.is_dir():
        raise LimbnetError(f"{args.out} is a file. Give --out a folder.")
    if args.card:
        if not args.card.is_dir():
            raise LimbnetError(
                f"{args.card} is not a folder. Give --from the card's folder, such as /media/CARD or E:."
            )
        if args.out.exists() and args.out.samefile(args.card):
            raise LimbnetError(f"{args.out} is the card itself. Give --out a folder on this computer.")
        _handle(list_logs(LocalFiles(), str(args.card)), args)
        return
    with connect(args.port) as board:
        files = BoardFiles(board)
        if (role := require_config(files)["role"]) != "hub":
            raise LimbnetError(f"This board is a {role}, and the logs are on the hub. Plug in the hub.")
        hub = Hub(board)
        hub.set_clock(now := datetime.now())
        say(f"Set the hub's clock to {now:%Y-%m-%d %H:%M}.")
        _handle(list_logs(files, hub.mount_card().folder), args)
