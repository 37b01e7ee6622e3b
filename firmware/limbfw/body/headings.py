"""When a joint's heading may change, and when it has become uncertain. limbnet.angles._headings is the reference.

Each sensor has a heading of its own, which drifts. A knee or an ankle is a hinge, so its two left axes show that drift
whenever they are level. A hip shows it only in walking, and is otherwise held. Nothing here allocates; each frame
reviews one segment, so that each is seen every 80 ms.
"""

from array import array

from micropython import const

from limbfw import events
from limbfw.body import joints
from limbfw.body.joints import BIAS, DOUBT, GAIN, HEADING, HIPS, MOST_DOUBT, POSE, RATE, UP, ZERO

_TYPING = const(False)
if _TYPING:
    from typing import Iterator  # noqa: UP035

# The rest of a segment's row, from joints.SPARE on. No kernel loads these, so they are signed.
_SWINGING = const(47)  # reviews left in which it counts as swinging
_EARLIER_POSE = const(48)  # 4: its pose 1.28 s ago
_DRIFT = const(52)  # how far its heading has turned since, radians, Q14; or _MOVED

_FLEXION_OFFSETS = b"\0\x02\x0b\x0e\x11\x1a\x1d"  # by segment, where `vectors` has the one of the joint above it

_SWINGING_GAIN = const(164)  # Q15: 2 s
_RESTING_GAIN = const(32)  # 10 s
_LAST_RESORT_GAIN = const(8)  # 40 s
_SWINGING_RATE = const(61)  # 30 °/s
_SWINGING_REVIEWS = const(13)  # 1 s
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


def reviews(rows: list, vectors: array, masks: array) -> "Iterator[int]":
    """Each step reviews one segment, and yields the event, if any, times 8, plus its segment.

    `masks` holds the segments that are present and the joints that are known, at each step.
    """
    follow_turns = joints.follow_turns
    frame = uncertain = stepping = since_step = event = 0
    while True:
        yield event
        event = 0
        frame = frame + 1 & 127
        segment = frame & 7
        if segment == 7:
            step = _is_step(rows, masks[0])
            stepping += 4096 * step - stepping >> 5
            since_step = 0 if step else since_step + (since_step < _STEP_REVIEWS)
            continue
        row = rows[segment]
        swinging = row[_SWINGING]
        if not BIAS - _SWINGING_RATE <= row[RATE + 1] <= BIAS + _SWINGING_RATE:
            swinging = row[_SWINGING] = _SWINGING_REVIEWS
        elif swinging:
            swinging = row[_SWINGING] = swinging - 1
        if frame < 8:
            _measure_drift(row)
        if not segment:
            continue

        hip = HIPS >> segment & 1
        upper = rows[0 if hip else segment - 1]
        known = masks[1] >> segment & 1
        if frame < 8:
            _remove_drift(upper, row)
        change = follow_turns(row, upper, known)
        if change:
            vectors[_FLEXION_OFFSETS[segment]] += change if segment % 3 == 2 else -change

        doubt = row[DOUBT]
        if hip and stepping > _WALKING and since_step < _STEP_REVIEWS:
            row[GAIN] = _SWINGING_GAIN
            doubt -= doubt // 25 * known
        elif hip or not BIAS - _STEEP <= row[UP + 1] <= BIAS + _STEEP:
            moving = upper[_DRIFT] == _MOVED or row[_DRIFT] == _MOVED
            if hip:
                # Rather than run away in an hour without a step, a heading that nobody trusts creeps back to neutral.
                row[GAIN] = _LAST_RESORT_GAIN if moving and doubt == MOST_DOUBT else 0
            doubt += moving * _DRIFT_A_REVIEW
        else:
            doubt = 0
        if not hip:
            row[GAIN] = _SWINGING_GAIN if swinging or upper[_SWINGING] else _RESTING_GAIN
        row[DOUBT] = doubt if doubt < MOST_DOUBT else MOST_DOUBT

        was = uncertain >> segment & 1
        if known and (doubt < _CERTAIN if was else doubt > _UNCERTAIN):
            uncertain ^= 1 << segment
            event = events.HEADING_UNCERTAIN + was << 3 | segment


def _is_step(rows: list, present: int) -> bool:
    """Upright thighs that swing against each other; or a lone one that swings behind the hip. No squat does."""
    thigh = rows[1 if present & 2 else 4]
    rate = thigh[RATE + 1] - BIAS
    if present & HIPS == HIPS:
        step = rate * (rows[4][RATE + 1] - BIAS) < -_STEPPING_RATE * _STEPPING_RATE
    else:
        step = present & HIPS != 0 and abs(rate) > _STEPPING_RATE and thigh[UP] < BIAS + _BEHIND
    return step and thigh[UP + 2] > BIAS + _UPRIGHT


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
