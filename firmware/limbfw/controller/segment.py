"""One segment as the controller sees it: its records, and its own axes, found from the first step on.

The hub's alignment cannot serve: it is not on the bus, and it is complete only after several strides.
"""

from array import array

from micropython import const

from limbfw.controller.history import ACC, GYR, entry_of, new_history
from limbfw.controller.vectors import ONE, along, set_cross, set_unit, size

_MOVING = const(410)  # 25 deg/s
_UP_TICKS = const(96)  # how many still records "up" is averaged over
_EAGER_TICKS = const(32)  # after so many, a share of the ticks is enough to follow an axis
_AXIS_MEMORY = const(8)  # 2**8 records
_SIDE_MEMORY = const(10)
_MOST_VOTES = const(12)


class Segment:
    """`forward`, `left` and `up` are unit vectors in the sensor's axes. A positive pitch tips the toes down."""

    def __init__(self) -> None:
        self.history = new_history()
        self.tick = self.entry = self.pitch_rate = 0
        self.heard = self.moving = False
        self.acc = array("h", (0, 0, 0))
        self.gyr = array("h", (0, 0, 0))
        self.forward = array("h", (0, 0, 0))
        self.left = array("h", (0, 0, 0))
        self.up = array("h", (0, 0, ONE))
        self._gravity = [0, 0, 0]  # counts, Q8
        self._scatter = [0] * 9  # of the rate, less its part about `up`
        self._scratch = [0, 0, 0]
        self.forget()

    def forget(self) -> None:
        """A new session: the sensor may have been strapped on anew."""
        for index in range(9):
            self._scatter[index] = 0
        # No sensor is worn with its hinge at right angles to all of this.
        self.left[0], self.left[1], self.left[2] = 5000, 12000, 9972
        self._still_ticks = self._moved_ticks = self._evidence = 0

    def take(self, tick: int) -> None:
        self.tick = tick
        self.heard = True
        self.entry = entry = entry_of(tick)
        for axis in range(3):
            self.acc[axis] = self.history[entry + ACC + axis]
            self.gyr[axis] = self.history[entry + GYR + axis]
        self.moving = size(self.gyr) > _MOVING
        if not self._still_ticks:
            self.learn_up()
        if self.moving and (self._moved_ticks < _EAGER_TICKS or not tick & 7):
            self._moved_ticks = min(self._moved_ticks + 1, _EAGER_TICKS)
            self._learn_hinge()
        self.pitch_rate = along(self.gyr, self.left)

    def learn_up(self) -> None:
        """Call while the segment is as it is in standing."""
        if self._still_ticks >= _EAGER_TICKS and self.tick & 3:
            return
        self._still_ticks = min(self._still_ticks + 1, _UP_TICKS)
        for axis in range(3):
            self._gravity[axis] += ((self.acc[axis] << 8) - self._gravity[axis]) // self._still_ticks
            self._scratch[axis] = self._gravity[axis]
        set_unit(self.up, self._scratch)

    def vote_on_side(self, votes: int) -> None:
        """For `left` pointing left, or if negative against. Only the last few count."""
        self._weigh_side(min(self._evidence + votes, _MOST_VOTES))

    def weigh_side_by_swing(self) -> None:
        """For a shank or thigh, whose forward swing is quicker than its way back."""
        if self.moving:
            rate = self.pitch_rate >> 7
            self._weigh_side(self._evidence - (self._evidence >> _SIDE_MEMORY) - rate * abs(rate))

    def _weigh_side(self, evidence: int) -> None:
        self._evidence = abs(evidence)
        if evidence < 0:
            self.pitch_rate = -self.pitch_rate
            for axis in range(3):
                self.left[axis] = -self.left[axis]

    def square_up(self) -> None:
        set_cross(self.forward, self.left, self.up)

    def _learn_hinge(self) -> None:
        """`left` is the level axis with the most turning about it: one round of power iteration a call."""
        rate, scatter = self._scratch, self._scatter
        turning = along(self.gyr, self.up)
        for axis in range(3):
            rate[axis] = self.gyr[axis] - (turning * self.up[axis] >> 14) >> 5  # under 1800
        for index in range(9):
            scatter[index] += (rate[index // 3] * rate[index % 3] >> 3) - (scatter[index] >> _AXIS_MEMORY)
        shrink = (scatter[0] + scatter[4] + scatter[8] >> 14) + 1
        for row in range(3):
            rate[row] = 0
            for column in range(3):
                rate[row] += scatter[3 * row + column] // shrink * self.left[column] >> 14
        tilt = along(rate, self.up)
        for axis in range(3):
            rate[axis] -= tilt * self.up[axis] >> 14
        set_unit(self.left, rate)
