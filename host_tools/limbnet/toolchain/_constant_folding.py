"""Put the firmware's shared integer constants in place before compiling, as `const` does within one module.

A public constant is a string, a global and a lookup on a board. Together they would take 8 KB of the hub's heap.
"""

import ast
import functools
import re
from collections.abc import Iterable, Iterator
from itertools import accumulate
from pathlib import Path

from limbnet.toolchain._firmware_files import PACKAGE_DIR, host_scripts


def _module_name(source: Path) -> str:
    if not source.is_relative_to(PACKAGE_DIR):
        return ""
    return ".".join(source.relative_to(PACKAGE_DIR.parent).with_suffix("").parts).removesuffix(".__init__")


def _definitions(tree: ast.Module) -> Iterator[tuple[str, int, ast.stmt]]:
    """Each `NAME = 5` and `NAME = const(5)` at the top of a module."""
    for statement in tree.body:
        text = ast.unparse(statement) if isinstance(statement, ast.Assign) else ""
        found = re.fullmatch(r"([A-Z][A-Z0-9_]*) = (?:const\()?(-?\d+)\)?", text)
        if found:
            yield found[1], int(found[2]), statement


@functools.cache
def shared_constants() -> dict[str, int]:
    """By full name, such as "limbfw.model.PRESENT"."""
    return {
        f"{_module_name(source)}.{name}": value
        for source in PACKAGE_DIR.rglob("*.py")
        for name, value, _ in _definitions(ast.parse(source.read_bytes()))
    }


@functools.cache
def _named_in_scripts() -> set[str]:
    """The scripts that the host sends to a board are not folded, so whatever they name stays defined there."""
    texts = [script.read_text(encoding="utf-8") for script in host_scripts()]
    return {name for text in texts for name in re.findall(r"\b[A-Z][A-Z0-9_]+\b", text)}


def _edits(tree: ast.Module, module: str) -> Iterator[tuple[ast.expr | ast.stmt, str]]:
    constants = shared_constants()
    full_names = {}
    for name, _, statement in _definitions(tree) if module else ():
        full_names[name] = f"{module}.{name}"
        if name not in _named_in_scripts():
            yield statement, "pass"
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            full_names.update({alias.asname or alias.name: f"{node.module}.{alias.name}" for alias in node.names})
            others = [alias for alias in node.names if f"{node.module}.{alias.name}" not in constants]
            if others != node.names:
                yield node, ast.unparse(ast.ImportFrom(node.module, others, node.level)) if others else "pass"
    for node in ast.walk(tree):
        if isinstance(node, ast.Name | ast.Attribute) and isinstance(node.ctx, ast.Load):
            if not (node.id if isinstance(node, ast.Name) else node.attr)[0].isupper():
                continue
            first, dot, rest = ast.unparse(node).partition(".")
            if (full_name := full_names.get(first, first) + dot + rest) in constants:
                yield node, f"({constants[full_name]})"


def rewrite(text: bytes, edits: Iterable[tuple[ast.expr | ast.stmt, str]]) -> bytes:
    """The text with each node replaced, and every line keeping its number.

    Not by unparsing the tree: the brackets that this puts around `a, b = b, a` make MicroPython allocate a tuple.
    """
    line_starts = [0, *accumulate(map(len, text.splitlines(keepends=True)))]
    spans = [
        (line_starts[node.lineno - 1] + node.col_offset, line_starts[node.end_lineno - 1] + node.end_col_offset, new)
        for node, new in edits
        if node.end_lineno and node.end_col_offset
    ]
    for start, end, new in sorted(spans, reverse=True):
        text = text[:start] + new.encode() + b"\n" * text.count(b"\n", start, end) + text[end:]
    return text


def fold_constants(source: Path) -> bytes:
    """A file's text with those constants' values in place of their names."""
    text = source.read_bytes()
    return rewrite(text, _edits(ast.parse(text), _module_name(source.resolve())))
