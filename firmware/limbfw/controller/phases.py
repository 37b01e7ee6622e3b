"""The ring of gait phases, from a foot's motion, a shank's, or the forces under a foot. None looks ahead.

Each has `phase`, and `step(ticks)`, to call when its segment has taken a record that many ticks after the last.
Rates are in gyro counts, 16.4 to a degree a second.
"""

from array import array

from micropython import const

from limbfw.controller.frames import CONTACT, FOOT_FLAT, HEEL_OFF, SWING, UNKNOWN
from limbfw.controller.history import ANALOGUE, level_part
from limbfw.controller.segment import Segment
from limbfw.controller.vectors import root

_RISING = const(410)  # 25 deg/s: the heel is coming up
_SWINGING = const(-490)  # 30 deg/s forwards
_PUSHING = const(820)  # 50 deg/s
_SLAPPING = const(1640)  # 100 deg/s: the sole is coming down
_TIPPED = const(8200)  # 5 degrees, as a sum of rates
_SHORTEST_SWING_TICKS = const(10)
_LONGEST_LANDING_TICKS = const(25)
_LONGEST_SWING_TICKS = const(300)

# Speeds are sums over ticks of half an acceleration count: 10,440 to a metre a second.
_CREEPING = const(1040)
_TRAVELLING = const(2090)
_FASTEST = const(120_000)
_JOLT = const(1000)  # 0.6 m/s2, as a level acceleration, Q4

_SHANK_LANDING_TICKS = const(15)
_FIRST_PUSH_OFF = const(1640)  # 100 deg/s

_LEAST_FORCE_RANGE = const(4000)  # 0.4 V
_NOT_YET_FLAT = (SWING, CONTACT)


class _Ring:
    def __init__(self, segment: Segment) -> None:
        self._segment = segment
        self.restart()

    def restart(self) -> None:
        self._enter(UNKNOWN)

    def _enter(self, phase: int) -> None:
        self.phase = phase
        self._ticks = self._calm_ticks = self._peak = self._trough = 0

    def _follow(self, ticks: int) -> int:
        """Keep the phase's age and its extremes of the pitch rate, and return that rate."""
        rate = self._segment.pitch_rate
        self._ticks = min(self._ticks + ticks, 0xFFFF)
        self._calm_ticks = 0 if self._segment.moving else min(self._calm_ticks + ticks, 0xFFFF)
        self._peak = max(self._peak, rate)
        self._trough = min(self._trough, rate)
        return rate

    def _pushed_off(self, rate: int) -> bool:
        """The toes leave as the push-off's rotation collapses."""
        return 5 * rate <= 4 * self._peak

    def _swung_back(self, rate: int) -> bool:
        """The heel lands a little after the forward swing has reversed."""
        return self._trough < _SWINGING and 4 * rate > -self._trough


class FootPhases(_Ring):
    """The foot's speed over the ground, counted from each stance, tells a step from a foot that only rocks."""

    def __init__(self, segment: Segment) -> None:
        self._level = array("h", (0, 0))
        self._velocity = [0, 0]
        # The level acceleration, Q4: lately, and in stance, where an error of tilt makes it read more than nothing.
        self._recent = [0, 0]
        self._resting = [0, 0]
        self._top_speed = self._steady_ticks = self._tipped = self._votes_due = 0
        super().__init__(segment)

    def step(self, ticks: int) -> None:
        speed = self._speed(ticks)
        self._find_side(speed)
        rate = self._follow(ticks)
        phase = self.phase
        if phase == FOOT_FLAT:
            if rate > _RISING or speed > _CREEPING:
                self._enter(HEEL_OFF)
            elif self._calm_ticks:
                self._segment.learn_up()
        elif phase == HEEL_OFF:
            if self._calm_ticks >= 10 and self._steady_ticks >= 5:
                self._settle()
            elif speed > _TRAVELLING and self._left_ground(rate):
                self._top_speed = speed
                self._enter(SWING)
        elif phase == SWING:
            self._top_speed = max(self._top_speed, speed)
            if self._ticks >= _SHORTEST_SWING_TICKS and self._landed(rate, speed):
                self._enter(CONTACT)
        elif abs(rate) < _RISING and self._steady_ticks >= 4 and self._ticks >= 8:
            self._settle()
        elif phase == CONTACT and self._ticks >= (12 if self._calm_ticks >= 4 else _LONGEST_LANDING_TICKS):
            self._enter(FOOT_FLAT)

    def _settle(self) -> None:
        for axis in range(2):
            self._resting[axis] = self._recent[axis]
            self._velocity[axis] = 0
        self._enter(FOOT_FLAT)

    def _left_ground(self, rate: int) -> bool:
        """A foot that is lifted flat has no push-off to speak of."""
        return self._pushed_off(rate) and (self._peak > _PUSHING or self._steady_ticks < 5 or rate < -_RISING)

    def _landed(self, rate: int, speed: int) -> bool:
        if self._swung_back(rate):
            # A drooping foot tips down in mid-swing too, but gently. A sharp reversal needs no speed to confirm it.
            sharp = rate > _SLAPPING and self._trough < -_SLAPPING and self._ticks > 25
            if sharp or 10 * speed < 6 * self._top_speed:
                return True
        # A foot that is put down flat only stops.
        if 5 * speed < self._top_speed and 10 * rate > self._trough:
            return True
        calm_enough = 8 if 4 * speed < 3 * self._top_speed else 12
        return self._calm_ticks >= calm_enough or self._ticks > _LONGEST_SWING_TICKS

    def _speed(self, ticks: int) -> int:
        segment, level, velocity = self._segment, self._level, self._velocity
        phase = self.phase
        level_part(level, segment.history, segment.entry, segment.acc)
        jolt = 0
        for axis in range(2):
            change = (level[axis] << 4) - self._recent[axis]
            self._recent[axis] += change >> 2
            jolt += abs(change)
            surge = level[axis] - (self._resting[axis] + 8 >> 4)
            moved = min(max(velocity[axis] + surge * ticks, -_FASTEST), _FASTEST)
            if phase == FOOT_FLAT:
                self._resting[axis] += surge if self._calm_ticks else 0
                moved -= moved >> 3
            elif phase == HEEL_OFF:
                moved -= moved >> 5
            elif phase != SWING:
                moved = 0
            velocity[axis] = moved
        self._steady_ticks = min(self._steady_ticks + 1, 0xFF) if jolt < _JOLT else 0
        east, north = velocity[0] >> 3, velocity[1] >> 3
        return root(east * east + north * north) << 3

    def _find_side(self, speed: int) -> None:
        """Each move from rest has two votes on which way is left: the heel rises first, and the foot goes forwards."""
        segment = self._segment
        if self.phase == FOOT_FLAT and self._calm_ticks >= 3:
            self._tipped, self._votes_due = 0, 3
        if self._votes_due & 1:
            self._tipped += segment.pitch_rate
            if abs(self._tipped) > _TIPPED:
                self._votes_due ^= 1
                segment.vote_on_side(2 if self._tipped > 0 else -2)
        if self._votes_due & 2 and speed > 2 * _TRAVELLING:
            self._votes_due ^= 2
            left = self._level
            level_part(left, segment.history, segment.entry, segment.left)
            ahead = (self._velocity[0] >> 4) * left[1] - (self._velocity[1] >> 4) * left[0]
            segment.vote_on_side(3 if ahead > 0 else -3)


