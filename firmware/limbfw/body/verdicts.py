"""What a move says of each segment's flexion axis, and whether that is clear enough to overrule its mounting.

Floating point, outside the sample loop; the host uses it too. `move` is always every segment's sums, as sums.py keeps
them but without their offset, in level axes. A mounting is `credible` if gravity agreed with it in the stand.
"""

from math import atan2, cos, pi, sin, sqrt

from micropython import const

from limbfw.body import sums
from limbfw.body.axes import ASKEW, RECLINED
from limbfw.body.poses import LYING, SITTING, STANDING
from limbfw.events import MOUNTED_WRONGLY, MOUNTING_OVERRULED, TOO_LITTLE_MOVEMENT

# A verdict is one of those events, or
SHOWN = const(0)
NOT_SHOWN = const(1)  # and no harm done

# Cosines, in thousandths.
_PELVIS_ASKEW = const(766)  # 40°: further off, the pelvis rolled rather than pitched
_NEARLY = const(866)  # 30°
# Of a segment's mean tilt while it turns, which is about half of its largest.
_TILTED = const(995)  # 6°: one that tilted less has not shown its axis
_CLEARLY_TILTED = const(984)  # 10°: more than a pelvis in walking, or a foot in a squat
_CROUCHED = const(940)  # 20°
_LAY_DOWN = const(707)  # 45°

# How clearly a segment leaned and swung the way that its joints allow, in hundredths. Walking gives about 50.
_FAINT = const(4)
_CLEAR = const(8)
_LEANING = const(16)  # more than a shank or a foot leans the wrong way in any steps
_STRIDING = const(20)  # a foot's swing in all but the shortest steps
_HEEL_RAISED = const(25)  # more than toes can be raised
_LUNGED = const(25)  # and than a rear thigh leans back
_KNEE_LIFTED = const(45)  # more than a seated thigh can be

# A few steps' worth of turning there and back. Less may be a shuffle backwards to a chair, or a turn on the spot.
_STEPS_PATH = const(8000)  # 160°; twice that for a foot

SWAYING = const(30)  # % of a pelvis' sideways acceleration that keeps time with the legs; walking gives 40 to 70
# A pelvis' mean lean, Q10. Some slump as they sit, so it takes a deep lean backwards to be sure.
_SLUMPED = const(120)  # 7°
_BOWED = const(300)  # 17°


def mean(move: list, segment: int, slot: int, turn: float = 0) -> float:
    """A sum over the segment's path. Of a pair, the part along "forward" turned by `turn`."""
    at = segment * sums.MOVE_SLOTS
    return (move[at + slot] * cos(turn) - move[at + slot + 1] * sin(turn)) / (move[at + sums.PATH] + 1)


def twin_of(segment: int) -> int:
    return (segment + 2) % 6 + 1


def walking_dip(move: list, segment: int, by_twin: int) -> float:
    """How far a leg segment's forward axis dips in its mean of walking, in radians: as its twin's does, or as usual."""
    return -mean(move, twin_of(segment), sums.LEAN) / 1024 if by_twin else (0.25, -0.13, 0.16)[segment % 3]


def judge(move: list, segment: int, credible: int, pose: int, stepping: bool, late: bool = False) -> tuple:
    """How far to turn a segment's level axes to the right, in radians, and the verdict.

    A `late` move is one that nobody asked for, so it takes more of it to overrule a mounting.
    """
    case = _Case(move, segment, credible, pose, stepping, _STEPS_PATH if late and credible else 0)
    return case._thigh_or_shank() if segment % 3 else case._foot() if segment else case._pelvis()


def _path(move: list, segment: int) -> int:
    return move[segment * sums.MOVE_SLOTS + sums.PATH]


def _tilted(move: list, segment: int, cosine: int) -> bool:
    return _path(move, segment) > sums.ENOUGH_PATH and mean(move, segment, sums.LEAN + 2) < 1.024 * cosine


