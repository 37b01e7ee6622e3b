"""The board's side of limbnet.device._frozen."""

import sys


def frozen_version() -> "str | None":
    """Of the firmware that is built into this MicroPython, whatever the files on the board hold."""
    path = list(sys.path)
    imported = sys.modules.pop("limbfw", None)
    sys.path[:] = [folder for folder in path if folder.endswith(".frozen")]
    try:
        return __import__("limbfw").VERSION
    except ImportError:
        return None
    finally:
        sys.path[:] = path
        sys.modules.pop("limbfw", None)
        if imported:
            sys.modules["limbfw"] = imported
