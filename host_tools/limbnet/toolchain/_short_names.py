"""Give a compiled module's private names and parameters short ones that every module shares.

A board keeps each distinct name in its heap for good, in pools that double in size. Only the file's table of names
changes, never its code, and Python functions keep their names for tracebacks.
"""

import ast
import builtins
import functools
import symtable
from collections.abc import Callable, Iterator
from pathlib import Path

from limbnet.toolchain._firmware_files import BOARDS_DIR, PACKAGE_DIR, SCRIPTS_DIR, host_scripts


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__")


def _mentions(tree: ast.AST) -> Iterator[str]:
    """The names by which this code may reach into another module, and the classes that it extends."""
    for node in ast.walk(tree):
        match node:
            case ast.keyword(arg=str(name)):
                yield name
            case ast.alias(name=name) | ast.Constant(value=str(name)) if _is_private(name):
                yield name
            case ast.Attribute(value=owner, attr=name) if _is_private(name) and getattr(owner, "id", "") != "self":
                yield name
            case ast.ClassDef(bases=bases):
                yield from (ast.unparse(base).rpartition(".")[2] for base in bases)


@functools.cache
def _mentioned_anywhere() -> frozenset[str]:
    folders = (PACKAGE_DIR, BOARDS_DIR, SCRIPTS_DIR / "selftest")
    sources = [*(source for folder in folders for source in folder.rglob("*.py")), *host_scripts()]
    return frozenset(name for source in sources for name in _mentions(ast.parse(source.read_bytes())))


def _outer_names(scope: symtable.SymbolTable) -> Iterator[str]:
    """Every name that is looked up by its text: all but the local variables of functions."""
    for symbol in scope.get_symbols():
        if not isinstance(scope, symtable.Function) or symbol.is_global() or symbol.is_imported():
            yield symbol.get_name()
    for inner in scope.get_children():
        yield from _outer_names(inner)


def own_names(text: str) -> set[str]:
    """The names in a module that nothing outside it can depend on."""
    tree = ast.parse(text)
    kept = set(_mentioned_anywhere()) | set(_mentions(tree))
    outer, parameters, members = set(_outer_names(symtable.symtable(text, "module", "exec"))), set(), set()
    shares_instances = False
    for node in ast.walk(tree):
        match node:
            case ast.arg(arg=name):
                parameters.add(name)
            case ast.Attribute(attr=name):
                members.add(name)
            case ast.Constant(value=str(name)):
                kept.add(name)
            case ast.alias(name=path) | ast.ImportFrom(module=str(path)):
                kept.update(path.split("."))
            case ast.FunctionDef(name=name) if "micropython.viper" not in map(ast.unparse, node.decorator_list):
                kept.add(name)
            case ast.ClassDef(name=name, bases=bases, body=body):
                shares_instances |= name in kept or any(not hasattr(builtins, ast.unparse(base)) for base in bases)
                members.update(part.id for line in body if isinstance(line, ast.Assign) for part in _stored(line))
    private = set(filter(_is_private, outer | members)) - (members if shares_instances else set())
    return (private | parameters - outer - members) - kept


def _stored(statement: ast.Assign) -> Iterator[ast.Name]:
    return (node for target in statement.targets for node in ast.walk(target) if isinstance(node, ast.Name))


def shortener(source: Path) -> Callable[[str], str]:
    """Gives _0, _1 and so on for the module's own names, and any other name back."""
    own = own_names(source.read_text(encoding="utf-8"))
    given: dict[str, str] = {}
    return lambda name: given.setdefault(name, f"_{len(given)}") if name in own else name
