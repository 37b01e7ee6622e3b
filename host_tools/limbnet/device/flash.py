"""Put the firmware and its settings on a board, leaving its calibration and logs alone."""

from collections.abc import Sequence

from limbfw import VERSION
from limbfw import config as firmware_config
from limbfw.controller import modes
from limbfw.model import SEGMENTS
from limbfw.sizes import most_sensors
from limbnet.device import _fit, _frozen, _rescue, bundle, library, settings
from limbnet.device._boot import watch_boot
from limbnet.device.board import Board, byte_bar, say
from limbnet.device.files import BoardFiles
from limbnet.errors import LimbnetError

SPARE_CLUSTERS = 4  # for the calibration, and a new copy of it or of the settings
# These come with a Pyboard, and describe the USB drive that it will no longer show.
_FACTORY_FILES = ("pybcdc.inf", "README.txt")
_FACTORY_README = b"This is a MicroPython board"
_ENTRY_BYTES, _LETTERS_PER_ENTRY = 32, 13  # of a FAT folder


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
    present = files.sizes(root)
    names = {"SKIPSD", modes.FILE, firmware_config.FILE, firmware_config.LAST_GOOD_FILE, *_FACTORY_FILES}
    if "README.txt" in present and not (files.read_small(f"{root}/README.txt") or b"").startswith(_FACTORY_README):
        names.remove("README.txt")
    if "limbfw" in present:  # otherwise they are someone else's, and are set aside
        names.update(bundle.SCRIPTS)
    at_root = {f"{root}/{name}": size for name, size in present.items() if name in names}
    boards = {path: size for path, size in files.walk(f"{root}/boards").items() if path in ours}
    return at_root | boards | files.walk(f"{root}/limbfw")


