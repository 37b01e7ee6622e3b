"""Examine a board: its files, its sensors, the bus and the card. Each fault comes with its remedy."""

from collections.abc import Iterator
from datetime import datetime

from limbfw import VERSION
from limbfw.config import ConfigError
from limbnet.device import _frozen, bundle, settings
from limbnet.device._boot import watch_boot
from limbnet.device.board import Board
from limbnet.device.doctor._controller_checks import check_controller
from limbnet.device.doctor.bus_checks import check_bus
from limbnet.device.doctor.finding import Finding, note, ok, problem
from limbnet.device.doctor.sensor_checks import check_sensors
from limbnet.device.files import BoardFiles
from limbnet.device.hub import Card, Hub
from limbnet.device.port import LineError
from limbnet.errors import LimbnetError

_CLOCK_TOLERANCE_S = 120
_KB_PER_HOUR = 100 * 3600 // 3 // 2  # seven sensors: three frames to a block of half a KB


def _check_firmware(files: BoardFiles, config: dict) -> Iterator[Finding]:
    identity = files.board.identity
    if _frozen.is_frozen(files.board):
        if {"limbfw", "boards"} & set(files.sizes(identity.root)):
            yield problem("Files on the board hide the firmware that is frozen into it.", "Run `limbnet flash`.")
        else:
            yield ok(f"The firmware is limbnet {VERSION}, frozen into MicroPython.")
        return
    differing = []
    for name, data in bundle.build(identity.platform, identity.architecture, config).items():
        path = f"{identity.root}/{name}"
        if not files.holds(path, files.size(path), data):
            differing.append(name)
    if differing:
        yield problem(
            f"Firmware files are missing, damaged or not those of limbnet {VERSION}: "
            f"{', '.join(differing[:4])}{', ...' * (len(differing) > 4)}.",
            "Run `limbnet flash`.",
        )
    else:
        yield ok(f"The firmware is limbnet {VERSION}, and complete.")


def judge_card(card: Card) -> Finding:
    room = f"{card.free_kb // 1024} MB free, which is {card.free_kb / _KB_PER_HOUR:.1f} hours of seven sensors"
    remedy = "Make room with `limbnet pull --delete`."
    if card.free_kb < card.least_free_kb:
        return problem(f"The card has {room}: the hub will refuse a session.", remedy)
    return note(f"The card has only {room}.", remedy) if card.free_kb < _KB_PER_HOUR else ok(f"The card has {room}.")


def _check_hub(board: Board) -> Iterator[Finding]:
    hub = Hub(board)
    clock = hub.read_clock()
    if abs((clock - datetime.now()).total_seconds()) > _CLOCK_TOLERANCE_S:
        yield note(f"The hub's clock says {clock:%Y-%m-%d %H:%M}.", "`limbnet pull` sets it, so that logs are dated.")
    yield judge_card(hub.mount_card())


def _check_boot(board: Board) -> Finding:
    boot = watch_boot(board)
    if boot.failure:
        return problem(f"The firmware is there, but {boot.failure}.", boot.remedy)
    return ok(f"The firmware starts and runs{boot.heap}.")


def _despite_errors(findings: Iterator[Finding]) -> Iterator[Finding]:
    """One part's failure is a finding, and the other parts are still examined."""
    try:
        yield from findings
    except LineError:
        raise
    except LimbnetError as error:
        text, _, remedy = str(error).partition(". ")
        yield problem(text + ".", remedy)


def examine(board: Board) -> Iterator[Finding]:
    """The last check restarts the board."""
    board.identity.check_supported()
    yield ok(f"{board.identity}.")
    files = BoardFiles(board)
    try:
        config = settings.require_config(files)
    except ConfigError as error:
        yield problem(
            f"The settings cannot be used ({error}).",
            "Run `limbnet flash`. It takes them from config.bak if it can, and otherwise needs --role and --segment.",
        )
        return
    yield ok(f"Set up as {config['role']}, with {' and '.join(config['segments']) or 'no sensor'}.")
    firmware = list(_despite_errors(_check_firmware(files, config)))
    yield from firmware
    if config["role"] == "controller":
        yield from _despite_errors(check_controller(board, config))
    else:
        yield from _despite_errors(check_sensors(files, config))
    yield from _despite_errors(check_bus(board, config))
    if config["role"] == "hub":
        yield from _despite_errors(_check_hub(board))
    if firmware[0].level == "ok":  # another version may not say that it runs
        yield _check_boot(board)
