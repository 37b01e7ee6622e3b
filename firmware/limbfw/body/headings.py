"""When a joint's heading may change, and when it has become uncertain. limbnet.angles._headings is the reference.

Each sensor has a heading of its own, which drifts. A knee or an ankle is a hinge, so its two left axes show that drift
whenever they are level. A hip shows it only in walking, and is otherwise held. Nothing here allocates; each frame
reviews one segment, so that each is seen every 80 ms.
"""

from array import array

from micropython import const

from limbfw import events
from limbfw.body.joints import (
    BIAS,
    DOUBT,
    FACING,
    GAIN,
    HEADING,
    HIPS,
    MOST_DOUBT,
    POSE,
    RATE,
    SURGE,
    SURGE_MASK,
    UP,
    ZERO,
)

# The rest of a segment's row, from joints.SPARE on. No kernel loads these, so they are signed.
_SWINGING = const(38)  # reviews left in which it counts as swinging
_EARLIER_POSE = const(39)  # 4: its pose 1.28 s ago
_DRIFT = const(43)  # how far its heading has turned since, radians, Q14; or _MOVED
_FACED = const(44)  # 4: the upper segment's left axis from above, low-passed once and twice, Q14
_LAST_SURGE = const(48)
_TURNS_SEEN = const(49)  # the weight of what they have shown, Q12
_FITTED_OFFSET = const(50)  # between the joint's two accelerometers, as a tilt: radians, Q19
_OFFSET = const(51)  # the same, low-passed
_CORRECTION = const(52)  # now in the joint's flexion, 0.01°

_SWINGING_GAIN = const(164)  # Q15: 2 s
_RESTING_GAIN = const(32)  # 10 s
_LAST_RESORT_GAIN = const(8)  # 40 s
_SWINGING_RATE = const(61)  # 30 °/s
_STEEP = const(11585)  # sin 45°
_STILL = const(90)  # half of 0.63° in 1.28 s, Q14: 0.5 °/s
_MOVED = const(0x10000)

_DRIFT_A_REVIEW = const(12)  # 0.001°: 0.15 °/s, as is usual between two real sensors in movement
_UNCERTAIN = const(5000)
_CERTAIN = const(3000)

_STEPPING_RATE = const(20)  # 10 °/s
_UPRIGHT = const(9830)  # cos 53°
_BEHIND = const(500)  # sin 2°
_WALKING = const(820)  # Q12: a fifth of the last 2.6 s was stepping
_STEP_REVIEWS = const(10)

_FIRST_TURNS = const(125 << 12)  # so that one turn counts for less than half
_MOST_TURNS = const(2000 << 12)
_MOST_OFFSET = const(46_000)  # 5°


class Headings:
    def __init__(self, rows: list, vectors: array) -> None:
        self.uncertain = 0  # a mask of joints
        self._rows = rows
        self._vectors = vectors
        self._frame = self._stepping = self._since_step = 0

    def review(self, present: int, known: int) -> int:
        """Returns the event, if any, times 8, plus its segment."""
        frame = self._frame = self._frame + 1 & 127
        segment = frame & 7
        if segment == 7:
            self._detect_walking(present)
            return 0
        row = self._rows[segment]
        if abs(row[RATE + 1] - BIAS) > _SWINGING_RATE:
            row[_SWINGING] = 13
        elif row[_SWINGING]:
            row[_SWINGING] -= 1
        if frame < 8:
            _measure_drift(row)
        if not segment:
            return 0

        hip = HIPS >> segment & 1
        upper = self._rows[0 if hip else segment - 1]
        known = known >> segment & 1
        if frame < 8:
            _remove_drift(upper, row)
        change = _follow_turns(upper, row, known)
        if change:
            self._vectors[b"\0\x02\x0b\x0e\x11\x1a\x1d"[segment]] += change if segment % 3 == 2 else -change

        doubt = row[DOUBT]
        moving = (upper[_DRIFT] == _MOVED or row[_DRIFT] == _MOVED) * _DRIFT_A_REVIEW
        if not hip:
            row[GAIN] = _SWINGING_GAIN if upper[_SWINGING] | row[_SWINGING] else _RESTING_GAIN
            doubt = doubt + moving if abs(row[UP + 1] - BIAS) > _STEEP else 0
        elif self._stepping > _WALKING and self._since_step < _STEP_REVIEWS:
            row[GAIN] = _SWINGING_GAIN
            doubt -= doubt // 25 * known
        else:
            # Rather than run away in an hour without a step, a heading that nobody trusts creeps back to neutral.
            row[GAIN] = _LAST_RESORT_GAIN if moving and doubt == MOST_DOUBT else 0
            doubt += moving
        row[DOUBT] = min(doubt, MOST_DOUBT)

        was = self.uncertain >> segment & 1
        if known and (doubt < _CERTAIN if was else doubt > _UNCERTAIN):
            self.uncertain ^= 1 << segment
            return events.HEADING_UNCERTAIN + was << 3 | segment
        return 0

    def _detect_walking(self, present: int) -> None:
        """Upright thighs that swing against each other; or a lone one that swings behind the hip. No squat does."""
        thigh = self._rows[1 if present & 2 else 4]
        rate = thigh[RATE + 1] - BIAS
        if present & HIPS == HIPS:
            step = rate * (self._rows[4][RATE + 1] - BIAS) < -_STEPPING_RATE * _STEPPING_RATE
        else:
            step = present & HIPS != 0 and abs(rate) > _STEPPING_RATE and thigh[UP] < BIAS + _BEHIND
        step = step and thigh[UP + 2] > BIAS + _UPRIGHT
        self._stepping += 4096 * step - self._stepping >> 5
        self._since_step = 0 if step else min(self._since_step + 1, _STEP_REVIEWS)


