"""The files that one board needs: what main.py imports, less what this board and configuration never reach."""

import ast
from collections.abc import Iterator
from pathlib import Path

from limbnet.toolchain._firmware_files import BOARDS_DIR, PACKAGE_DIR, SCRIPTS_DIR
from limbnet.toolchain._mpy_cross import compile_file

SCRIPTS = ("boot.py", "main.py")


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
    unused = {f"boards.{path.stem}" for path in BOARDS_DIR.glob("*.py") if path.stem != platform}
    if config["role"] != "hub":
        unused |= {"limbfw.hub", "limbfw.body", "limbfw.storage", "limbfw.drivers.console"}
    if config["filter"]["kind"] != "classic":
        unused.add("limbfw.fusion.classic")
    if not config["filter"]["magnetometer"]:
        unused.add("limbfw.fusion.compass")
    return unused


def needed_modules(platform: str, config: dict) -> dict[str, Path]:
    modules = firmware_modules()
    unused = _never_reached(platform, config)
    needed: dict[str, Path] = {}
    waiting = [SCRIPTS_DIR / name for name in SCRIPTS]
    while waiting:
        for name, conditional in _imports(ast.parse(waiting.pop().read_bytes())):
            parts = name.split(".")
            lineage = [".".join(parts[: depth + 1]) for depth in range(len(parts))]
            if conditional and unused.intersection(lineage):
                continue
            for module in lineage:
                if module in modules and module not in needed:
                    needed[module] = modules[module]
                    waiting.append(modules[module])
    return dict(sorted(needed.items()))


def _has_code(source: Path) -> bool:
    """To MicroPython any folder is a package, and even an empty __init__ would take a block of a Pyboard's 190."""
    tree = ast.parse(source.read_bytes())
    return len(tree.body) > (ast.get_docstring(tree) is not None)


def build(platform: str, architecture: str, config: dict) -> dict[str, bytes]:
    """The content of each file, by its path from the board's root. main.py comes last."""
    files = {"SKIPSD": b""} if platform == "pyboard" else {}
    for module, source in needed_modules(platform, config).items():
        if _has_code(source):
            files[path_on_board(module, source, ".mpy")] = compile_file(source, architecture)
    return files | {name: (SCRIPTS_DIR / name).read_bytes() for name in SCRIPTS}
