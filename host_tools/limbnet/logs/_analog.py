"""The analogue inputs of a log, which have blocks of their own."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from limbfw.model import SEGMENTS
from limbfw.storage import layout
from limbnet.recording import ANALOG_CHANNELS, _analog_names
from limbnet.session import Floats

_VOLTS_PER_COUNT = 3.3 / 65535
_ENTRY = np.dtype([("frame", "<u4"), ("segment", "u1"), ("fitted", "u1"), ("counts", "<u2", len(ANALOG_CHANNELS))])
_BLOCKS_AT_ONCE = 4096


def read_analog(path: Path, blocks: ArrayLike, frames: int) -> dict[str, Floats]:
    """Volts for each frame. `blocks` gives, flat, where each block's entries begin in the file, and their count."""
    volts: dict[tuple[int, int], Floats] = {}
    places = np.reshape(blocks, (-1, 2))
    with path.open("rb") as file:
        for start in range(0, len(places), _BLOCKS_AT_ONCE):
            content = bytearray()
            for place, count in places[start : start + _BLOCKS_AT_ONCE].tolist():
                file.seek(place)
                content += file.read(count * layout.ANALOGUE_BYTES)
            entries = np.frombuffer(content, _ENTRY, len(content) // _ENTRY.itemsize)
            entries = entries[(entries["frame"] < frames) & (entries["segment"] < len(SEGMENTS))]
            for segment in np.unique(entries["segment"]).tolist():
                for channel in range(len(ANALOG_CHANNELS)):
                    own = entries[(entries["segment"] == segment) & (entries["fitted"] >> channel & 1 == 1)]
                    if len(own):
                        if (segment, channel) not in volts:
                            volts[segment, channel] = np.full(frames, np.nan, np.float32)
                        volts[segment, channel][own["frame"]] = own["counts"][:, channel] * _VOLTS_PER_COUNT
    inputs = sorted(volts)
    names = _analog_names([(SEGMENTS[segment], ANALOG_CHANNELS[channel]) for segment, channel in inputs])
    return {name: volts[key] for name, key in zip(names, inputs, strict=True)}
