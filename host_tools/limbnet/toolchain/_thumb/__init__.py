"""Tighten a viper kernel's Thumb code. A Pyboard holds it in its heap, and a hub has none to spare.

mpy-cross translates one Python operation at a time, so about two fifths of what it writes only moves values about.
"""

from limbnet.toolchain._thumb import passes
from limbnet.toolchain._thumb.decoding import Unfamiliar, decode
from limbnet.toolchain._thumb.encoding import encode
from limbnet.toolchain._thumb.instruction import Instruction

_ROUND = (passes.drop_unreached, passes.join_pairs, passes.use_sources, passes.drop_unread)


def _settle(code: list[Instruction]) -> list[Instruction]:
    while True:
        length = len(code)
        for rewrite in _ROUND:
            code = list(rewrite(code))
        if len(code) == length:
            return code


def tighten(code: bytes) -> bytes:
    """Code that does the same. One that uses Python objects, or any unfamiliar instruction, comes back unchanged."""
    try:
        instructions = decode(code)
    except Unfamiliar:
        return code
    return encode(_settle(passes.use_spare_register(_settle(instructions))))
