"""From a stand and a move to each segment's axes. Floating point, outside the sample loop; the host uses it too.

Axes are nine numbers: the segment's forward, left and up directions, each in the sensor's axes. Until the move has
ended they are level: "up" is whatever was up in the starting pose. `reclined` then lays down those that lay.
"""

from math import atan2, cos, pi, sin, sqrt

from micropython import const

from limbfw import events
from limbfw.body.sums import (
    CROSS_POWER,
    ENOUGH_PATH,
    LEAN,
    MOVE_SLOTS,
    PATH,
    POWER,
    SKEW,
    SWAY,
    SWAY_SIZE,
    TRAVEL,
    VAULT,
)

# The segments whose forward axis points up, in each pose.
RECLINED = (0, 0b0010010, 0b1111111)
_SITTING = const(1)
_LYING = const(2)

# What the move says of a segment, if it is no event.
SHOWN = const(0)
NOT_SHOWN = const(1)

# Cosines, in thousandths.
_ASKEW = const(423)  # 65°: honest mountings are up to 55° from their nearest axis
_PELVIS_ASKEW = const(766)  # 40°: further off, the pelvis rolled rather than pitched
_TOED_OUT = const(866)  # 30°
_IN_POSE = const(707)  # 45°
# Of a segment's mean tilt while it turns, which is about half of its largest.
_TILTED = const(995)  # 6°: one that tilted less has not shown its axis
_CLEARLY_TILTED = const(984)  # 10°: more than a pelvis in walking, or a foot in a squat
_CROUCHED = const(940)  # 20°
_LAY_DOWN = const(707)  # 45°

_SMALL_BIAS = const(49)  # 3 °/s
_LEVEL_BIAS = const(20)  # 1.2 °/s
_LEARNING_FRAMES = const(130)

# How clearly a segment swung the way that its joints allow, in hundredths. Walking gives about 50.
_CLEAR = const(8)
_FAINT = const(4)
_STRIDING = const(20)  # a foot's travel in all but the shortest steps
SWAYING = const(30)  # of a pelvis' sideways acceleration that keeps time with the legs; walking gives 40 to 70
_KNEE_LIFTED = const(45)  # more than a seated thigh can be
_HEEL_RAISED = const(25)  # more than toes can be raised
# A pelvis' mean lean backwards, Q10. Some slump as they sit, so it takes a deep one to be sure.
_SLUMPED = const(120)  # 7°
_BOWED = const(300)  # 17°


def _direction(name: str) -> list:
    return [(1.0 if name[0] == "+" else -1.0) if name[1] == axis else 0.0 for axis in "xyz"]


def _dot(a: list, b: list) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: list, b: list) -> list:
    return [a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2] for i in range(3)]


def _unit(vector: list, otherwise: list) -> list:
    length = sqrt(_dot(vector, vector))
    return [part / length for part in vector] if length > 0.01 else otherwise


def from_stand(acc: list, mounting: dict) -> tuple:
    """The axes that gravity and the stated right-pointing axis give, and whether gravity agrees with the stated up."""
    up, right = _direction(mounting["up"]), _direction(mounting["right"])
    forward = _cross(up, right)
    return levelled(forward + _cross(up, forward) + up, acc, 0, 1)


def levelled(axes: list, acc: list, lies: int, segment: int) -> tuple:
    """Level axes as near to these as gravity allows, and whether gravity is about where they would have it."""
    expected = axes[:3] if lies else axes[6:]
    up = _unit(acc, expected)
    credible = 1000 * _dot(up, expected) > _ASKEW
    # A sensor that is upside down still has the same face to the skin: for the pelvis, that is its forward axis.
    left = axes[3:6] if credible or segment or lies else _cross(up, axes[:3])
    forward = _unit(_cross(left, up), []) or _unit(_cross(up, axes[6:]), [])
    return forward + _cross(up, forward) + up, credible


def find_pose(axes: list, accs: list, other: int) -> int:
    """The pose in which thighs and shanks would read this gravity: standing or `other`, which may be 3 for any.

    Returns 3 if none fits. Both lists go by segment, and `accs` may hold None.
    """
    for pose in (0, _SITTING, _LYING):
        fits = not pose or other in (pose, 3)
        # Where there is no shank, the pelvis stands in.
        for segment in (1, 4, 2, 5) if accs[2] or accs[5] else (1, 4, 0):
            at = 0 if RECLINED[pose] >> segment & 1 else 6
            if accs[segment] and 1000 * _dot(_unit(accs[segment], [0, 0, 0]), axes[segment][at : at + 3]) < _IN_POSE:
                fits = False
        if fits:
            return pose
    return 3


