"""Take the viper functions' machine code out of a compiled module (.mpy version 6, py/persistentcode.c)."""

import ast
import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from limbnet.toolchain._mpy_cross import PYBOARD_ARCH, compile_file

FUN_TABLE = object()  # stands for MicroPython's table of helpers among a module's constants

_SINGLETONS = (FUN_TABLE, None, False, True, ...)
_STR, _BYTES, _INT, _TUPLE = 5, 6, 7, 10
_NATIVE, _VIPER, _ASSEMBLER = 1, 2, 3


@dataclass(frozen=True)
class CompiledModule:
    kernels: dict[str, bytes]
    constants: list[object]


def kernel_names(source: Path) -> list[str]:
    """A module's viper functions in the order written, methods as "Class.method"."""
    return list(_viper_names(ast.parse(source.read_bytes()), ""))


def _viper_names(node: ast.AST, prefix: str) -> Iterator[str]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef | ast.ClassDef):
            if any(ast.unparse(decorator) == "micropython.viper" for decorator in child.decorator_list):
                yield prefix + child.name
            yield from _viper_names(child, f"{prefix}{child.name}.")
        else:
            yield from _viper_names(child, prefix)


def compile_module(source: Path) -> CompiledModule:
    reader = _Reader(compile_file(source, PYBOARD_ARCH))
    if reader.read(4)[:2] != b"M\x06":
        raise ValueError("mpy-cross wrote a .mpy version other than 6")
    string_count, constant_count = reader.number(), reader.number()
    for _ in range(string_count):
        length = reader.number()
        if not length & 1:  # otherwise a built-in string, stored by number
            reader.read((length >> 1) + 1)
    constants = [reader.constant() for _ in range(constant_count)]
    # The file does not name its viper functions, but keeps them in the source's order.
    return CompiledModule(dict(zip(kernel_names(source), reader.viper_code(), strict=True)), constants)


class _Reader(io.BytesIO):
    def number(self) -> int:
        value = 0
        while True:
            byte = self.read(1)[0]
            value = value << 7 | byte & 0x7F
            if byte < 0x80:
                return value

    def constant(self) -> object:
        kind = self.read(1)[0]
        if kind < len(_SINGLETONS):
            return _SINGLETONS[kind]
        length = self.number()
        if kind == _TUPLE:
            return tuple(self.constant() for _ in range(length))
        data = self.read(length)
        if kind in (_STR, _BYTES):
            self.read(1)
            return data
        return int(data) if kind == _INT else complex(data.decode())

    def viper_code(self) -> Iterator[bytes]:
        """Of the function that starts here, and of those defined inside it."""
        header = self.number()
        kind, has_children, code = header & 3, header & 4, self.read(header >> 3)
        for _ in range({_NATIVE: 1, _VIPER: 1, _ASSEMBLER: 3}.get(kind, 0)):
            self.number()
        if kind == _VIPER:
            yield code
        for _ in range(self.number() if has_children else 0):
            yield from self.viper_code()
