"""The default filter in floating point. limbfw.fusion.madgwick has the same steps."""

from math import radians

from .algebra import (
    ACC_PER_G,
    GYR_PER_RAD_S,
    add,
    clamp,
    cross,
    dot,
    from_turn,
    largest,
    measured_attitude,
    multiply,
    normalise,
    rotate,
    towards,
)
from .compass import Compass

MEMORY_S = 4.0
FALLING_G = 0.25
AXES_TIME_S = 1.5
FIRST_BIAS_TIME_S = 10.0
RESTED_BIAS_TIME_S = 40.0
LAST_BIAS_TIME_S = 100.0
STEPS_LIMIT_RAD = radians(0.7)
BIAS_LIMIT_RAD_S = radians(3.9)

REST_RATE_RAD_S = radians(6)
REST_ACC_G = 1.25
REST_ACC_CHANGE_G = 0.02
REST_BIAS_LIMIT_RAD_S = radians(3)
LARGE_CHANGE_RAD_S = radians(0.6)
SLOW_TURN_RAD_S = radians(0.15)
SHORT_REST_S = 1.2
GOOD_REST_S = 5.0
LONG_REST_S = 15.0

LARGEST_BIAS_RAD_S = radians(21)
STEADY_CHANGE_RAD_S = radians(1.5)
UNSHOWN_TURN_G = 0.004

_NOTHING = [0.0, 0.0, 0.0]
_SENSOR_AXES = ([1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0])


