"""The log's layout, described in docs/log-format.md: 512-byte blocks that each stand alone."""

from micropython import const

FORMAT_VERSION = const(1)
MAGIC = b"LB"
SUFFIX = ".limb"

BLOCK_BYTES = const(512)
# magic, format version, kind, the log's random id, number of the first frame, mask of segments, unused, count
HEADER = "<2sBBIIBxH"
HEADER_BYTES = const(16)
PAYLOAD_BYTES = const(492)
CRC_AT = const(508)  # CRC-32 of everything before it

TEXT = const(1)  # one JSON object of `count` bytes
FRAMES = const(2)
EVENTS = const(3)
ANALOGUE = const(4)

EVENT = "<IBBh"  # frame number, code, segment, value
EVENT_BYTES = const(8)
NO_SEGMENT = const(255)

ANALOGUE_ENTRY = "<IBBHHH"  # frame number, segment, mask of fitted channels, heel, forefoot, emg: 65535 is 3.3 V
ANALOGUE_BYTES = const(12)

# A frame: masks of the present, clipped and settling segments; the phase; the angles; a record per logged segment.
FRAME_HEAD_BYTES = const(24)
RECORD_BYTES = const(20)


def frame_bytes(segments: int) -> int:
    return FRAME_HEAD_BYTES + RECORD_BYTES * bin(segments).count("1")
