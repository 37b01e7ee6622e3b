"""Compile firmware sources to .mpy files: the one place that runs mpy-cross."""

import functools
import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from limbnet.errors import LimbnetError
from limbnet.toolchain._idle_imports import lean_text
from limbnet.toolchain._mpy_editing import edit
from limbnet.toolchain._short_names import shortener
from limbnet.toolchain._thumb import tighten

PYBOARD_ARCH = "armv7emsp"
ESP32_ARCH = "xtensawin"


def _refusal(source: Path, arch: str, reason: str) -> LimbnetError:
    return LimbnetError(f"{source} does not compile for {arch}. Undo any change to it, or reinstall limbnet.\n{reason}")


def compile_file(source: Path, arch: str) -> bytes:
    """The .mpy file of one module, made as small as it can be, since a board holds all of it in its heap.

    Tracebacks therefore name the module and the function, but no true line.
    """
    with tempfile.TemporaryDirectory(prefix="limbnet-") as folder:
        folded, target = Path(folder, "module.py"), Path(folder, "module.mpy")
        try:
            folded.write_bytes(lean_text(source))
        except SyntaxError as error:
            raise _refusal(source, arch, str(error)) from None
        arguments = (f"-march={arch}", "-O3", "-s", source.stem, "-o", str(target), str(folded))
        with mpy_cross.run(
            *arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", errors="replace"
        ) as process:
            output, _ = process.communicate()
        if process.returncode:
            raise _refusal(source, arch, output.strip())
        return target.read_bytes()


@functools.cache
def compile_for_board(source: Path, arch: str) -> bytes:
    """One of the firmware's modules as it is flashed: with shorter names and, for a Pyboard, tighter kernels."""
    return edit(compile_file(source, arch), shortener(source), tighten if arch == PYBOARD_ARCH else bytes)


def compile_package(package: Path, arch: str) -> dict[str, bytes]:
    """Every module of a package, by its path on the board, such as "limbfw/bus/frames.mpy"."""
    return {
        source.relative_to(package.parent).with_suffix(".mpy").as_posix(): compile_for_board(source, arch)
        for source in sorted(package.rglob("*.py"))
    }
