"""The controller's loop. It asks for nothing: it overhears the nodes' answers to the hub, and the hub's angles."""

from array import array
from time import ticks_add, ticks_diff, ticks_us

from micropython import const

from limbfw import problems
from limbfw.bus import drop_unsent, protocol
from limbfw.controller import frames, modes, settings
from limbfw.controller.history import TICK_MASK, ticks_from
from limbfw.controller.joint import PERIOD_US, Joint
from limbfw.controller.leg import Leg
from limbfw.drivers.panel import SLOW, STEADY, Panel
from limbfw.model import ANGLE_MISSING

_TYPING = const(False)
if _TYPING:
    from typing import Any

_FRESH_US = const(32_000)  # since a leg's last record or angles; with a PERIOD_US, well under 50 ms
_FRESH_TICKS = const(4)  # an older record is one that the hub is catching up on
_BURST_FRAMES = const(24)  # taken before the joint gets its turn
_BLOCKED_TICKS = const(5)
_EVERY_FRAME = const(7)


class Controller:
    def __init__(self, board: "Any", config: dict) -> None:
        if board.NAME != "pyboard":
            raise ValueError("a controller must be a Pyboard: an MCP2515 cannot hold a round's frames")
        chosen = settings.complete(config["controller"])
        self.joint: "Joint | None" = None  # noqa: UP037
        if chosen:
            from limbfw.drivers.bench_motor import BenchMotor

            self._motor = BenchMotor(board.bench())
            self.joint = Joint(self._motor, chosen)
            self._followed = settings.ANGLES.index(chosen["angle"])
        classifier = modes.load()
        self.legs = (Leg(classifier, True), Leg(classifier, False))
        self.port = board.open_can(config, frames.HEARS)
        self._panel = Panel(board)
        self._due_us = ticks_us()
        self._heard_us = [self._due_us] * 4  # each leg's last fresh record, then its last angles
        self._fresh = 0  # a mask of those four
        self._hub_tick = self._asked_tick = self._steps = self._blocked_ticks = 0
        self._angle_frames = [0, 0]
        self._angles = array("h", (0, 0))
        self._mode = frames.NO_MODE
        self._unsent = 0  # a mask: left leg, right leg, joint
        self._frame = bytearray(8)

    def poll(self) -> int:
        """Returns the microseconds until the next job is due, unless a frame arrives first."""
        port = self.port
        for _ in range(_BURST_FRAMES):
            frame_id = port.receive()
            if frame_id < 0:
                break
            self._hear(frame_id, port.data)
        left_us = ticks_diff(self._due_us, ticks_us())
        if left_us <= 0:
            self._due_us = ticks_add(self._due_us if left_us > -PERIOD_US else ticks_us(), PERIOD_US)
            self._step()
        if self._unsent:
            self._publish()
        return left_us

    def close(self) -> None:
        if self.joint:
            self._motor.close()
        self._panel.show(0, 0)

    def _hear(self, frame_id: int, data: "Any") -> None:
        if frame_id >= protocol.SAMPLE_ID:
            segment = (frame_id & 0xFF) >> 2
            if 1 <= segment <= 6:
                self._hear_sample((segment - 1) // 3, (segment - 1) % 3, frame_id & 3, data)
        elif frame_id == protocol.TICK_ID:
            self._hub_tick = (data[0] | data[1] << 8) & TICK_MASK
            self._asked_tick = protocol.first_wanted(data) & TICK_MASK
        elif frame_id >> 1 == protocol.ANGLES_ID >> 1:
            self._hear_angles(frame_id & 1, data)

    def _hear_sample(self, side: int, place: int, part: int, data: bytearray) -> None:
        leg = self.legs[side]
        phase, strides = leg.phase, leg.strides
        if leg.hear(place, part, data, self._asked_tick) and ticks_from(leg.tick, self._hub_tick) <= _FRESH_TICKS:
            self._heard_us[side] = ticks_us()
            self._fresh |= 1 << side
            if leg.phase != phase:
                self._unsent |= 1 << side
        if leg.strides != strides:
            self._mode = leg.mode

    def _hear_angles(self, side: int, data: bytearray) -> None:
        number = data[0] | data[1] << 8
        passed = number - self._angle_frames[side] & 0xFFFF
        if not passed:
            return
        self._angle_frames[side] = number
        for joint in range(2):
            self._angles[joint] = ((data[4 + 2 * joint] | data[5 + 2 * joint] << 8) ^ 0x8000) - 0x8000
        leg = self.legs[side]
        leg.swings.step(self._angles, passed, self._phase(side), leg.mode)
        self._heard_us[2 + side] = ticks_us()
        self._fresh |= 4 << side

    def _phase(self, side: int) -> int:
        return self.legs[side].phase if self._fresh >> side & 1 else frames.UNKNOWN

    def _reference(self, side: int, joint: int) -> int:
        known = self._phase(side) and self._fresh >> 2 + side & 1
        return self.legs[side].swings.references[joint] if known else ANGLE_MISSING

    def _step(self) -> None:
        now_us = ticks_us()
        for source in range(4):
            if ticks_diff(now_us, self._heard_us[source]) > _FRESH_US:
                self._fresh &= ~(1 << source)
        joint = self.joint
        if joint:
            joint.step(self._reference(self._followed >> 1, self._followed & 1))
        self._steps = (self._steps + 1) % 20
        if self._steps & 1:
            return
        if self._panel.button_changed(1) and self._panel.pressed and joint:
            joint.press()
        # A frame that waits for a bus that is down must not go out later, and pass for the present.
        self._blocked_ticks = 0 if self.port.room() else self._blocked_ticks + 1
        if self._blocked_ticks >= _BLOCKED_TICKS:
            self._blocked_ticks = 0
            drop_unsent(self.port)
        self._unsent = _EVERY_FRAME
        if not self._steps:
            tripped = joint and joint.state >= frames.ENCODER_LOST
            self._panel.show(STEADY if self._fresh & 3 else SLOW, problems.SENSOR if tripped else 0)

    def _publish(self) -> None:
        frame = self._frame
        for index in range(3):
            if self._unsent >> index & 1 and self.port.room():
                self._unsent ^= 1 << index
                if index < 2:
                    self._pack_leg(index)
                else:
                    self._pack_joint()
                self.port.send(frames.LEG_ID + index, frame)

    def _pack_leg(self, side: int) -> None:
        leg, phase = self.legs[side], self._phase(side)
        foreseen = leg.swings.foreseen and phase and self._fresh >> 2 + side & 1
        self._put(0, leg.tick)
        self._frame[2] = phase | (frames.FORESEEN if foreseen else 0)
        self._frame[3] = leg.mode if phase else frames.NO_MODE
        self._put(4, self._reference(side, 0))
        self._put(6, self._reference(side, 1))

    def _pack_joint(self) -> None:
        joint = self.joint
        self._frame[0] = joint.state if joint else frames.ABSENT
        self._frame[1] = self._mode if self._fresh & 3 else frames.NO_MODE
        self._put(2, joint.target if joint else ANGLE_MISSING)
        self._put(4, joint.angle if joint else ANGLE_MISSING)
        self._put(6, joint.effort if joint else 0)

    def _put(self, byte: int, value: int) -> None:
        self._frame[byte] = value & 0xFF
        self._frame[byte + 1] = value >> 8 & 0xFF
