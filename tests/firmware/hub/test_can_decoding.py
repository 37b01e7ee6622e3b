"""The hub's decoders against frames in any order, and against noise."""

from array import array

import pytest
from hypothesis import given
from hypothesis import strategies as st

from limbfw.bus import protocol
from limbfw.bus.queue import heard_us, new_queue, pop
from limbfw.hub.roster import Roster
from limbfw.hub.window import CAUSES, OWED, ask, take
from limbfw.model import FROZEN, OVERFLOWED, PRESENT, WITH_ANALOGUE
from limbfw.node.requests import read_request
from tests.firmware.hub.frames import new_window, store, through_bxcan, through_mcp2515

records = st.lists(st.integers(-32768, 32767), min_size=10, max_size=10)
payloads = st.binary(min_size=8, max_size=8).map(bytearray)


def frames_of(record, segment, tick, flags=PRESENT):
    for part in range(protocol.PARTS):
        frame = bytearray(8)
        protocol.pack_sample(frame, array("h", [*record, flags]), 0, part, tick)
        yield protocol.SAMPLE_ID | segment << 2 | part, frame


@given(st.integers(0, 0xFFFF), st.integers(0, 6), st.lists(records, min_size=6, max_size=6), st.randoms())
def test_records_come_through_shuffled_repeated_and_stray_frames(first_tick, segment, values, random):
    # Ticks -1 and 4 are outside the window, and share their slots with ticks inside it.
    frames = [frame for n, record in enumerate(values) for frame in frames_of(record, segment, first_tick + n - 1)] * 2
    random.shuffle(frames)
    window, out = new_window()
    for frame_id, frame in frames:
        store(window, frame, frame_id, first_tick)
    for n in range(4):
        assert take(window, out, first_tick + n, 0x7F) == 1 << segment
        assert list(out) == [0] * 10 * segment + values[n + 1] + [0] * 10 * (6 - segment)


@given(records, st.integers(0, 2))
def test_a_record_with_a_part_missing_is_absent(record, lost):
    window, out = new_window()
    for part, (frame_id, frame) in enumerate(frames_of(record, 3, 8)):
        if part != lost:
            store(window, frame, frame_id, 8)
    assert take(window, out, 8, 0x7F) == 0 and not any(out)


@given(records, st.lists(st.tuples(st.integers(0x100, 0x1FF), payloads), max_size=80))
def test_noise_cannot_change_a_complete_record(record, noise):
    window, out = new_window()
    for frame_id, frame in [*frames_of(record, 6, 3), *noise]:
        store(window, frame, frame_id, 0)
    assert take(window, out, 3, 0x40) == 0x40 and list(out[60:]) == record


@given(st.lists(st.tuples(st.integers(0, 255), payloads, st.booleans()), max_size=120))
def test_the_roster_forgets_noise(noise):
    roster, call = Roster(), bytearray(8)
    for low_id, frame, our_version in noise:
        frame[0] = protocol.VERSION if our_version else frame[0]
        roster.hear(low_id & 7, low_id >> 3, frame)
    for _ in range(26):
        roster.pack_call(call)
    assert [roster.present, roster.duplicated, roster.foreign, *map(roster.troubles, range(7))] == [0] * 10


@given(
    st.integers(0, 0xFFFF),
    st.integers(0, 9999),
    st.integers(0, 4095),
    st.lists(st.integers(0, 127), min_size=4, max_size=4),
)
def test_a_tick_frame_carries_its_request(tick, phase_us, lag, wanted):
    frame = bytearray(8)
    protocol.pack_tick(frame, tick, phase_us, lag, bytearray(wanted))
    assert protocol.first_wanted(frame) == (tick - lag) % 65536
    assert [mask & 0x7F for mask in frame[4:]] == wanted
    assert 0 <= phase_us - 40 * frame[2] < 40
    for segment in range(7):
        bits = sum((mask >> segment & 1) << offset for offset, mask in enumerate(wanted))
        assert read_request(frame, segment) == protocol.first_wanted(frame) << 4 | bits


@pytest.mark.parametrize("arrive", [through_bxcan, through_mcp2515])
def test_a_driver_queues_only_standard_data_frames_of_eight_bytes_and_loses_the_newest_when_full(arrive):
    queue, data = new_queue("node"), bytearray(8)
    for odd in ({"length": 7}, {"kind": 2}, {"kind": 4}):
        arrive(queue, 0x010, bytes(8), **odd)
    for number in range(9):
        arrive(queue, 0x7F0 + number, bytes(range(240 + number, 248 + number)), now_us=2**30 - 9 + number)
    for number in range(7):
        assert (pop(queue, data), data) == (0x7F0 + number, bytes(range(240 + number, 248 + number)))
    assert pop(queue, data) == -1 and heard_us(queue) == 2**30 - 3


def test_a_round_asks_for_the_oldest_lacking_records_and_counts_their_frames():
    window, _ = new_window()
    wanted = bytearray(4)
    first, *rest = frames_of([1] * 10, 2, 7)
    for frame_id, frame in [first, *frames_of([1] * 10, 1, 7)]:
        store(window, frame, frame_id, 7)
    ask(window, wanted, 7, 3, 0b1110, 4)
    assert (list(wanted), window[OWED]) == ([0b1100, 0b0110, 0, 0], 11)
    assert [store(window, frame, frame_id, 7) for frame_id, frame in [first, *rest]] == [11, 10, 9]


def test_an_absent_record_says_why():
    window, out = new_window()
    for segment, flags in ((1, FROZEN), (2, 0), (6, OVERFLOWED)):
        frame_id, frame = next(frames_of([5] * 10, segment, 0, flags))
        store(window, frame, frame_id, 0)
    assert take(window, out, 0, 0x7F) == 0 and not any(out) and window[CAUSES] == 0x02 | 0x40 << 8


@pytest.mark.parametrize("comes", [True, False])
def test_a_record_that_announces_analogue_inputs_is_complete_only_with_them(comes):
    window, out = new_window()
    for frame_id, frame in frames_of([5] * 10, 3, 0, PRESENT | WITH_ANALOGUE):
        store(window, frame, frame_id, 0)
    if comes:
        assert store(window, bytes((0, 1, 9, 9, 9, 9, 9, 9)), protocol.SAMPLE_ID | 3 << 2 | 3, 0) == -1
    assert take(window, out, 0, 0x7F) == comes << 3 and list(out[30:40]) == [5 * comes] * 10
