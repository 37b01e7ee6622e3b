"""From a node's ring over the bus into the hub's window, with ids and payloads of any kind that a bus might carry."""

import random
from array import array

from limbfw.bus import protocol, queue
from limbfw.hub import window
from limbfw.hub.roster import count_down
from limbfw.node.requests import read_request
from tests.firmware.hub.frames import BXCAN, MCP2515, new_window, store, through_bxcan, through_mcp2515


def case_records_across_the_tick_wrap():
    rng, frame = random.Random(1), bytearray(8)
    words, records = new_window()
    for tick in (0xFFFD, 0xFFFE, 0xFFFF, 0, 1, 2):
        for segment in range(7):
            ring = array(
                "h", [*(rng.choice((-32768, -1, 0, 32767)) for _ in range(10)), rng.choice((0, 1, 3, 7, 8, 16, 33))]
            )
            for part in rng.sample(range(3), 3):
                protocol.pack_sample(frame, ring, 0, part, tick)
                store(words, frame, protocol.SAMPLE_ID | segment << 2 | part, tick)
        window.take(words, records, tick, 0x7F)


def case_the_hubs_own_records():
    ring = array("h", [0] * 11 + [-32768, 32767] * 5 + [3])
    words, records = new_window()
    for tick in (0, 0xFFFF):
        for segment in (0, 6):
            window.store_own(words, ring, 11, segment, tick)
        window.take(words, records, tick, 0x7F)


def case_tick_and_status_frames():
    frame, words = bytearray(8), array("h", (0, -32768, -1, 32767))
    protocol.copy_triple(frame, 1, words, 1)
    protocol.copy_triple(words, 0, frame, 1)
    for tick, phase_us, lag in ((0, 0, 0), (0xFFFF, 9999, 1024), (0x1234, 40, 0xFFF)):
        protocol.pack_tick(frame, tick, phase_us, lag, bytearray((0, 0x7F, 1, 0x40)))
        for segment in (0, 6):
            read_request(frame, segment)
    for memory in ([0] * 21, [24] * 21, [1, 0, 255] * 7):
        count_down(bytearray(memory))


def case_any_id_and_payload():
    rng = random.Random(2)
    words, records = new_window()
    for frame_id in [*range(0x100, 0x130), *range(0x100, 0x200, 3), *range(0x600, 0x700, 17)]:
        frame = bytearray(rng.randbytes(8))
        store(words, frame, frame_id, (frame[0] - frame_id % 5) & 0xFFFF)
        if frame_id % 20 == 0:
            window.take(words, records, frame_id // 20, rng.getrandbits(7))
            window.ask(words, bytearray(4), frame_id, frame_id % 7 - 1, rng.getrandbits(7), rng.choice((10, 28)))


def case_receive_queue_overflows_wraps_and_empties():
    rng = random.Random(3)
    for arrive in (through_bxcan, through_mcp2515):
        frames = queue.new_queue("hub")
        for pushes, pops in ((0, 1), (3, 2), (80, 20), (30, 80)):
            for _ in range(pushes):
                odd = rng.choice([{}] * 9 + [{"length": 3}, {"kind": 4}])
                arrive(frames, rng.getrandbits(11), rng.randbytes(8), rng.getrandbits(30), **odd)
            queue.heard_us(frames)
            for now_us, end_us in ((0, 0), (2**30 - 1, 2500), (5, 2**30 - 5), (0, 100_000)):
                queue.time_left(frames, rng.choice((1, 21, 48)), now_us, end_us)
            for _ in range(pops):
                queue.pop(frames, bytearray(8))
    BXCAN["fetch_frame"](bytearray(0x1C0), frames, 0)


def case_mcp2515_transmit_buffers():
    for buffer, frame_id in enumerate((0, protocol.STATUS_ID | 0xFF, 0x7FF)):
        MCP2515["pack_load"](bytearray(14), buffer, frame_id, bytearray(b"\x00\x7f\x80\xff" * 2))
