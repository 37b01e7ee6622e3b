"""Turns this MicroPython process into one board of the simulated network, from power-up to its REPL.

The other boards are polled by the simulator. This one runs boot.py and main.py from its own flash, as a real one does.
"""

import json
import os
import sys

import simulated

from virtual_board.wires import Console, Supervisor

simulated.install()

from simulated import here  # noqa: E402
from simulated.card import Card  # noqa: E402
from simulated.network import build_board  # noqa: E402
from simulated.world import World  # noqa: E402

from virtual_board import modules, storage  # noqa: E402
from virtual_board.motion import Wearer  # noqa: E402
from virtual_board.running import Running  # noqa: E402


def _flashed_settings(flash: storage.Flash) -> dict:
    """Which segments the board is worn on, and at what rate its neighbours should speak."""
    from limbfw import config

    try:
        with flash.volume().open(config.FILE, "rb") as file:
            return config.complete(json.load(file))
    except (OSError, ValueError):
        return config.complete({"role": "hub"})


def _start_neighbours(world: World, plan: dict, settings: dict, wearer: Wearer) -> None:
    for neighbour in plan["neighbours"]:
        segments = [chip["segment"] for chip in neighbour["chips"]]
        if not segments:
            wanted = settings["role"] != "hub" and plan["nodes"] != []
        elif plan["nodes"] is None:
            wanted = segments[0] not in settings["segments"]
        else:
            wanted = segments[0] in plan["nodes"]
        if wanted:
            with open(neighbour["folder"] + "/config.json", "w") as file:
                role = "node" if segments else "hub"
                shared = {"bitrate": settings["bitrate"], "publish_angles": settings["role"] == "controller"}
                json.dump(dict(shared, role=role, segments=segments), file)
            board = build_board(world, neighbour)
            board.card = Card(None, board)
            board.card.inserted = False
            for chip, described in zip(board.chips.values(), neighbour["chips"]):
                wearer.put_on(chip, described)
            board.boot()


def _forget_sources() -> None:
    """The neighbours keep the modules that they hold. From here on, imports come from the flash."""
    for name in list(sys.modules):
        if name.split(".")[0] in ("limbfw", "boards"):
            del sys.modules[name]


def _run_script(name: str) -> bool:
    """A frozen script wins over a file, as on a board."""
    for path in (storage.FROZEN + "/" + name, name):
        try:
            with open(path) as file:
                source = file.read()
            break
        except OSError:
            pass
    else:
        return True
    try:
        exec(compile(source, name, "exec"), {"__name__": "__main__"})
    except BaseException as error:
        sys.print_exception(error)
        return False
    return True


def power_up(plan_file: str, supervisor_fd: int, run_main: bool) -> None:
    supervisor = Supervisor(supervisor_fd)
    with open(plan_file) as file:
        plan = json.load(file)
    flash = storage.Flash(plan["flash_image"], plan["board"]["kind"])
    settings = _flashed_settings(flash)

    world = World()
    wearer = Wearer(plan)
    _start_neighbours(world, plan, settings, wearer)
    board = build_board(world, dict(plan["board"], can_crystal_hz=settings["can_crystal_hz"]))
    board.card = Card(storage.open_card_image(plan["card_image"]), board)
    wearer.wire_sensors(board, settings["segments"] or ["pelvis"])
    console = Console()
    running = Running(board, wearer, console, supervisor, plan["speed"])

    def on_write() -> None:
        running.spend_real_time()
        running.obey()
        if running.power_failing:
            flash.cut_power()
            running.reset()

    flash.on_write = on_write

    here.board = board
    running.obey()
    _forget_sources()
    os.chdir("/")
    storage.mount(flash, board)
    system = modules.install(running, console)
    supervisor.tell("ready")

    booted = _run_script("boot.py")
    running.set_usb_mode("VCP+MSC")
    if booted and run_main:
        system.stdin = console
        _run_script("main.py")
        system.stdin = sys.stdin
    running.reach_repl()