def clusters_taken(sizes: dict[str, int], cluster_bytes: int) -> int:
    """By files of these paths and sizes, with their folders."""
    folders: dict[str, set[str]] = {}
    for path in sizes:
        parts = path.removeprefix("/flash").strip("/").split("/")
        for depth in range(1, len(parts)):
            folders.setdefault("/".join(parts[:depth]), set()).add(parts[depth])

    def entries(name: str) -> int:
        stem, _, suffix = name.partition(".")
        return 1 if len(stem) <= 8 and len(suffix) <= 3 else 1 - (-len(name) // _LETTERS_PER_ENTRY)

    listings = [_ENTRY_BYTES * (2 + sum(map(entries, names))) for names in folders.values()]
    return sum(-(-size // cluster_bytes) for size in (*sizes.values(), *listings))


def _check_room(files: BoardFiles, root: str, wanted: dict[str, bytes], installed: dict[str, int]) -> None:
    free_bytes, total_bytes, cluster = files.space(root)
    needed = clusters_taken({path: len(data) for path, data in wanted.items()}, cluster) + SPARE_CLUSTERS
    room = clusters_taken(installed, cluster) + free_bytes // cluster
    if needed > room:
        remedy = "Delete other files from it (`mpremote ls`, `mpremote rm`), or use " + _fit.FROZEN_BUILD
        raise LimbnetError(
            f"The firmware needs {needed * cluster / 1024:.1f} KB of the board's flash, and "
            f"{room * cluster / 1024:.1f} KB can be had. Nothing was changed. "
            + (_fit.REMEDY if needed * cluster > total_bytes else remedy + ".")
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


def _remove_unwanted(files: BoardFiles, root: str, wanted: dict[str, bytes], installed: dict[str, int]) -> None:
    """Among them is any .py, which would hide its .mpy. Even an empty folder would hide a frozen package."""
    for path in sorted(installed.keys() - wanted.keys()):
        files.remove(path)
    for package in ("limbfw", "boards"):
        files.board.call("prune", f"{root}/{package}")


def _copy_firmware(files: BoardFiles, root: str, wanted: dict[str, bytes]) -> None:
    """main.py goes first and comes back last, so that a board never starts half of one version."""
    main = f"{root}/main.py"
    installed = _installed(files, root)
    changed = [path for path, data in wanted.items() if not files.holds(path, installed.get(path), data)]
    if changed or installed.keys() != wanted.keys():
        files.remove(main)
        _remove_unwanted(files, root, wanted, installed)
        changed = [path for path in wanted if path in changed or path == main]
        with byte_bar("Copying", sum(len(wanted[path]) for path in changed)) as bar:
            for path in changed:
                if path.endswith(".mpy"):
                    files.write(path, wanted[path], bar.update)
                else:
                    files.replace(path, wanted[path])
                    bar.update(len(wanted[path]))
    say(f"All {len(wanted)} files match by SHA-256; {len(changed)} had to be copied.")


def _needs_power_cycle(board: Board) -> bool:
    """A Pyboard chooses its USB mode, and whether to offer its card to the PC, once per power-up."""
    if board.identity.platform != "pyboard":
        return False
    with board.talking() as transport:
        transport.exec("import os, pyb")
        return bool(transport.eval("pyb.usb_mode() != 'VCP' or os.getcwd() != '/flash'"))


def _wanted_files(board: Board, config: dict, config_json: bytes, frozen: bool) -> dict[str, bytes]:
    """By their whole paths, in the order in which to write them."""
    identity = board.identity
    if frozen:
        code = {"SKIPSD": b""} if identity.platform == "pyboard" else {}
    else:
        _fit.check_heap(board, config)
        code = bundle.build(identity.platform, identity.architecture, config)
    stored = dict.fromkeys((firmware_config.FILE, firmware_config.LAST_GOOD_FILE), config_json)
    in_order = sorted((code | stored).items(), key=lambda file: file[0] == "main.py")
    return {f"{identity.root}/{path}": data for path, data in in_order}


def _start(board: Board, power_cycle: bool) -> None:
    boot = watch_boot(board)
    if power_cycle:
        say("Resetting the board, which from now on shows no USB drive. Its port may get a new name.")
        board.power_cycle()
    if boot.failure:
        raise LimbnetError(f"The firmware was copied, but {boot.failure}. {boot.remedy}\n{boot.traceback}".strip())
    for complaint in boot.complaints:
        say(f"As it starts, the board says: {complaint}. `limbnet doctor` will tell more.")
    say(f"The firmware runs{boot.heap}.")


def _model_file(files: BoardFiles, config: dict, model: bytes | None) -> dict[str, bytes]:
    """A controller keeps its model unless another is given. An empty one is none."""
    path = f"{files.board.identity.root}/{modes.FILE}"
    if config["role"] != "controller":
        if model:
            raise LimbnetError("Only a controller uses a model. Add --role controller, or leave out --model.")
        return {}
    if model is None and (size := files.size(path)):
        model = files.read(path, 0, size)
    return {path: model} if model else {}


def flash(
    board: Board,
    chosen: dict,
    *,
    keep_settings: bool = True,
    offline: bool = False,
    mip_index: str | None = None,
    model: bytes | None = None,
) -> str:
    """Returns a line that says what the board now is, once the firmware has said that it runs."""
    identity, root = board.identity, board.identity.root
    identity.check_supported()
    say(f"Found {identity}.")
    files = BoardFiles(board)
    if frozen := _frozen.is_frozen(board):
        say(f"limbnet {VERSION} is frozen into this MicroPython, so only the settings are written.")
    _rescue.restore(files)
    earlier, damaged = _earlier_settings(files)
    stored = settings.merge(earlier if keep_settings else {}, chosen)
    config = settings.check(stored, identity.platform)
    wanted = _model_file(files, config, model) | _wanted_files(board, config, settings.encode(stored), frozen)
    _check_room(files, root, wanted, _installed(files, root))
    power_cycle = _needs_power_cycle(board)
    if power_cycle:
        say("If the PYBFLASH drive was still mounted, it may undo this: then eject it, and run `limbnet flash` again.")

    with _rescue.safeguard(files):
        if "limbfw" not in files.sizes(root):
            _set_aside(files, root, bundle.SCRIPTS)
        if damaged:
            _set_aside(files, root, [firmware_config.FILE])
        _copy_firmware(files, root, wanted)
        if not offline and not frozen and _fit.has_room_for_logging(identity.platform, config):
            library.install_logging(files, mip_index)
    if config["role"] == "controller" and config["controller"]:
        say(f"It drives a joint to follow {config['controller']['angle']}. That is for a bench, never for a person.")
    if config["role"] == "hub" and (most := most_sensors(config, identity.platform)) < len(SEGMENTS):
        say(f"This hub can carry {most} sensors, its own included. For more, use a Pyboard as the hub.")
    _start(board, power_cycle)
    segments = " and ".join(config["segments"]) or "no sensor"
    return f"limbnet {VERSION} is installed: {config['role']}, {segments}, {config['bitrate'] // 1000} kbit/s."
