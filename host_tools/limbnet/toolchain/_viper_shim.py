"""Just enough of MicroPython for CPython to import and run the firmware, viper kernels included.

Pointers behave as on 64-bit MicroPython: loads are zero-extended and stores are truncated.
"""

import builtins
import functools
import sys
import types
from collections.abc import Callable
from typing import Any


class _Address:
    """What `uint(pointer)` gives: adding bytes to it and casting it back makes a pointer into the same buffer."""

    __slots__ = ("_items",)

    def __init__(self, view: memoryview) -> None:
        self._items = view

    def __add__(self, offset: int) -> "_Address":
        if not 0 <= offset <= len(self._items):
            raise IndexError("pointer outside its buffer")
        return _Address(self._items[offset:])


class _Pointer:
    __slots__ = ("_items",)
    code = "B"
    mask = 0xFF

    def __init__(self, buffer: Any) -> None:
        view = memoryview(buffer._items if isinstance(buffer, _Pointer | _Address) else buffer).cast("B")
        size = (self.mask.bit_length()) // 8
        self._items: Any = view[: len(view) // size * size].cast(self.code)  # type: ignore[call-overload]

    def __getitem__(self, index: int) -> int:
        return self._items[index]

    def __setitem__(self, index: int, value: int) -> None:
        self._items[index] = value & self.mask


class ptr8(_Pointer):
    __slots__ = ()


class ptr16(_Pointer):
    __slots__ = ()
    code = "H"
    mask = 0xFFFF


class ptr32(_Pointer):
    __slots__ = ()
    code = "I"
    mask = 0xFFFFFFFF


def _uint(value: Any) -> Any:
    return _Address(value._items.cast("B")) if isinstance(value, _Pointer) else int(value)


def _viper(function: Callable[..., Any]) -> Callable[..., Any]:
    code = function.__code__
    kinds = [function.__annotations__.get(name) for name in code.co_varnames[: code.co_argcount]]
    casts = [kind if kind in (ptr8, ptr16, ptr32, int) else None for kind in kinds]

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return function(*(cast(value) if cast else value for cast, value in zip(casts, arguments, strict=True)))

    return call


def install() -> None:
    """Provide the `micropython` module and viper's built-in types."""
    module = types.ModuleType("micropython")
    vars(module).update(
        const=lambda value: value,
        native=lambda function: function,
        viper=_viper,
        heap_lock=lambda: None,
        heap_unlock=lambda: 0,
        alloc_emergency_exception_buf=lambda size: None,
    )
    sys.modules.setdefault("micropython", module)
    vars(builtins).update(ptr8=ptr8, ptr16=ptr16, ptr32=ptr32, uint=_uint)
