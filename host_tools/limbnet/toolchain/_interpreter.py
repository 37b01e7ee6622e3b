"""Find a MicroPython to run firmware on, or fall back to CPython and say so."""

import functools
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from limbnet.errors import LimbnetError
from limbnet.toolchain._firmware_files import BOARDS_DIR, PACKAGE_DIR

_PACKAGED = "import sys, micropython_unix; sys.argv[0] = 'micropython'; sys.exit(micropython_unix.main())"
_ON_CPYTHON = (
    "import os, runpy, sys, limbnet; sys.path[:0] = os.environ['MICROPYPATH'].split(os.pathsep)[1:];"
    "del sys.argv[0]; runpy.run_path(sys.argv[0], run_name='__main__')"
)
_VIPER_PROBE = "import micropython\n@micropython.viper\ndef f() -> int:\n return 42\nprint(f())"


@dataclass(frozen=True)
class Interpreter:
    command: tuple[str, ...]
    is_micropython: bool

    def run(self, script: Path, *arguments: str | Path, paths: Sequence[Path] = (), heap_mb: int = 64) -> str:
        """Run a script to its end and return what it printed."""
        with self.start(script, *arguments, paths=paths, heap_mb=heap_mb) as process:
            output, _ = process.communicate()
        if process.returncode:
            raise LimbnetError(f"{script.name} failed inside the interpreter; please report this:\n{output.strip()}")
        return output

    @contextmanager
    def start(
        self, script: Path, *arguments: str | Path, paths: Sequence[Path] = (), heap_mb: int = 64
    ) -> Iterator[subprocess.Popen[str]]:
        """Start a script that can import `limbfw`, `boards`, its own neighbours and whatever is in `paths`."""
        options = ("-X", f"heapsize={heap_mb}M") if self.is_micropython else ()
        with tempfile.TemporaryDirectory(prefix="limbnet-") as folder:
            # A copy, because the installed package's neighbours are CPython modules that MicroPython must not see.
            for package in (PACKAGE_DIR, BOARDS_DIR):
                shutil.copytree(package, Path(folder, package.name), ignore=shutil.ignore_patterns("__pycache__"))
            search = os.pathsep.join([".frozen", *map(str, paths), str(script.parent), folder])
            with subprocess.Popen(
                [*self.command, *options, str(script), *map(str, arguments)],
                env={**os.environ, "MICROPYPATH": search},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
            ) as process:
                try:
                    yield process
                finally:
                    process.kill()


CPYTHON = Interpreter((sys.executable, "-c", _ON_CPYTHON), is_micropython=False)


def _has_viper(command: tuple[str, ...]) -> bool:
    try:
        probe = subprocess.run(
            [*command, "-c", _VIPER_PROBE], capture_output=True, stdin=subprocess.DEVNULL, timeout=30
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return probe.stdout.strip() == b"42"


@functools.cache
def find_micropython() -> Interpreter | None:
    """The packaged MicroPython, else one on PATH, provided that it can compile viper code."""
    candidates: list[tuple[str, ...]] = []
    if importlib.util.find_spec("micropython_unix"):
        candidates.append((sys.executable, "-c", _PACKAGED))
    if on_path := shutil.which("micropython"):
        candidates.append((on_path,))
    return next((Interpreter(command, True) for command in candidates if _has_viper(command)), None)


def find_interpreter() -> Interpreter:
    """MicroPython where there is one. LIMBNET_INTERPRETER=cpython asks for the fallback."""
    found = None if os.environ.get("LIMBNET_INTERPRETER") == "cpython" else find_micropython()
    if found is None:
        print("No MicroPython with viper is in use: the firmware runs on CPython, more slowly.", file=sys.stderr)
    return found or CPYTHON
