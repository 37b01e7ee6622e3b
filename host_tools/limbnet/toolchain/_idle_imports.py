"""Drop the imports that have nothing left to do once constants are folded. Each costs a board heap and flash."""

import ast
import functools
from collections.abc import Iterator
from pathlib import Path

from limbnet.toolchain._constant_folding import fold_constants, rewrite
from limbnet.toolchain._firmware_files import PACKAGE_DIR


@functools.cache
def _holds_only_constants(module: str) -> bool:
    source = PACKAGE_DIR.parent.joinpath(*module.split(".")).with_suffix(".py")
    return module.startswith("limbfw.") and source.is_file() and not has_code(lean_tree(source))


def has_code(tree: ast.Module) -> bool:
    return any(not isinstance(line, ast.Pass) for line in tree.body[ast.get_docstring(tree) is not None :])


def _names_needed(tree: ast.Module) -> set[str]:
    """The compiler itself understands `NAME = const(...)` and `@micropython.viper`."""
    understood = set()
    for node in ast.walk(tree):
        match node:
            case ast.Assign(targets=[ast.Name()], value=ast.Call(func=ast.Name(id="const") as name)):
                understood.add(name)
            case ast.FunctionDef(decorator_list=[ast.Attribute(value=ast.Name(id="micropython") as name)]):
                understood.add(name)
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and node not in understood}


def _edits(tree: ast.Module) -> Iterator[tuple[ast.stmt, str]]:
    needed = _names_needed(tree)

    def is_idle(alias: ast.alias, package: str) -> bool:
        name = f"{package}.{alias.name}".lstrip(".")
        return (alias.asname or alias.name) not in needed and (
            name in ("micropython", "micropython.const") or _holds_only_constants(name)
        )

    for line in tree.body:
        if isinstance(line, ast.Import | ast.ImportFrom):
            others = [alias for alias in line.names if not is_idle(alias, getattr(line, "module", ""))]
            if others != line.names:
                line.names = others
                yield line, ast.unparse(line) if others else "pass"


def lean_text(source: Path) -> bytes:
    """A module as it is compiled for a board."""
    return _lean_text(source, source.read_bytes())


@functools.cache
def _lean_text(source: Path, _content: bytes) -> bytes:
    folded = fold_constants(source)
    return rewrite(folded, _edits(ast.parse(folded)))


@functools.cache
def lean_tree(source: Path) -> ast.Module:
    return ast.parse(lean_text(source))
