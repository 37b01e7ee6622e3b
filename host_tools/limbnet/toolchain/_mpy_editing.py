"""Change the names and the kernels in a compiled module (.mpy version 6, py/persistentcode.c)."""

import io
from collections.abc import Callable

_HEADER_BYTES = 4
_SINGLETONS, _TEXTS, _TUPLE = 5, (5, 6), 10  # kinds of constant
_BYTECODE, _VIPER, _ASSEMBLER, _HAS_CHILDREN = 0, 2, 3, 4


def _packed(number: int) -> bytes:
    shifts = range(max(0, number.bit_length() - 1) // 7 * 7, -1, -7)
    return bytes(number >> shift & 0x7F | 0x80 * (shift > 0) for shift in shifts)


class _Copier:
    """Copies a file's parts in their order."""

    def __init__(self, compiled: bytes) -> None:
        self._source = io.BytesIO(compiled)
        self.copy = bytearray(self._source.read(_HEADER_BYTES))

    def _take_number(self) -> int:
        value = 0
        while (byte := self._source.read(1)[0]) & 0x80:
            value = (value | byte & 0x7F) << 7
        return value | byte

    def number(self) -> int:
        value = self._take_number()
        self.copy += _packed(value)
        return value

    def name(self, change: Callable[[str], str]) -> None:
        length = self._take_number()
        if length & 1:  # the number of a built-in name
            self.copy += _packed(length)
        else:
            text = change(self._source.read(length // 2 + 1)[:-1].decode()).encode()
            self.copy += _packed(2 * len(text)) + text + b"\0"

    def constant(self) -> None:
        kind = self.number()
        length = 0 if kind < _SINGLETONS else self.number()
        if kind == _TUPLE:
            for _ in range(length):
                self.constant()
        else:
            self.copy += self._source.read(length + (kind in _TEXTS))

    def function(self, change_kernel: Callable[[bytes], bytes]) -> None:
        """With those defined inside it."""
        header = self._take_number()
        kind, code = header & 3, self._source.read(header >> 3)
        code = change_kernel(code) if kind == _VIPER else code
        self.copy += _packed(len(code) << 3 | header & 7) + code
        for _ in range({_BYTECODE: 0, _ASSEMBLER: 3}.get(kind, 1)):
            self.number()
        for _ in range(self.number() if header & _HAS_CHILDREN else 0):
            self.function(change_kernel)


def edit(compiled: bytes, change_name: Callable[[str], str], change_kernel: Callable[[bytes], bytes]) -> bytes:
    copier = _Copier(compiled)
    name_count, constant_count = copier.number(), copier.number()
    for index in range(name_count):
        copier.name(change_name if index else str)  # the first is the file's own
    for _ in range(constant_count):
        copier.constant()
    copier.function(change_kernel)
    return bytes(copier.copy)