def unlearned_bias(rate: list, axes: list, frames: int, filter_kind: str) -> int:
    """The size of a stand's mean rate in 0.1 °/s, if it is a bias that the node's filter will not have learned.

    The default filter learns a small one in any rest, and a large one if gravity shows that it is no turn.
    """
    size = sqrt(_dot(rate, rate))
    level = _cross(rate, axes[6:])
    if frames < _LEARNING_FRAMES:
        learned = size < 3 * _SMALL_BIAS  # so short a stand's sway can pass for that much
    else:
        learned = size < _SMALL_BIAS or (filter_kind == "madgwick" and _dot(level, level) > _LEVEL_BIAS**2)
    return 0 if learned else round(size / 1.64)


def turned(axes: list, angle: float, other: int = 3) -> list:
    """The axes with "forward" turned to the right; or, if `other` is 6, downwards. Radians."""
    axes = list(axes)
    c, s = cos(angle), sin(angle)
    for i in range(3):
        axes[i], axes[i + other] = c * axes[i] - s * axes[i + other], s * axes[i] + c * axes[i + other]
    return axes


def reclined(axes: list, lies: int) -> list:
    return turned(axes, -pi / 2 * lies, 6)


def mean(move: list, segment: int, slot: int, turn: float = 0) -> float:
    """A sum over the segment's path. Of a pair, the part along "forward" turned by `turn`."""
    at = segment * MOVE_SLOTS
    return (move[at + slot] * cos(turn) - move[at + slot + 1] * sin(turn)) / (move[at + PATH] + 1)


def _tilted(move: list, segment: int, cosine: int) -> bool:
    return move[segment * MOVE_SLOTS + PATH] > ENOUGH_PATH and mean(move, segment, LEAN + 2) < 1.024 * cosine


def from_move(move: list, segment: int, credible: int, pose: int, stepping: bool) -> tuple:
    """How far to turn a segment's level axes, and SHOWN, NOT_SHOWN or the event to name.

    `move` holds every segment's sums, without their offset.
    """
    at = segment * MOVE_SLOTS
    power = move[at + POWER] + move[at + POWER + 1] + 1.0
    along, across = power - 2 * move[at + POWER], 2.0 * move[at + CROSS_POWER]
    turn = atan2(across, along) / 2
    # 1/3 if that axis carries twice the power of the other.
    clarity = sqrt(along * along + across * across) / power

    # Squats and sit-to-stands tilt a thigh far, and turn its shank less. A straight leg turns both alike.
    thigh = 4 if segment > 3 or (not move[MOVE_SLOTS + PATH] and not segment) else 1
    shank_path = move[(thigh + 1) * MOVE_SLOTS + PATH]
    shank_share = shank_path / (move[thigh * MOVE_SLOTS + PATH] + 1)
    shank_lay = not pose and _tilted(move, thigh + 1, _LAY_DOWN)
    crouching = not pose and shank_share < 0.8 and _tilted(move, thigh, _CROUCHED) and not shank_lay
    if not segment:
        if clarity < 0.5 or 1000 * cos(turn) < _PELVIS_ASKEW or not _tilted(move, 0, _CLEARLY_TILTED):
            turn = 0
        return _judge_pelvis(move, turn, credible, stepping, crouching)

    foot = not segment % 3
    travel = atan2(-move[at + TRAVEL + 1], move[at + TRAVEL])
    if foot and stepping and clarity < 0.5 and mean(move, segment, TRAVEL, travel) > _FAINT:
        # A foot that is dragged or swung round has no main axis, but it still travels forward.
        if credible and 1000 * cos(travel) > _ASKEW:
            return travel * (1000 * cos(travel) < _TOED_OUT), SHOWN
        if not credible or mean(move, segment, TRAVEL, travel) > _CLEAR:
            return travel, events.MOUNTING_OVERRULED
    if clarity < 0.33 or not _tilted(move, segment, _CLEARLY_TILTED if foot and not stepping else _TILTED):
        # Feet stay down in squats or may drag, and what lies shows its left axis by gravity: none is a mistake.
        if RECLINED[pose] >> segment & 1 or (foot and (stepping or crouching or shank_path > ENOUGH_PATH)):
            return 0, NOT_SHOWN if credible else events.MOUNTED_WRONGLY
        return 0, events.TOO_LITTLE_MOVEMENT

    on_axis = 1000 * cos(turn) > _ASKEW
    as_stated = credible and on_axis
    if credible and shank_lay and not foot:
        # Rolling onto a bed turns a leg about any axis, and so does raising it there.
        return turn * (1000 * cos(turn) > _TOED_OUT), NOT_SHOWN if on_axis else events.MOUNTED_WRONGLY

    # Thighs lean forward of the stand, and shanks and feet back; from sitting it is the other way round.
    # In steps they also travel forward as they swing, and thighs and shanks swing faster forward than back.
    lean = mean(move, segment, LEAN, turn) / (10.24 if (segment == thigh) != (pose == _SITTING) else -10.24)
    swing = (2.5 if foot else 1.2) * mean(move, segment, TRAVEL, turn)
    if not foot:
        swing -= (50 if stepping else 15) * (move[at + SKEW] * sin(turn) + move[at + SKEW + 1] * cos(turn)) / power
    forwards = lean + swing
    # A lunge leans a thigh back, and a seated one may rise or fall.
    excused = segment == thigh and ((pose == _SITTING and lean > -_KNEE_LIFTED) or (stepping and swing > -_CLEAR))
    if as_stated and (forwards > -_FAINT or excused):
        return turn, SHOWN

    # Only some moves can overrule: a leg raise or a side swing would pass for a turned sensor.
    if pose:
        telling = not stepping and (shank_share > 2 if pose == _SITTING else segment == thigh or not on_axis)
    elif foot and not stepping:
        # Under an upright thigh, a foot that turns without its shank is raising its heel.
        alone = move[at + PATH] > 2 * shank_path and not _tilted(move, thigh, _CROUCHED)
        telling = alone and (not on_axis or lean < -_HEEL_RAISED)
    elif stepping:
        # Steps backwards reverse the swing but not the lean, and those of a lunge go both ways.
        telling = not as_stated or (lean < 0 and swing < (-_STRIDING if foot else -_CLEAR))
    else:
        telling = crouching
    clear = abs(forwards) > (_CLEAR if as_stated or foot else _FAINT)
    if credible and not (telling and clear):
        harmless = foot and (not stepping or (on_axis and forwards > -_STRIDING))
        return turn * on_axis, NOT_SHOWN if harmless else events.MOUNTED_WRONGLY
    sure = clear and (telling or pose == _LYING) and not (shank_lay and not foot)
    return turn + pi * (forwards < 0), events.MOUNTING_OVERRULED if sure else events.MOUNTED_WRONGLY


