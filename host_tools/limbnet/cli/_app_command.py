"""limbnet app"""

import argparse
import signal
import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

import platformdirs

from limbnet.app._demo import Demo
from limbnet.app._hub_port import SerialHubPort
from limbnet.app._server import AlreadyRunning, serve
from limbnet.errors import LimbnetError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data", type=Path, metavar="DIR", help="keeps the patients and their logs (default: your data folder)"
    )
    parser.add_argument(
        "--port",
        action="append",
        default=[],
        help="the hub's port, as mpremote names it (default: the only board). A plain number is instead the port "
        "that the page is served on (default: any free one). Give it twice for both",
    )
    parser.add_argument("--demo", action="store_true", help="try the app on a virtual hub, with a sample patient")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: argparse.Namespace) -> None:
    hub_port = next((port for port in args.port if not port.isdecimal()), None)
    http_port = next((int(port) for port in args.port if port.isdecimal()), 0)
    if http_port > 65535:
        raise LimbnetError("--port is out of range. Use 1024 to 65535, or leave it out for any free one.")
    if args.demo and hub_port:
        raise LimbnetError("--demo brings its own hub. Leave out either --demo or the hub's --port.")
    folder = (args.data or platformdirs.user_data_path("limbnet-demo" if args.demo else "limbnet", False)).resolve()

    out, err = sys.stdout, sys.stderr  # another thread may have them redirected while it talks to the hub

    def announce(address: str) -> None:
        print(address, file=out, flush=True)
        print(f"Patients and logs are in {folder}. To stop, use Quit on the page, or Ctrl-C.", file=err)
        if not args.no_browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            serve(folder, Demo() if args.demo else SerialHubPort(hub_port), announce, http_port)
    except AlreadyRunning as running:
        if not running.address:
            raise
        print(running.address, flush=True)
        print(f"The app is already running on {folder}, at that address.", file=sys.stderr)
        if not args.no_browser:
            webbrowser.open(running.address)
