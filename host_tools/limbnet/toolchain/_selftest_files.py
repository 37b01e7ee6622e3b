"""Lay out the folder that a board mounts to run its self-test."""

from pathlib import Path

from limbnet.toolchain._firmware_files import BOARDS_DIR, PACKAGE_DIR, SCRIPTS_DIR
from limbnet.toolchain._mpy_cross import compile_package

SELFTEST_DIR = SCRIPTS_DIR / "selftest"


def write_selftest(folder: Path, arch: str) -> None:
    """Compile the self-test and all the firmware: a flashed node lacks the hub's modules, a new board any at all."""
    for package in (PACKAGE_DIR, BOARDS_DIR, SELFTEST_DIR):
        for name, content in compile_package(package, arch).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
