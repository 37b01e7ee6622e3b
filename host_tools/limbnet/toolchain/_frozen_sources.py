"""The firmware's sources as manifest.py freezes them. A MicroPython build calls this, so it needs no other package."""

import shutil
from pathlib import Path

from limbnet.toolchain._firmware_files import BOARDS_DIR, PACKAGE_DIR
from limbnet.toolchain._idle_imports import lean_text


def write_frozen_sources(folder: Path) -> str:
    """Returns the folder's whole path."""
    for package in (PACKAGE_DIR, BOARDS_DIR):
        shutil.rmtree(folder / package.name, ignore_errors=True)
        for source in package.rglob("*.py"):
            target = folder / source.relative_to(package.parent)
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(lean_text(source))
    return str(folder.resolve())