class ShankPhases(_Ring):
    """A shank never rests, so its push-off is told from mid-stance by the last one's size and time."""

    def restart(self) -> None:
        super().restart()
        self._push_off = _FIRST_PUSH_OFF
        self._flat_ticks = 0

    def step(self, ticks: int) -> None:
        rate = self._follow(ticks)
        phase = self.phase
        if phase == SWING:
            if self._swung_back(rate) or (self._trough < _SWINGING and self._calm_ticks >= 10):
                self._enter(CONTACT)
            elif self._ticks > (_LONGEST_SWING_TICKS if self._trough < _SWINGING else 30):
                self._enter(FOOT_FLAT)
        elif phase == HEEL_OFF:
            if self._pushed_off(rate):
                self._push_off = self._peak
                self._enter(SWING)
        elif phase == FOOT_FLAT:
            due = 2 * self._ticks > self._flat_ticks
            if rate < _SWINGING and self._ticks > 10:
                # The push-off went unseen, so look for a weaker and earlier one next time.
                self._push_off -= self._push_off >> 2
                self._flat_ticks = min(self._ticks, 100) >> 1
                self._enter(SWING)
            elif due and rate > _RISING and 10 * rate > 7 * self._push_off:
                self._flat_ticks = min(self._ticks, 100)
                self._enter(HEEL_OFF)
        elif self._ticks >= _SHANK_LANDING_TICKS and (phase == CONTACT or rate >= _SWINGING):
            self._enter(FOOT_FLAT)


class ForcePhases(_Ring):
    """A resistor is loaded above a share of the range that it has lately shown, which a tight shoe does not upset."""

    def __init__(self, segment: Segment) -> None:
        self._lowest = [0, 0]  # Q8
        self._highest = [0, 0]
        super().__init__(segment)

    def restart(self) -> None:
        super().restart()
        self._known = self._loaded = 0  # masks: 1 heel, 2 forefoot

    def step(self, ticks: int) -> None:
        for place in range(2):
            self._weigh(place, self._segment.history[self._segment.entry + ANALOGUE + place] << 8)
        if self._loaded == 3:
            self.phase = FOOT_FLAT
        elif not self._loaded:
            self.phase = SWING
        elif self.phase in _NOT_YET_FLAT:
            self.phase = CONTACT
        else:
            self.phase = HEEL_OFF if self._loaded == 2 else FOOT_FLAT

    def _weigh(self, place: int, force: int) -> None:
        bit = 1 << place
        if not self._known & bit:
            self._known |= bit
            self._lowest[place], self._highest[place] = 0, force
        # The extremes fade in about 10 s. In a long stand the range closes, and the last answer holds.
        lowest = self._lowest[place] = min(force, self._lowest[place] + (force - self._lowest[place] >> 10))
        highest = self._highest[place] = max(force, self._highest[place] - (self._highest[place] - force >> 10))
        if highest - lowest > _LEAST_FORCE_RANGE << 8:
            if 4 * (force - lowest) > highest - lowest:
                self._loaded |= bit
            elif 6 * (force - lowest) < highest - lowest:
                self._loaded &= ~bit