def _judge_pelvis(move: list, turn: float, credible: int, stepping: bool, crouching: bool) -> tuple:
    """In steps a pelvis is pushed towards the swinging leg, and is fastest when lowest. In squats it leans forward."""
    size = move[SWAY_SIZE] + 1
    lean = mean(move, 0, LEAN)
    # Lunges and rising from a chair pass for steps, and may push it any way, but they lean it forward.
    if stepping and 100 * abs(move[SWAY]) > SWAYING * size and (move[SWAY] > 0 or lean > -_SLUMPED):
        if move[SWAY] > 0:
            return turn, SHOWN if credible else events.MOUNTING_OVERRULED
        # Left and right legs that were swapped reverse the push too, but not the rest.
        backwards = move[VAULT] < 0.15 * size
    elif crouching and move[PATH] > ENOUGH_PATH and lean > _SLUMPED:
        backwards = lean > _BOWED
    else:
        return turn, NOT_SHOWN if credible else events.MOUNTED_WRONGLY
    return (turn + pi, events.MOUNTING_OVERRULED) if backwards else (turn, events.MOUNTED_WRONGLY)


def twin_of(segment: int) -> int:
    return (segment + 2) % 6 + 1


def walking_dip(move: list, segment: int, by_twin: int) -> float:
    """How far a leg segment's forward axis dips in its mean of walking, in radians: as its twin's does, or as usual."""
    return -mean(move, twin_of(segment), LEAN) / 1024 if by_twin else (0.25, -0.13, 0.16)[segment % 3]


def to_quaternion(axes: list) -> list:
    """The rotation from segment axes to sensor axes."""
    xx, yx, zx, xy, yy, zy, xz, yz, zz = axes
    # Each row is the quaternion times one of its own parts: the longest has lost the fewest digits.
    rows = (
        (1 + xx + yy + zz, zy - yz, xz - zx, yx - xy),
        (zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx),
        (xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy),
        (yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz),
    )
    largest, index = max((rows[i][i], i) for i in range(4))
    return [part / (2 * sqrt(largest)) for part in rows[index]]