class _Case:
    def __init__(self, move: list, segment: int, credible: int, pose: int, stepping: bool, least_path: int) -> None:
        self._least_path = least_path
        self._move, self._segment, self._credible, self._pose, self._stepping = move, segment, credible, pose, stepping
        own = self._own = move[segment * sums.MOVE_SLOTS :]

        # The level axis about which it mainly turned. Its clarity is 1/3 if it carries twice the other's power.
        self._power = own[sums.POWER] + own[sums.POWER + 1] + 1.0
        along, across = self._power - 2 * own[sums.POWER], 2.0 * own[sums.CROSS_POWER]
        self._turn = atan2(across, along) / 2
        self._clarity = sqrt(along * along + across * across) / self._power
        self._on_axis = 1000 * cos(self._turn) > ASKEW
        self._as_stated = credible and self._on_axis

        # Squats and sit-to-stands tilt a thigh far, and turn its shank less. A straight leg turns both alike.
        thigh = self._thigh = 4 if segment > 3 or not (segment or _path(move, 1)) else 1
        self._shank_share = _path(move, thigh + 1) / (_path(move, thigh) + 1)
        self._lay_down = pose == STANDING and _tilted(move, thigh + 1, _LAY_DOWN)
        squatting = self._shank_share < 0.8 and _tilted(move, thigh, _CROUCHED)
        self._crouching = pose == STANDING and squatting and not self._lay_down

        # Thighs lean forward of the stand, and shanks and feet back; from sitting it is the other way round.
        forward = (segment == thigh) != (pose == SITTING)
        self._lean = mean(move, segment, sums.LEAN, self._turn) / (10.24 if forward else -10.24)
        # In steps each travels forward while it swings, cm/s.
        self._travel = 1.23 * mean(move, segment, sums.TRAVEL, self._turn)

    def _pelvis(self) -> tuple:
        """In steps it is pushed towards the swinging leg, and is fastest when lowest. In squats it leans forward."""
        move, own = self._move, self._own
        pitched = self._clarity >= 0.5 and _tilted(move, 0, _CLEARLY_TILTED)
        turn = self._turn if pitched and 1000 * cos(self._turn) >= _PELVIS_ASKEW else 0
        sway, size, lean_back = own[sums.SWAY], own[sums.SWAY_SIZE] + 1, mean(move, 0, sums.LEAN)
        swayed = self._stepping and 100 * abs(sway) > SWAYING * size
        if swayed and sway > 0:
            return turn, SHOWN if self._credible else MOUNTING_OVERRULED
        # Lunges and rising from a chair pass for steps, and may push it any way, but they lean it forward.
        if swayed and lean_back > -_SLUMPED:
            # Left and right legs that were swapped reverse the push too, but not the rest.
            backwards = own[sums.VAULT] < 0.15 * size
        elif self._crouching and own[sums.PATH] > sums.ENOUGH_PATH and lean_back > _SLUMPED:
            backwards = lean_back > _BOWED
        else:
            return turn, self._unshown()
        return (turn + pi, MOUNTING_OVERRULED) if backwards else (turn, MOUNTED_WRONGLY)

    def _thigh_or_shank(self) -> tuple:
        turn, lean, pose, stepping = self._turn, self._lean, self._pose, self._stepping
        if self._clarity < 0.33 or not _tilted(self._move, self._segment, _TILTED):
            # What lies shows its left axis by gravity, and need not move.
            return 0, self._unshown() if RECLINED[pose] >> self._segment & 1 else TOO_LITTLE_MOVEMENT
        if self._lay_down and self._credible:
            # Rolling onto a bed turns a leg about any axis, and so does raising it there.
            return turn * (1000 * cos(turn) > _NEARLY), NOT_SHOWN if self._on_axis else MOUNTED_WRONGLY

        # In steps they swing faster forward than back.
        skew = (self._own[sums.SKEW] * sin(turn) + self._own[sums.SKEW + 1] * cos(turn)) / self._power
        swing = self._travel - (50 if stepping else 15) * skew
        is_thigh = self._segment == self._thigh
        # A seated thigh may rise or fall, and a lunge leans one back.
        lunging = stepping and swing > -_CLEAR and lean > -_LUNGED
        excused = is_thigh and (lunging or (pose == SITTING and lean > -_KNEE_LIFTED))
        if self._as_stated and (lean + swing > -_FAINT or excused):
            return turn, SHOWN

        # Only some moves can tell: a leg raise or a side swing would pass for a turned sensor.
        if pose:
            telling = self._tells_from_the_pose(is_thigh)
        elif stepping:
            # Steps backwards reverse the swing but not the lean, so a reversed sensor must lean the wrong way.
            backwards = lean < (0 if swing < -_CLEAR else -_LUNGED if is_thigh else -_LEANING)
            walked = self._own[sums.PATH] > self._least_path
            telling = walked and not self._lay_down and (backwards or not self._as_stated)
        else:
            telling = self._crouching and abs(lean) > _FAINT
        return self._against_the_mounting(lean + swing, _CLEAR if self._as_stated else _FAINT, telling, MOUNTED_WRONGLY)

    def _foot(self) -> tuple:
        move, own, lean, stepping = self._move, self._own, self._lean, self._stepping
        walked = own[sums.PATH] > 2 * self._least_path
        # A foot that is dragged or swung round has no main axis, but it still travels forward.
        course = atan2(-own[sums.TRAVEL + 1], own[sums.TRAVEL])
        speed = mean(move, self._segment, sums.TRAVEL, course)
        if stepping and self._clarity < 0.5 and speed > _FAINT:
            if self._credible and 1000 * cos(course) > ASKEW:
                return course * (1000 * cos(course) < _NEARLY), SHOWN
            if not self._credible or (walked and speed > _STRIDING):
                return course, MOUNTING_OVERRULED
        shank_path = _path(move, self._thigh + 1)
        if self._clarity < 0.33 or not _tilted(move, self._segment, _TILTED if stepping else _CLEARLY_TILTED):
            # Feet stay down in squats, and may drag in steps.
            excused = stepping or self._crouching or shank_path > sums.ENOUGH_PATH or self._pose == LYING
            return 0, self._unshown() if excused else TOO_LITTLE_MOVEMENT

        # Its travel counts double: a weak foot never pushes off, and so does not lean as others do.
        swing = 2 * self._travel
        if self._as_stated and lean + swing > -_FAINT:
            return self._turn, SHOWN
        if self._pose:
            telling = self._tells_from_the_pose(False)
        elif stepping:
            telling = walked and (lean < (0 if swing < -_STRIDING else -_LEANING) or not self._as_stated)
        else:
            # Under an upright thigh, a foot that turns without its shank is raising its heel.
            alone = own[sums.PATH] > 2 * shank_path and not _tilted(move, self._thigh, _CROUCHED)
            telling = alone and (not self._on_axis or lean < -_HEEL_RAISED)
        harmless = not stepping or not walked or (self._on_axis and lean + swing > -_STRIDING)
        return self._against_the_mounting(lean + swing, _CLEAR, telling, NOT_SHOWN if harmless else MOUNTED_WRONGLY)

    def _tells_from_the_pose(self, is_thigh: bool) -> bool:
        if self._pose == SITTING:
            return not self._stepping and self._shank_share > 2  # knee extensions
        # A leg raise looks like a heel slide with the shank's sensor reversed.
        return not self._credible or (not self._stepping and (is_thigh or not self._on_axis))

    def _unshown(self) -> int:
        return NOT_SHOWN if self._credible else MOUNTED_WRONGLY

    def _against_the_mounting(self, forwards: float, least: int, telling: bool, otherwise: int) -> tuple:
        """Clear evidence wins. Short of that a credible mounting stands, and any other gives way to the best guess."""
        turn = self._turn + pi * (forwards < 0)
        if telling and abs(forwards) > least:
            return turn, MOUNTING_OVERRULED
        return (self._turn * self._on_axis, otherwise) if self._credible else (turn, MOUNTED_WRONGLY)
