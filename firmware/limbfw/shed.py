"""Drops the code that a hub needed only to start, or never: 3 KB of a Pyboard's heap. limbfw.app then forgets this too.

Those modules cannot be used afresh until a soft reset, with which every command of the host begins.
"""

import sys

from micropython import const

_TYPING = const(False)
if _TYPING:
    from typing import Any

_SPENT_FUNCTIONS = (
    ("boards", ("detect",)),
    ("limbfw.app", ("start",)),
    ("limbfw.bus.protocol", ("first_wanted", "pack_sample")),
    ("limbfw.drivers.console", ("StdioConsole", "UsbConsole")),
    ("limbfw.fusion", ("create",)),
    ("limbfw.node.kernels", ("calibration_table",)),
    ("limbfw.node.chip_clock", ("new_clock",)),
    ("limbfw.storage.crc", ("nibble_table",)),
    ("limbfw.storage.writer", ("nibble_table",)),
)


def _drop(owner: object, name: str) -> None:
    """This board may lack the module, and the compiler may have left the function out."""
    if hasattr(owner, name):
        delattr(owner, name)


def drop_spent_code(hub: "Any") -> None:
    session = hub.session
    parts = [hub, hub.collector, hub.roster, hub.live, hub.port, hub.clock, session, session.log, session.body]
    for sampler, identity in hub.sensors[:1]:
        parts += [sampler, sampler.ring, sampler.chip, sampler.chip.bus, sampler.filter, identity]
        _drop(type(identity), "restore")
    for part in parts:
        _drop(type(part), "__init__")
    _drop(type(hub.clock), "follow")
    for module, names in _SPENT_FUNCTIONS:
        for name in names:
            _drop(sys.modules.get(module), name)