def _measure_drift(row: memoryview) -> None:
    """What little a resting segment seems to have turned about the vertical is its gyro's drift."""
    change = drift = 0
    for part in range(4):
        now, earlier = row[POSE + part] - BIAS, row[_EARLIER_POSE + part]
        change = max(change, abs(now - earlier))
        # The z part of now times earlier's conjugate.
        drift += (now - earlier) * row[_EARLIER_POSE + 3 - part] * (1 if part > 1 else -1) >> 4
    for part in range(4):
        row[_EARLIER_POSE + part] = row[POSE + part] - BIAS
    row[_DRIFT] = drift + 256 >> 9 if change < _STILL else _MOVED


def _remove_drift(upper: memoryview, row: memoryview) -> None:
    turn = (upper[_DRIFT] != _MOVED) * upper[_DRIFT] - (row[_DRIFT] != _MOVED) * row[_DRIFT]
    # Using the new cosine for the sine keeps the vector's length.
    row[HEADING] -= (row[HEADING + 1] - ZERO >> 14) * turn
    row[HEADING + 1] += (row[HEADING] - ZERO >> 14) * turn


def _follow_turns(upper: memoryview, row: memoryview, known: int) -> int:
    """Learn and undo what an accelerometer's offset does after a turn. Returns the change of that correction, 0.01°.

    The offset tilts a sensor's idea of up, and the stand zeroes that. But the offset turns with the wearer at once,
    and the filter takes seconds to follow. Meanwhile the two segments disagree about their mean acceleration.
    """
    lag = 0  # 1 - the cosine of what the filter has yet to follow
    for part in range(2):
        facing = upper[FACING + part] - BIAS
        slot = _FACED + part
        if not known:
            row[slot] = row[slot + 2] = facing
        row[slot] += (facing - row[slot]) // 20
        row[slot + 2] += (row[slot] - row[slot + 2]) // 20
        lag += (facing - row[slot + 2] >> 4) * facing
    lag = lag + 0x20000 >> 18  # Q6

    surge = row[SURGE] - upper[SURGE]
    if lag > 8:
        # Over 8 frames, at 1024 to a g, this is radians in Q13.
        misfit = (surge - row[_LAST_SURGE] + 0x800000 & SURGE_MASK) - 0x800000 - (row[_FITTED_OFFSET] * lag >> 12)
        row[_TURNS_SEEN] = min(row[_TURNS_SEEN] + lag * lag, _MOST_TURNS)
        fitted = row[_FITTED_OFFSET] + misfit * lag // (row[_TURNS_SEEN] + _FIRST_TURNS >> 12)
        row[_FITTED_OFFSET] = max(-_MOST_OFFSET, min(fitted, _MOST_OFFSET))
    row[_LAST_SURGE] = surge
    # The fit swings with every stride.
    row[_OFFSET] += row[_FITTED_OFFSET] - row[_OFFSET] >> 6
    change = row[_CORRECTION] + row[_OFFSET] * lag // 5856
    row[_CORRECTION] -= change
    return -change