class Madgwick:
    def __init__(self, period_s: float, compass: "Compass | None" = None) -> None:
        self.period_s = period_s
        self.block_s = 64 * period_s
        self.compass = compass
        self.started = False
        self.quat = self.midway = [1.0, 0.0, 0.0, 0.0]
        self.bias = self.rest_mean = self.rest_bias = self.large_bias = self.steady_rate = _NOTHING
        self.steady_blocks = 0
        self.bias_time_s = FIRST_BIAS_TIME_S
        self.best_rest_s = 0.0

    def _start(self, acc: list) -> None:
        self.started = True
        self.quat = measured_attitude(acc)
        self.memory = self.rest_blocks = 0
        self.adopting = False
        self.acc_four = self.acc_mean = self.earth_mean = _NOTHING
        self.stages, self.axes, self.slow_axes = [_NOTHING] * 3, [_NOTHING] * 3, [_NOTHING] * 3
        self._begin_block()

    def _begin_block(self) -> None:
        self.samples = 0
        self.bias = add(self.large_bias, clamp(self._less_large_bias(self.bias), BIAS_LIMIT_RAD_S))
        self.last_acc_mean = self.acc_mean
        self.acc_mean = self.gyr_mean = self.steps = _NOTHING

    def update(self, sample: list) -> None:
        acc = [sample[axis] / ACC_PER_G for axis in (0, 1, 2)]
        gyr = [sample[axis] / GYR_PER_RAD_S for axis in (3, 4, 5)]
        if not self.started:
            self._start(acc)
            return
        self.samples += 1
        self._integrate(add(gyr, self.bias, -1.0))
        self.acc_four = add(self.acc_four, acc)
        if self.samples % 4 == 2:
            self.midway = self.quat
        if self.samples % 4 == 0:
            self._acceleration_to_earth_axes(gyr)
        if self.samples % 16 == 0:
            self._low_pass_gravity()
            self._correct(self._step())
        if self.samples == 64:
            if not self.best_rest_s:
                self._find_large_bias()
            self._learn_bias_in_motion(weight=self._follow_axes())
            self._learn_bias_at_rest(self._average_at_rest() if self._detect_rest() else 0.0)
            self._begin_block()

    def correct_heading(self, field: list) -> None:
        reading = self.compass.correct_iron(field) if self.compass else None
        if self.compass and reading and self.started:
            turn = from_turn([0.0, 0.0, self.compass.heading_step(self.quat, reading, self.rest_blocks > 0)])
            self.quat = multiply(turn, self.quat)
            self.earth_mean, self.steps = rotate(turn, self.earth_mean), rotate(turn, self.steps)
            for vectors in (self.stages, self.axes, self.slow_axes):
                vectors[:] = [rotate(turn, vector) for vector in vectors]

    def _integrate(self, rate: list) -> None:
        self.quat = multiply(self.quat, from_turn([part * self.period_s for part in rate]))

    def _acceleration_to_earth_axes(self, gyr: list) -> None:
        self.earth_mean = add(self.earth_mean, rotate(self.midway, self.acc_four), 1 / 16)
        self.acc_mean = add(self.acc_mean, self.acc_four, 1 / 64)
        self.gyr_mean = add(self.gyr_mean, gyr, 1 / 16)
        self.acc_four = _NOTHING

    def _low_pass_gravity(self) -> None:
        """While the memory grows, this weights time t of T by (t (T - t))^2: a parabola fitted to position."""
        full_memory = round(MEMORY_S / (16 * self.period_s))
        self.memory = min(self.memory + 1, full_memory)
        self.growing = self.memory < full_memory
        value, self.earth_mean = self.earth_mean, _NOTHING
        for stage, order in enumerate((3, 4, 5)):
            value = self.stages[stage] = towards(self.stages[stage], value, order / (self.memory + order - 1))

    def _step(self) -> list:
        """Low-passed gravity crossed with "up", normalised: the whole error, up to a quarter of a radian."""
        x, y, z = self.stages[2]
        if z < 0:
            x += z if x < 0 else -z
        length = max(z, 4 * (abs(x) + abs(y)), FALLING_G)
        return [y / length, -x / length, 0.0]

    def _correct(self, step: list) -> None:
        self.steps = add(self.steps, step)
        self.quat = normalise(multiply([1.0, step[0] / 2, step[1] / 2, 0.0], self.quat))
        self.stages = [add(stage, cross(step, stage)) for stage in self.stages]

    def _follow_axes(self) -> float:
        """Low-pass the sensor's axes twice. Returns a weight: 1 in turns of up to 11 deg/s, 0 from about 16."""
        parting = steady = 0.0
        for index, axis in enumerate(_SENSOR_AXES):
            level = rotate(self.quat, axis)[:2] + [0.0]
            once = self.axes[index] = towards(self.axes[index], level, self.block_s / AXES_TIME_S)
            twice = self.slow_axes[index] = towards(self.slow_axes[index], once, self.block_s / AXES_TIME_S)
            gap = add(once, twice, -1.0)
            parting += dot(gap, gap)
            steady += dot(twice, twice)
        return min(max(2 - 12 * parting / steady, 0.0), 1.0)

    def _learn_bias_in_motion(self, weight: float) -> None:
        if self.growing:
            return
        if self.bias_time_s < LAST_BIAS_TIME_S:
            self.bias_time_s += weight * self.block_s / 2
        share = weight * STEPS_LIMIT_RAD / max(abs(self.steps[0]) + abs(self.steps[1]), STEPS_LIMIT_RAD)
        self.bias = add(self.bias, [dot(axis, self.steps) for axis in self.slow_axes], -share / self.bias_time_s)

    def _less_large_bias(self, rate: list) -> list:
        return add(rate, self.large_bias, -1.0)

    def _gravity_holds(self) -> bool:
        moved = add(self.acc_mean, self.last_acc_mean, -1.0)
        return largest(self.acc_mean) <= REST_ACC_G and largest(moved) <= REST_ACC_CHANGE_G

    def _find_large_bias(self) -> None:
        """A steady rate that is too high for rest, and that gravity does not show, is an uncalibrated gyro's."""
        rate, moved = self.gyr_mean, add(self.acc_mean, self.last_acc_mean, -1.0)
        steady = (
            self._gravity_holds()
            and largest(rate) <= LARGEST_BIAS_RAD_S
            and largest(self._less_large_bias(rate)) > REST_BIAS_LIMIT_RAD_S
            and largest(add(rate, self.steady_rate, -1.0)) <= STEADY_CHANGE_RAD_S
            and largest(add(moved, cross(self.acc_mean, rate), -self.block_s)) > UNSHOWN_TURN_G
        )
        self.steady_rate = rate
        self.steady_blocks = self.steady_blocks + 1 if steady else 0
        if self.steady_blocks == 2:
            self.bias = self.large_bias = rate
            self.memory = 0

    def _detect_rest(self) -> bool:
        resting = self._gravity_holds() and largest(self._less_large_bias(self.gyr_mean)) <= REST_RATE_RAD_S
        self.rest_blocks = self.rest_blocks + 1 if resting else 0
        return resting

    def _average_at_rest(self) -> float:
        """Returns how long the rest has lasted, or 0 if its rate is too high to be bias."""
        blocks = self.rest_blocks
        rate = add(self.gyr_mean, cross(self.acc_mean, self.last_acc_mean), -1 / self.block_s)
        # Two growing averages weight time t of T by t (T - t): the slope of a line fitted to the angle.
        self.rest_mean = towards(self.rest_mean, rate, 2 / (blocks + 1))
        self.rest_bias = towards(self.rest_bias, self.rest_mean, 3 / (blocks + 2))
        if blocks * self.block_s >= LONG_REST_S:
            self.rest_blocks = 0
        return blocks * self.block_s if largest(self._less_large_bias(self.rest_bias)) <= REST_BIAS_LIMIT_RAD_S else 0.0

    def _learn_bias_at_rest(self, rest_s: float) -> None:
        change = largest(add(self.rest_bias, self.bias, -1.0))
        if change > LARGE_CHANGE_RAD_S:
            needed_s = min(2 * self.best_rest_s, LONG_REST_S)
        else:
            needed_s = min(self.best_rest_s, GOOD_REST_S)
        adopt = False
        if rest_s > SHORT_REST_S and (self.adopting or rest_s >= needed_s):
            adopt = self.adopting or change > SLOW_TURN_RAD_S
            self.best_rest_s = max(self.best_rest_s, rest_s)
            self.bias_time_s = max(self.bias_time_s, RESTED_BIAS_TIME_S)
        if adopt:
            self.bias = self.rest_bias
        self.adopting = adopt and rest_s < GOOD_REST_S
