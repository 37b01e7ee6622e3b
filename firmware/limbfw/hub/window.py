"""Puts sample frames together into whole ticks, whatever their order and however often they come."""

import micropython
from micropython import const

# Words. A tick's slot is its number modulo four; a segment's entry there is its record, its flags and its parts.
_DONE = const(0)  # four masks of the segments that are complete; the collector reads them
OWED = const(4)  # frames that this round has asked for and not had
CAUSES = const(5)  # of the last tick taken: a mask of the frozen segments | the overflowed ones << 8
_ENTRIES = const(6)
_ENTRY_WORDS = const(12)
_FLAGS = const(10)
_PARTS = const(11)
WINDOW_WORDS = const(342)

# As in bus/queue.py, bus/protocol.py and model.py: a kernel cannot use another module's constants.
_QUEUE_WRITTEN = const(0)
_QUEUE_READ = const(1)
_QUEUE_LAST = const(2)
_QUEUE_ENTRIES = const(6)
_QUEUE_ENTRY_WORDS = const(5)
_STATUS_ID = const(0x600)
_ANALOGUE_PART = const(3)
_PRESENT = const(1)
_WITH_ANALOGUE = const(32)

_THREE_PARTS = const(7)


@micropython.viper
def ask(window: ptr16, wanted: ptr8, first_tick: int, ticks: int, segments: int, budget: int) -> object:
    """Fill `wanted` with a mask for each of four ticks: the oldest `budget` records that the first `ticks` lack."""
    owed = 0
    for offset in range(4):
        slot = (first_tick + offset) & 3
        lacking = segments & (window[_DONE + slot] ^ 0x7F) if offset < ticks else 0
        mask = 0
        segment = 0
        while lacking >> segment and budget:
            if (lacking >> segment) & 1:
                mask |= 1 << segment
                budget -= 1
                parts = window[_ENTRIES + (slot * 7 + segment) * _ENTRY_WORDS + _PARTS]
                owed += 3 - (parts & 1) - ((parts >> 1) & 1) - ((parts >> 2) & 1)
            segment += 1
        wanted[offset] = mask
    window[OWED] = owed
    return None


@micropython.viper
def file_samples(window: ptr16, queue: ptr16, first_tick: int) -> int:
    """Empty the queue of sample frames, filing those still needed for the four ticks from `first_tick` on.

    Returns how many are still owed, or -1 on reaching a status or analogue frame, which the caller must pop.
    """
    while queue[_QUEUE_READ] != queue[_QUEUE_WRITTEN]:
        frame = _QUEUE_ENTRIES + _QUEUE_ENTRY_WORDS * queue[_QUEUE_READ]
        if queue[frame] >= _STATUS_ID:
            return -1
        segment = (queue[frame] & 0xFF) >> 2
        part = queue[frame] & 3
        head = queue[frame + 1]
        slot = head & 3
        if (head - first_tick) & 0xFC == 0 and segment < 7 and (window[_DONE + slot] >> segment) & 1 == 0:
            entry = _ENTRIES + (slot * 7 + segment) * _ENTRY_WORDS
            parts = window[entry + _PARTS]
            settled = 0 if (parts >> part) & 1 else 1
            parts |= 1 << part
            if part == 0:
                window[entry + _FLAGS] = head >> 8
                if (head >> 8) & _PRESENT == 0:
                    parts = 15  # a node with no such record says so in one frame
                    settled = 3
            elif part == 1:
                window[entry] = (window[entry] & 0xFF00) | (head >> 8)
            elif part == 2:
                window[entry] = (window[entry] & 0xFF) | (head & 0xFF00)
            window[entry + _PARTS] = parts
            if parts == 15 or (parts == _THREE_PARTS and window[entry + _FLAGS] & _WITH_ANALOGUE == 0):
                window[_DONE + slot] |= 1 << segment
            if part == _ANALOGUE_PART:
                return -1
            window[OWED] = window[OWED] - settled if window[OWED] > settled else 0
            entry += 3 * part
            window[entry + 1] = queue[frame + 2]
            window[entry + 2] = queue[frame + 3]
            window[entry + 3] = queue[frame + 4]
        queue[_QUEUE_READ] = (queue[_QUEUE_READ] + 1) & queue[_QUEUE_LAST]
    return window[OWED]


@micropython.viper
def store_own(window: ptr16, ring: ptr16, start: int, segment: int, tick: int) -> object:
    """File the record at ring[start], from one of the hub's own sensors."""
    entry = _ENTRIES + ((tick & 3) * 7 + segment) * _ENTRY_WORDS
    word = 0
    while word <= _FLAGS:
        window[entry + word] = ring[start + word]
        word += 1
    window[_DONE + (tick & 3)] |= 1 << segment
    return None


@micropython.viper
def take(window: ptr16, records: ptr32, tick: int, segments: int) -> int:
    """Move a tick's records out and free its slot. Returns the masks present | clipped << 8 | settling << 16."""
    slot = tick & 3
    entry = _ENTRIES + slot * 7 * _ENTRY_WORDS
    segments &= window[_DONE + slot]
    window[_DONE + slot] = 0
    window[CAUSES] = 0
    pairs = ptr32(window)  # copied two words at a time
    masks = 0
    segment = 0
    while segment < 7:
        flags = window[entry + _FLAGS] if (segments >> segment) & 1 else 0
        keep = 0
        if flags & _PRESENT:
            keep = -1
            masks |= (1 | ((flags & 2) << 7) | ((flags & 4) << 14)) << segment
        window[CAUSES] |= (((flags >> 3) & 1) | ((flags & 16) << 4)) << segment
        for pair in range(5):
            records[5 * segment + pair] = pairs[(entry >> 1) + pair] & keep
        window[entry + _PARTS] = 0
        entry += _ENTRY_WORDS
        segment += 1
    return masks
