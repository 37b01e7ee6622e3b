"""Where the firmware's sources are, in a checkout and in an installed package."""

from pathlib import Path

import limbfw

PACKAGE_DIR = Path(limbfw.__file__).resolve().parent
_IN_CHECKOUT = (PACKAGE_DIR.parent / "main.py").is_file() and (PACKAGE_DIR.parents[1] / "boards").is_dir()

# Holds boot.py and main.py.
SCRIPTS_DIR = PACKAGE_DIR.parent if _IN_CHECKOUT else PACKAGE_DIR.parent / "limbnet_firmware"
BOARDS_DIR = PACKAGE_DIR.parents[1] / "boards" if _IN_CHECKOUT else SCRIPTS_DIR / "boards"


def host_scripts() -> list[Path]:
    """The host's own MicroPython files that use the firmware, some of which are sent to a board as they are."""
    scripts = sorted(Path(__file__).parents[1].glob("**/mpy/**/*.py"))
    return [script for script in scripts if b"limbfw" in script.read_bytes()]
