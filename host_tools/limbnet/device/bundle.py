"""The files that one board needs: what main.py imports, less what this board and configuration never reach."""

import ast
from collections.abc import Iterable, Iterator
from pathlib import Path

from limbnet.toolchain._firmware_files import BOARDS_DIR, PACKAGE_DIR, SCRIPTS_DIR
from limbnet.toolchain._idle_imports import has_code, lean_tree
from limbnet.toolchain._mpy_cross import compile_for_board

SCRIPTS = ("boot.py", "main.py")

_HOST_SCRIPTS = Path(__file__).parent / "mpy"


def firmware_modules() -> dict[str, Path]:
    """Every source file of `limbfw` and `boards`, by its module's name."""
    return {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for package in (PACKAGE_DIR, BOARDS_DIR)
        for path in sorted(package.rglob("*.py"))
    }


def path_on_board(module: str, source: Path, suffix: str) -> str:
    return module.replace(".", "/") + ("/__init__" if source.stem == "__init__" else "") + suffix


def _imports(node: ast.AST, conditional: bool = False) -> Iterator[tuple[str, bool]]:
    """Each name that may be an imported module, and whether it is imported only on some paths."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, conditional) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield from ((f"{node.module}.{alias.name}", conditional) for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "_TYPING"):
        for child in ast.iter_child_nodes(node):
            yield from _imports(child, conditional or isinstance(node, ast.FunctionDef | ast.If))


def _never_reached(platform: str, config: dict) -> set[str]:
    """The modules behind an `if` that this board does not take. Whatever only they import is left out with them."""
    role, filtering = config["role"], config["filter"]
    reached = {
        **{f"boards.{path.stem}": path.stem == platform for path in BOARDS_DIR.glob("*.py")},
        "limbfw.hub": role == "hub",
        "limbfw.shed": role == "hub",
        "limbfw.drivers.console": role == "hub",
        "limbfw.node.node": role == "node",
        "limbfw.controller": role == "controller",
        "limbfw.drivers.bench_motor": config["controller"],
        "limbfw.node.analogue": config["analogue"],
        "limbfw.node.sampler": config["segments"],
        "limbfw.node.identity": config["segments"],
        "limbfw.fusion.madgwick": filtering["kind"] == "madgwick",
        "limbfw.fusion.classic": filtering["kind"] == "classic",
        "limbfw.fusion.compass": filtering["magnetometer"],
        "limbfw.drivers.ak8975": filtering["magnetometer"],
    }
    return {module for module, taken in reached.items() if not taken}


def _follow(scripts: Iterable[Path], unused: set[str]) -> dict[str, Path]:
    modules = firmware_modules()
    needed: dict[str, Path] = {}
    waiting = [ast.parse(script.read_bytes()) for script in scripts]
    while waiting:
        for name, conditional in _imports(waiting.pop()):
            parts = name.split(".")
            lineage = [".".join(parts[: depth + 1]) for depth in range(len(parts))]
            if conditional and unused.intersection(lineage):
                continue
            for module in lineage:
                if module in modules and module not in needed:
                    needed[module] = modules[module]
                    waiting.append(lean_tree(modules[module]))
    return dict(sorted(needed.items()))


def _running_modules(platform: str, config: dict) -> dict[str, Path]:
    """What the firmware itself imports."""
    return _follow((SCRIPTS_DIR / name for name in SCRIPTS), _never_reached(platform, config))


def needed_modules(platform: str, config: dict) -> dict[str, Path]:
    """What the firmware imports, and what `doctor`, `calibrate` and `pull` ask of a board in this role."""
    asked = {"hub": ("bus", "sensors", "hub"), "node": ("bus", "sensors"), "controller": ("bus", "controller")}
    scripts = [
        *(SCRIPTS_DIR / name for name in SCRIPTS),
        *(_HOST_SCRIPTS / f"{name}.py" for name in asked[config["role"]]),
    ]
    return _follow(scripts, _never_reached(platform, config))


def _compiled(modules: dict[str, Path], architecture: str) -> dict[str, bytes]:
    # To MicroPython any folder is a package, and even an empty __init__ would take one of a Pyboard's 190 clusters.
    return {
        path_on_board(module, source, ".mpy"): compile_for_board(source, architecture)
        for module, source in modules.items()
        if source.stem != "__init__" or has_code(lean_tree(source))
    }


def build(platform: str, architecture: str, config: dict) -> dict[str, bytes]:
    """The content of each file, by its path from the board's root. main.py comes last."""
    files = {"SKIPSD": b""} if platform == "pyboard" else {}
    files |= _compiled(needed_modules(platform, config), architecture)
    return files | {name: (SCRIPTS_DIR / name).read_bytes() for name in SCRIPTS}
