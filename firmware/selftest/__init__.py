"""The board-side self-test. It needs no peripherals and writes no file: mount it and call `main()`."""

import gc
import sys

from selftest import stand_ins
from selftest.meter import Failure

# Each stage, and the modules that then make room for the next. The rest stay: an ESP32 never frees machine code.
_STAGES = (
    ("hub", ("limbfw.hub", "limbfw.body", "limbfw.storage.writer")),
    ("vectors", ("limbfw.fusion.classic", "limbfw.fusion.compass")),
    ("node", ()),
)


def _is_firmware(module: str) -> bool:
    return module.split(".")[0] in ("limbfw", "boards")


def _forget(name: str) -> None:
    """A module, and those inside it."""
    for loaded in list(sys.modules):
        if (loaded + ".").startswith(name + "."):
            del sys.modules[loaded]
    package, _, child = name.rpartition(".")
    if hasattr(sys.modules.get(package), child):
        delattr(sys.modules[package], child)


def _run_stage(stage: str, spent: tuple, parts: stand_ins.Parts) -> bool:
    name = "selftest." + stage
    try:
        # The firmware first: its kernels each need the heap in one piece, and the stage's own code breaks it up.
        if stage == "vectors":
            for module in spent:
                __import__(module)
        else:
            parts.start(stage)
        __import__(name)
        sys.modules[name].run(parts)
    except Failure as failure:
        print("FAILED: %s" % failure)
        return False
    except Exception as error:
        print("FAILED: the %s stage stopped with an error" % stage)
        sys.print_exception(error)
        return False
    finally:
        parts.role = parts.CAN.callback = None
        for module in spent + (
            name,
            "limbfw.app",
            "limbfw.startup",
            "limbfw.config",
            "limbfw.calibration",
            "limbfw.sizes",
        ):
            _forget(module)
        gc.collect()
    return True


def main() -> bool:
    """Print a line for each check and figure, then the verdict."""
    kept = {name: sys.modules.pop(name) for name in list(sys.modules) if _is_firmware(name)}
    threshold = gc.threshold()
    gc.threshold(2048)  # as in main.py
    parts = stand_ins.Parts()
    kept.update({name: sys.modules[name] for name in parts.modules if name in sys.modules})
    sys.modules.update(parts.modules)
    try:
        failed = [stage for stage, spent in _STAGES if not _run_stage(stage, spent, parts)]
    finally:
        for name in list(sys.modules):
            if _is_firmware(name) or name in parts.modules:
                del sys.modules[name]
        sys.modules.update(kept)
        gc.threshold(threshold)
    print("self-test FAILED: " + ", ".join(failed) if failed else "self-test passed")
    return not failed
