"""A PI loop that makes a bench joint follow a reference, and every reason to let go of it.

For a bench, never for a person. Angles are in 0.01 degrees, and effort is a signed share of full drive.
"""

from micropython import const

from limbfw.controller.frames import DRIVING, ENCODER_LOST, LOOP_STOPPED, OUT_OF_RANGE, RELEASED, STALE_DATA
from limbfw.model import ANGLE_MISSING

_TYPING = const(False)
if _TYPING:
    from limbfw.drivers.bench_motor import BenchMotor

PERIOD_US = const(5000)

_FULL = const(1 << 22)  # effort
_MARGIN = const(500)  # the target stays this far within the limits, to leave room for overshoot
_FASTEST_STEP = const(250)  # 500 deg/s
_JOINING_STEP = const(50)  # 100 deg/s, until the target has caught up with the reference
_LARGEST_ERROR = const(9000)
_STUCK_ERROR = const(300)
_STUCK_STEPS = const(6)
_ARMED = (DRIVING, STALE_DATA)


class Joint:
    def __init__(self, motor: "BenchMotor", settings: dict) -> None:
        self.state = RELEASED
        self.angle = self.target = ANGLE_MISSING
        self.effort = 0  # in 1/1000
        self._motor = motor
        self._least, self._most = round(100 * settings["least_deg"]), round(100 * settings["most_deg"])
        self._most_effort = round(_FULL * settings["most_effort"])
        self._gain = round(_FULL * settings["gain_per_deg"] / 100)
        self._integral_gain = round(_FULL * settings["integral_per_deg_s"] / 100 * PERIOD_US / 1e6)
        self._angle_per_count = round(100 * 4096 / settings["counts_per_deg"])  # Q12
        self._most_counts = round(400 * abs(settings["counts_per_deg"]))
        self._counts = self._integral = self._idle_steps = 0
        self._homed = self._joined = False

    def press(self) -> None:
        """The button lets go of an armed joint. It arms any other, taking the place where it rests for 0 degrees."""
        if self.state in _ARMED:
            self.release(RELEASED)
            return
        self._motor.take_counts()
        self._motor.tripped = False
        self._counts = 0
        self._homed = True
        self.state = STALE_DATA

    def release(self, reason: int) -> None:
        self._motor.release()
        self.state = reason
        self.target = ANGLE_MISSING
        self.effort = 0

    def step(self, reference: int) -> None:
        """Call every PERIOD_US, with ANGLE_MISSING unless the reference is fresh."""
        moved = self._measure()
        if self.state not in _ARMED:
            return
        if self._motor.tripped:
            self.release(LOOP_STOPPED)
        elif not self._homed:
            self.release(ENCODER_LOST)
        elif not self._least <= self.angle <= self._most:
            self.release(OUT_OF_RANGE)
        elif reference == ANGLE_MISSING:
            self.release(STALE_DATA)
        else:
            self._aim(min(max(reference, self._least + _MARGIN), self._most - _MARGIN))
            error = min(max(self.target - self.angle, -_LARGEST_ERROR), _LARGEST_ERROR)
            # A joint that is pushed and gives no count has lost its encoder, or is jammed.
            self._idle_steps = 0 if moved else self._idle_steps + 1
            if self._idle_steps >= _STUCK_STEPS and abs(error) > _STUCK_ERROR:
                self._homed = False
                self.release(ENCODER_LOST)
            else:
                self._drive(error)

    def _measure(self) -> bool:
        moved = self._motor.take_counts()
        self._counts = min(max(self._counts + moved, -self._most_counts), self._most_counts)
        self._homed = self._homed and self._motor.encoder_plugged()
        angle = self._counts * self._angle_per_count >> 12
        self.angle = min(max(angle, -32767), 32767) if self._homed else ANGLE_MISSING
        return moved != 0

    def _aim(self, reference: int) -> None:
        if self.state != DRIVING:
            self.state = DRIVING
            self.target = self.angle
            self._integral = self._idle_steps = 0
            self._joined = False
        largest = _FASTEST_STEP if self._joined else _JOINING_STEP
        self.target += min(max(reference - self.target, -largest), largest)
        self._joined = self._joined or self.target == reference
        self._idle_steps = min(self._idle_steps, _STUCK_STEPS)

    def _drive(self, error: int) -> None:
        most = self._most_effort
        proportional = self._gain * error
        # Anti-windup: the integral stands still while it could only push further into the limit.
        wanted = proportional + self._integral
        if abs(wanted) < most or (wanted > 0) != (error > 0):
            self._integral = min(max(self._integral + self._integral_gain * error, -most), most)
        self.effort = min(max(proportional + self._integral, -most), most) * 125 // (_FULL >> 3)
        self._motor.drive(self.effort)
