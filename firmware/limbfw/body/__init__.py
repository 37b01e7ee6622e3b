"""The wearer's body as the hub sees it: align the sensors to the segments, then give joint angles."""

from array import array
from math import atan2, cos, sin

from micropython import const

from limbfw import events, model
from limbfw.body import axes, joints, sums

# The pose in which the wearer keeps still at the start. Logs store these numbers.
STANDING = 0
SITTING = 1
LYING = 2
ANY_POSE = 3  # found from the data

STAND_FRAMES = const(200)
_MOVE_FRAMES = const(500)  # of brisk movement, once every thigh and shank has tilted
_LONGEST_MOVE_FRAMES = const(1500)  # of brisk movement, when one never does

# As in sums.py and axes.py: a shared name would cost the hub heap.
_BIAS = const(0x8000)
_STAND_SLOTS = const(8)
_STAND_COUNT = const(6)
_STAND_RESTLESS = const(7)
_MOVE_SLOTS = const(20)
_LEAST_UPRIGHT = const(3)
_LEAST_BEND = const(6)
_MEAN_UPRIGHT = const(17)
_ONE = const(16384)
_TILTED = const(16026)


class Body:
    """Call begin_, add_ and end_stand, the same for move, then update. Only add_* and update are allocation-free."""

    def __init__(self, config: dict) -> None:
        self.angles = array("h", [model.ANGLE_MISSING] * len(model.ANGLES))
        self.state = joints.new_state([config["stand_offsets_deg"].get(name, 0) for name in model.ANGLES])
        self.pose = ANY_POSE
        self._config = config
        self.start_angles = array("h", [round(100 * config["stand_offsets_deg"].get(name, 0)) for name in model.ANGLES])
        self._sums = array("i", [0] * (7 * _MOVE_SLOTS))
        self.begin_stand(config["stand"] == "auto")

    def begin_stand(self, auto: bool) -> None:
        self._auto = auto
        self.segments = 0
        self._axes: list = [None] * 7
        self._frames = self._seen = self._moving = 0
        self._clear()

    def add_stand(self, records: array, present: int) -> int:
        """Returns the number of frames for which everyone has now been still."""
        if present & ~self._seen:
            self._seen |= present
            self._frames = 0
        moving = sums.add_stand(self._sums, records, present, self._auto and self._frames == 0)
        if moving:
            self._moving = moving
            self._frames = 0
        elif present:
            self._frames += 1
        return self._frames

    def end_stand(self) -> list:
        """Returns the problems, as (event, segment)."""
        problems = []
        cut_short = self._auto and self._frames < STAND_FRAMES
        longest = max(self._sums[segment * _STAND_SLOTS + _STAND_COUNT] for segment in range(7))
        for segment, name in enumerate(model.SEGMENTS):
            own = self._sums[segment * _STAND_SLOTS : (segment + 1) * _STAND_SLOTS]
            count = own[_STAND_COUNT]
            if count <= min(longest, STAND_FRAMES) // 4:
                continue
            self.segments |= 1 << segment
            acc = [(own[i] - _BIAS * count) / count for i in range(3)]
            rows, as_stated = axes.from_stand(acc, self._config["mounting"][name])
            self._axes[segment] = array("f", rows)
            # Pressing the button jolts the hub, so a few restless frames are allowed.
            if own[_STAND_RESTLESS] * 8 > count or (cut_short and self._moving >> segment & 1):
                problems.append((events.MOVED_DURING_STAND, segment))
            elif not as_stated:
                problems.append((events.MOUNTED_WRONGLY, segment))
        self.begin_move()
        return problems

    def begin_move(self) -> None:
        self._frames = 0
        self._clear()
        for segment, rows in enumerate(self._axes):
            if rows:
                for i, value in enumerate([1, 0, 0, 0, 0] + list(rows)):
                    self._sums[segment * _MOVE_SLOTS + _LEAST_UPRIGHT + i] = round(value * _ONE) + _BIAS
                self._sums[segment * _MOVE_SLOTS + _MEAN_UPRIGHT] = (_ONE + _BIAS) << 8
                joints.set_segment(self.state, segment, axes.to_quaternion(rows) + list(rows[3:6]), None)

    def add_move(self, records: array, present: int) -> bool:
        """Returns whether enough movement has been seen."""
        self._frames += sums.add_move(self._sums, records, present & self.segments)
        # Follow the headings already, so that the first angles are as good as later ones. Any gap starts them afresh.
        self.update(records, present, 0x7F)
        if self._frames < _MOVE_FRAMES:
            return False
        # Only thighs and shanks are waited for: in squats the feet stay down.
        for segment in (1, 2, 4, 5):
            if self._sums[segment * _MOVE_SLOTS + _LEAST_UPRIGHT] >= _TILTED + _BIAS:
                return self._frames >= _LONGEST_MOVE_FRAMES
        return True

    def end_move(self) -> list:
        """Returns the problems, as (event, segment)."""
        moves: list = [None] * 7
        for segment, rows in enumerate(self._axes):
            if rows:
                own = self._sums[segment * _MOVE_SLOTS : segment * _MOVE_SLOTS + _LEAST_BEND + 1]
                moves[segment] = [value - (_BIAS if i >= _LEAST_UPRIGHT else 0) for i, value in enumerate(own)]
        problems, turns = axes.from_move(self._axes, moves)
        for segment, rows in enumerate(self._axes):
            if rows:
                # Seen from above, a turn about a tilted segment's long axis is foreshortened.
                upright = ((self._sums[segment * _MOVE_SLOTS + _MEAN_UPRIGHT] >> 8) - _BIAS) / _ONE
                turns[segment] = atan2(sin(turns[segment]) * upright, cos(turns[segment]))
                turn = turns[segment] - turns[0 if segment == 4 else segment - 1]
                joints.set_segment(self.state, segment, axes.to_quaternion(rows) + list(rows[3:6]), turn)
        return problems

    def update(self, records: array, present: int, settling: int) -> None:
        joints.update(self.state, records, self.angles, present & self.segments, settling)

    def read_directions(self, out: array) -> None:
        """Write 21 int16 without allocating: for each segment, how far its forward, left and up axes point up, Q14."""
        joints.read_directions(self.state, out)

    def describe(self) -> dict:
        """Each aligned segment's forward, left and up axes, in its sensor's axes."""
        return {name: list(rows) for name, rows in zip(model.SEGMENTS, self._axes) if rows}

    def _clear(self) -> None:
        for i in range(len(self._sums)):
            self._sums[i] = 0
