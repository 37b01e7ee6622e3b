"""Put the firmware and its settings on a board, leaving its calibration and logs alone."""

import re
from collections.abc import Sequence

from limbfw import VERSION
from limbfw import config as firmware_config
from limbnet.device import bundle, library, settings
from limbnet.device.board import Board, byte_bar, say
from limbnet.device.files import BoardFiles
from limbnet.errors import LimbnetError

_BOOT_WATCH_S = 1.5
SPARE_CLUSTERS = 8  # for the settings, the calibration, and a new copy of either
_FOLDER_CLUSTERS = 2
# Comes with a Pyboard, for old versions of Windows to read from the USB drive that it will no longer show.
_FACTORY_DRIVER = "pybcdc.inf"


def _earlier_settings(files: BoardFiles) -> tuple[dict, bool]:
    """The last usable settings, and whether config.json is there but unusable."""
    damaged = False
    for name in (firmware_config.FILE, firmware_config.LAST_GOOD_FILE):
        try:
            if (stored := settings.read_stored(files, name)) is not None:
                return stored, damaged
        except firmware_config.ConfigError:
            say(f"The board's {name} cannot be used.")
            damaged = True
    return {}, damaged


def _installed(files: BoardFiles, root: str) -> dict[str, int]:
    """The size of each file on the board that flashing may replace or remove."""
    ours = {
        f"{root}/{bundle.path_on_board(module, source, suffix)}"
        for module, source in bundle.firmware_modules().items()
        for suffix in (".py", ".mpy")
    }
    names = (*bundle.SCRIPTS, "SKIPSD", _FACTORY_DRIVER)
    at_root = {f"{root}/{name}": size for name, size in files.sizes(root).items() if name in names}
    boards = {path: size for path, size in files.walk(f"{root}/boards").items() if path in ours}
    return at_root | boards | files.walk(f"{root}/limbfw")


def clusters_taken(sizes: dict[str, int], cluster_bytes: int) -> int:
    """By files of these paths and sizes, with their folders."""
    folders = {path.rpartition("/")[0] for path in sizes}
    return sum(-(-size // cluster_bytes) for size in sizes.values()) + _FOLDER_CLUSTERS * max(0, len(folders) - 1)


def _check_room(files: BoardFiles, root: str, wanted: dict[str, bytes], installed: dict[str, int]) -> None:
    free_bytes, _, cluster = files.space(root)
    needed = clusters_taken({path: len(data) for path, data in wanted.items()}, cluster) + SPARE_CLUSTERS
    room = clusters_taken(installed, cluster) + free_bytes // cluster
    if needed > room:
        raise LimbnetError(
            f"The firmware needs {needed * cluster // 1024} KB of the board's flash, and {room * cluster // 1024} KB "
            "can be had. Nothing was changed. Delete other files from it (`mpremote ls`, `mpremote rm`)."
        )


def _set_aside(files: BoardFiles, root: str, names: Sequence[str]) -> None:
    """Keep files that are about to be replaced and are not limbnet's."""
    present = files.sizes(root)
    for name in names:
        if name in present:
            kept = name + ".old"
            while kept in present:
                kept += ".old"
            files.rename(f"{root}/{name}", f"{root}/{kept}")
            say(f"Kept the board's {name} as {kept}.")


def _copy_firmware(files: BoardFiles, root: str, wanted: dict[str, bytes], config_json: bytes) -> None:
    """main.py goes first and comes back last, so that a board never starts half of one version."""
    main = f"{root}/main.py"
    installed = _installed(files, root)
    changed = [
        path for path, data in wanted.items() if path != main and not files.holds(path, installed.get(path), data)
    ]
    files.remove(main)
    for path in sorted(installed.keys() - wanted.keys()):  # among them any .py, which would hide its .mpy
        files.remove(path)
    if changed:
        with byte_bar("Copying", sum(len(wanted[path]) for path in changed)) as bar:
            for path in changed:
                files.write(path, wanted[path], bar.update)
    for name in (firmware_config.FILE, firmware_config.LAST_GOOD_FILE):
        files.replace(f"{root}/{name}", config_json)
    files.replace(main, wanted[main])
    say(f"All {len(wanted)} files match by SHA-256; {len(changed) + 1} had to be copied.")


def _needs_power_cycle(board: Board) -> bool:
    """A Pyboard chooses its USB mode, and whether to offer its card to the PC, once per power-up."""
    if board.identity.platform != "pyboard":
        return False
    with board.talking() as transport:
        transport.exec("import os, pyb")
        return bool(transport.eval("pyb.usb_mode() != 'VCP' or os.getcwd() != '/flash'"))


def flash(
    board: Board, chosen: dict, *, keep_settings: bool = True, offline: bool = False, mip_index: str | None = None
) -> str:
    """Returns a line that says what the board now is."""
    identity, root = board.identity, board.identity.root
    identity.check_supported()
    say(f"Found {identity}.")
    files = BoardFiles(board)
    earlier, damaged = _earlier_settings(files)
    stored = settings.merge(earlier if keep_settings else {}, chosen)
    config = settings.check(stored, identity.platform)
    config_json = settings.encode(stored)
    wanted = {
        f"{root}/{path}": data for path, data in bundle.build(identity.platform, identity.architecture, config).items()
    }
    _check_room(files, root, wanted, _installed(files, root))
    power_cycle = _needs_power_cycle(board)
    if power_cycle:
        say("If the PYBFLASH drive was still mounted, it may undo this: then eject it, and run `limbnet flash` again.")

    if "limbfw" not in files.sizes(root):
        _set_aside(files, root, bundle.SCRIPTS)
    if damaged:
        _set_aside(files, root, [firmware_config.FILE])
    _copy_firmware(files, root, wanted, config_json)
    if not offline:
        library.install_logging(files, mip_index)
    board.call("sync")

    printed = board.restart(_BOOT_WATCH_S)
    if power_cycle:
        say("Resetting the board, which from now on shows no USB drive. Its port may get a new name.")
        board.power_cycle()
    if "Traceback" in printed:
        raise LimbnetError(
            "The firmware was copied but stopped as it started. Check the wiring with `limbnet doctor`.\n"
            + printed[printed.index("Traceback") :].partition("MicroPython")[0].strip()
        )
    for complaint in re.findall(r"ERROR:limbnet:(.*)", printed):
        say(f"As it starts, the board says: {complaint.strip()}. `limbnet doctor` will tell more.")
    segments = " and ".join(config["segments"]) or "no sensor"
    return f"limbnet {VERSION} is installed: {config['role']}, {segments}, {config['bitrate'] // 1000} kbit/s."
