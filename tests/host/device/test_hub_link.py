"""The firmware's console and the host's end of it, joined by a line that can misbehave."""

import random
from array import array
from types import SimpleNamespace

import pytest

from limbfw import events, model
from limbfw.hub import live
from limbnet.device._hub_link import HubLink
from limbnet.device._hub_packets import Frame, Order, Status, take_packets
from limbnet.device.live import take_frame
from limbnet.logs._marks import Mark, offset_mark, target_mark

ANGLES = array("h", [-1234, model.ANGLE_MISSING, *range(8)])


class Bench:
    """A hub that only writes down what it is asked. Each read of the line is one frame, and 10 ms."""

    def __init__(self, knows_orders=True, loss=0.0):
        self.asked, self.typed, self.sent, self.all_typed, self.bytes_sent = [], [], bytearray(), bytearray(), 0
        self.chance, self.loss, self.running = random.Random(1), loss, True
        self.clock, self.masks = SimpleNamespace(tick=0), 0b0000110
        self.collector = SimpleNamespace(records=array("h", range(70)))
        troubles = {2: 1 << events.UNCALIBRATED | 1 << events.SENSOR_FROZEN}
        self.roster = SimpleNamespace(present=0b1000110, troubles=lambda segment: troubles.get(segment, 0))
        body = SimpleNamespace(pose=1, zero_pose=0, segments=0b0000011, start_angles=array("h", [9000] * 10))
        body.read_directions = lambda out: out.__setitem__(slice(0, 21), array("h", [0, -8192, 16384] * 7))
        self.session = SimpleNamespace(phase=model.RECORD, segments=0b110, problem=9, rezeroing=2000, body=body)
        self.session.log = SimpleNamespace(id=2**30 - 1)
        self.session.note = lambda *mark: self.asked.append(Mark(*mark))
        self.start_session = lambda *arguments: self.asked.append(("start", *arguments))
        self.stop_session, self.rezero = lambda: self.asked.append("stop"), lambda: self.asked.append("rezero")
        self.watch = lambda: None
        console = SimpleNamespace(read_byte=lambda: self.typed.pop(0) if self.typed else -1, write=self.send)
        self.live = live.Live(console, self if knows_orders else None)
        self.link = HubLink(self, clock=lambda: self.clock.tick / 100)

    def spoil(self, data):
        kept = (byte for byte in bytes(data) if self.chance.random() >= self.loss)
        return [byte ^ (self.chance.random() < self.loss) for byte in kept]

    def send(self, words):
        self.bytes_sent += 2 * len(words)
        self.sent.extend(self.spoil(words))

    def write(self, data):
        self.all_typed += data
        self.typed += self.spoil(data)

    def inWaiting(self):
        return 0

    def read_briefly(self, _size=0):
        self.clock.tick += 1
        if self.running:
            self.live.offer(3_000_000 + self.clock.tick, self.session.phase, ANGLES)
        data, self.sent = bytes(self.sent), bytearray()
        return data

    def run(self, seconds):
        return [packet for _ in range(round(100 * seconds)) for packet in self.link.exchange()]


def test_a_status_says_all_that_the_hub_knows():
    status = Bench().run(0.1)[0]
    assert status == Status(
        phase=model.RECORD,
        time_s=30_000.01,
        log_id=2**30 - 1,
        last_order=0,
        heard=("left_thigh", "left_shank", "right_foot"),
        logged=("left_thigh", "left_shank"),
        troubles={"left_shank": ("uncalibrated", "sensor_frozen")},
        problem=9,
        pose=1,
        rezeroing=True,
        zeroed_in_pose=False,
        start_angles_deg=dict.fromkeys(model.ANGLES, 90),
    )


def test_a_frame_holds_only_what_is_known():
    bench = Bench()
    frame = bench.run(0.1)[1]
    assert list(frame.angles_deg.values())[:2] == pytest.approx([-12.34, float("nan")], nan_ok=True)
    assert (frame.directions, frame.acc_g) == ({"left_thigh": (0, -0.5, 1)}, {})  # present, and aligned

    bench.session.phase = model.STAND
    frame = bench.run(0.1)[-1]
    assert (frame.directions, list(frame.acc_g)) == ({}, ["left_thigh", "left_shank"])
    assert frame.acc_g["left_shank"] == tuple(count / model.ACC_PER_G for count in (24, 25, 26))


def test_the_stream_is_fast_enough_for_the_page_and_slow_enough_for_a_uart():
    bench = Bench()
    assert sum(isinstance(packet, Frame) for packet in bench.run(10)) >= 10 * 30
    assert bench.bytes_sent < 10 * 11_520 / 4


def test_a_burst_of_frames_after_a_stall_sends_one_packet():
    bench = Bench()
    bench.run(1)
    bench.clock.tick += 40
    for frame in range(40):
        bench.live.offer(frame, model.RECORD, ANGLES)
    assert len(take_packets(bench.sent)) == 1


def test_the_stream_ends_two_seconds_after_the_host_stops_asking():
    bench = Bench()
    bench.run(1)
    assert b"".join(bench.read_briefly() for _ in range(205))
    assert not b"".join(bench.read_briefly() for _ in range(500))


def test_the_packet_of_limbnet_live_still_comes_during_a_stream():
    bench = Bench()
    bench.run(1)
    bench.write(bytes([live.REQUEST]))
    frame = take_frame(bytearray(b"".join(bench.read_briefly() for _ in range(10))))
    assert frame.angles_deg["left_hip_flexion"] == -12.34


@pytest.mark.parametrize("loss", [0, 0.005])
def test_every_order_is_obeyed_once_and_in_turn(loss):
    marks = [offset_mark("right_ankle_dorsiflexion", 180), target_mark(-90), *(Mark(64, 4, n) for n in range(150))]
    bench = Bench(loss=loss)
    orders = [Order(live.START, 2, 2**30 - 1), *map(Order.note, marks), Order(live.REZERO), Order(live.STOP)]
    bench.link.orders.extend(orders)
    bench.run(120)
    assert bench.asked == [("start", 2, 2**30 - 1), *marks, "rezero", "stop"]
    assert {byte for byte in bench.all_typed if byte < 128} <= {live.WATCH, live.REQUEST, 2}  # never Ctrl-C


def test_an_order_after_an_abandoned_one_is_not_taken_for_it():
    bench = Bench()
    bench.run(1)
    bench.running = False
    bench.run(0.5)
    bench.link.orders.append(Order(live.REZERO))
    bench.run(4)
    assert bench.link.answer == "silent"
    bench.link.drop_orders()
    bench.running = True
    bench.link.orders.append(Order(live.STOP))
    bench.run(3)
    assert bench.asked == ["rezero", "stop"]


def test_a_mark_is_not_written_without_a_log():
    bench = Bench()
    bench.session.phase = model.IDLE
    bench.link.orders.append(Order.note(target_mark(90)))
    bench.run(1)
    assert (bench.asked, len(bench.link.orders)) == ([], 0)


def test_an_older_hub_and_a_board_at_its_prompt_are_told_from_silence():
    older, stopped = Bench(knows_orders=False), Bench()
    stopped.running = False
    for bench in (older, stopped):
        bench.run(4)
    assert (older.link.answer, stopped.link.answer) == ("older", "silent")
    stopped.sent += b'\r\nMicroPython v1.28.0\r\nType "help()" for more information.\r\n>>> '
    stopped.run(0.1)
    assert stopped.link.answer == "stopped"
