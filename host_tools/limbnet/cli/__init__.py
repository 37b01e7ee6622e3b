"""The `limbnet` command. Each subcommand is a module here with `add_arguments(parser)` and `run(args)`."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from types import ModuleType

from limbfw.config import ConfigError
from limbnet import __version__
from limbnet.cli._plain_text import spell_out_what_cannot_be_printed
from limbnet.errors import LimbnetError

_GROUPS = {
    "in the clinic": {
        "app": "open the clinic's app in the browser",
        "pull": "download new logs from the hub or a card",
        "report": "write the session report",
        "exercises": "count a log's sets and repetitions",
        "assess": "score a clinical test in a log",
        "live": "show the joint angles as they happen",
        "info": "say what a log holds and what is missing from it",
        "demo": "record a generated walk on the simulated network, and report on it",
    },
    "setting up boards": {
        "flash": "install the firmware on a board and set its role",
        "calibrate": "calibrate a board's sensor, or fit a saved set of poses",
        "doctor": "check a board, its sensor, the bus and the card",
        "selftest": "run the kernels' self-test on a board",
        "virtual-board": "start a virtual board to try the device commands on",
    },
    "files": {
        "export": "write a log as CSV, a workbook, C3D or OpenSim files",
        "strides": "list a log's strides",
        "reprocess": "recompute a session's angles from its sensor values",
        "compare": "measure agreement with another instrument",
        "import": "turn another instrument's files into a recording folder",
        "orient": "turn one sensor's file into orientations",
    },
    "research": {
        "simulate": "play a recording folder into the simulated network",
        "modes": "train or apply a locomotion-mode classifier",
        "swing": "generate and score swing references",
        "tune": "choose the plain filter's gains",
        "filters": "compare every filter on real recordings",
        "score": "score the angles of every recording that has a reference",
        "rig": "run the simulated sine-rig protocol",
        "bench": "count the kernels' instructions and measure their accuracy",
    },
}
COMMANDS = {name: summary for group in _GROUPS.values() for name, summary in group.items()}


def _listing() -> str:
    return "\n\n".join(
        "\n".join([f"{title}:", *(f"    {name:15}{summary}" for name, summary in group.items())])
        for title, group in _GROUPS.items()
    )


def _module_of(command: str) -> ModuleType:
    """Private, unless a release had it under the public name."""
    name = f"{command.replace('-', '_')}_command"
    private = f"{__name__}._{name}"
    return importlib.import_module(private if find_spec(private) else f"{__name__}.{name}")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="limbnet",
        description=f"Leg motion from wearable sensors.\n\n{_listing()}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"limbnet {__version__}")
    commands = parser.add_subparsers(
        dest="command", metavar="COMMAND", required=True, help="one of the above; `limbnet COMMAND --help` explains it"
    )
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, description=summary)
        # Only the chosen module is imported: the others pull in libraries that take seconds to load.
        if name == chosen:
            module = _module_of(name)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    spell_out_what_cannot_be_printed()
    arguments = list(sys.argv[1:] if argv is None else argv)
    args = _parser(arguments[0] if arguments else None).parse_args(arguments)
    try:
        return args.run(args) or 0
    except (LimbnetError, ConfigError) as error:
        message = str(error)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except FileExistsError as error:
        message = f"{error.filename} is a file, and a folder is needed there. Choose another name."
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        message = f"{where}{error.strerror or error}. Check the path, its permissions and the free space."
    except KeyboardInterrupt:
        print("limbnet: interrupted", file=sys.stderr)
        return 130
    print(f"limbnet {args.command}: {message}", file=sys.stderr)
    return 1
