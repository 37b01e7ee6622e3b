"""A segment's axes, and what a stand says of them. Floating point, outside the sample loop; the host uses it too.

Axes are nine numbers: the segment's forward, left and up directions, each in the sensor's axes. Until the move has
ended they are level: "up" is whatever was up in the starting pose. `reclined` then lays down those that lay.
"""

from math import cos, pi, sin, sqrt

from micropython import const

from limbfw.body.poses import ANY_POSE, LYING, SITTING, STANDING

# The segments whose forward axis points up, in each pose.
RECLINED = (0, 0b0010010, 0b1111111)

# Cosines, in thousandths.
ASKEW = const(423)  # 65°: honest mountings are up to 55° from their nearest axis
_IN_POSE = const(707)  # 45°

_SMALL_BIAS = const(49)  # 3 °/s
_LEVEL_BIAS = const(20)  # 1.2 °/s
_LEARNING_FRAMES = const(130)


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
    credible = 1000 * _dot(up, expected) > ASKEW
    # A sensor that is upside down still has the same face to the skin: for the pelvis, that is its forward axis.
    left = axes[3:6] if credible or segment or lies else _cross(up, axes[:3])
    forward = _unit(_cross(left, up), []) or _unit(_cross(up, axes[6:]), [])
    return forward + _cross(up, forward) + up, credible


def find_pose(axes: list, accs: list, other: int) -> int:
    """The pose in which thighs and shanks would read this gravity: standing or `other`, which may be ANY_POSE.

    Returns ANY_POSE if none fits. Both lists go by segment, and `accs` may hold None.
    """
    for pose in (STANDING, SITTING, LYING):
        fits = pose == STANDING or other in (pose, ANY_POSE)
        # Where there is no shank, the pelvis stands in.
        for segment in (1, 4, 2, 5) if accs[2] or accs[5] else (1, 4, 0):
            at = 0 if RECLINED[pose] >> segment & 1 else 6
            if accs[segment] and 1000 * _dot(_unit(accs[segment], [0, 0, 0]), axes[segment][at : at + 3]) < _IN_POSE:
                fits = False
        if fits:
            return pose
    return ANY_POSE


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
