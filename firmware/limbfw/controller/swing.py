"""One leg's knee and ankle references. limbnet.gait.swing is the same generator in floating point.

In a swing they are foreseen at toe-off from the earlier swings. Otherwise they follow the wearer's own angles.
Angles are in 0.01 degrees, and times in frames.
"""

from array import array

from micropython import const

from limbfw.controller.frames import SWING, UNKNOWN
from limbfw.model import ANGLE_MISSING

_POINTS = const(25)  # of a curve, from toe-off to contact
_REMEMBERED = const(10)
_FEWEST = const(3)
_SHORTEST_FRAMES = const(10)
_LONGEST_FRAMES = const(200)
_LONGEST_GAP_FRAMES = const(3)
_LEAST_JITTER = const(61)  # 6 %, Q10


class _Memory:
    """The last swings of one mode."""

    def __init__(self) -> None:
        self.count = 0
        self.next = 0
        self.stances = array("h", bytes(2 * _REMEMBERED))
        self.durations = array("h", bytes(2 * _REMEMBERED))
        self.curves = array("h", bytes(2 * _REMEMBERED * 2 * _POINTS))

    def usual_stance(self) -> int:
        """The median; of two, the shorter."""
        usual = 0x7FFF
        for one in range(self.count):
            no_longer = 0
            for other in range(self.count):
                no_longer += self.stances[other] <= self.stances[one]
            if 2 * no_longer >= self.count:
                usual = min(usual, self.stances[one])
        return usual

    def duration_q4(self, stance: int) -> int:
        """The mean, stretched by as much of the stance's change as lies beyond the jitter of the earlier ones."""
        usual = self.usual_stance()
        total = 0
        jitter = _LEAST_JITTER
        for one in range(self.count):
            total += self.durations[one]
            jitter = max(jitter, 2 * abs((self.stances[one] << 10) // usual - 1024))
        change = min(max((stance << 10) // usual, 683), 1536) - 1024
        weight = min(max((abs(change) << 10) // jitter - 1024, 0), 1024)
        return (total << 4) // self.count * (1024 + (change * weight >> 10)) >> 10


def _between(curve: array, first: int, position_q8: int) -> int:
    index, share = first + (position_q8 >> 8), position_q8 & 255
    return curve[index] + ((curve[index + 1] - curve[index]) * share >> 8) if share else curve[index]


class Swings:
    def __init__(self, mode_count: int) -> None:
        self.references = array("h", (ANGLE_MISSING, ANGLE_MISSING))  # knee and ankle
        self.foreseen = False
        self._memories = [_Memory() for _ in range(mode_count + 1)]  # the last is for strides of no known mode
        self._memory = self._memories[-1]
        self._trace = array("h", bytes(2 * 2 * _LONGEST_FRAMES))  # this swing's real angles
        self._mean = array("h", bytes(2 * 2 * _POINTS))
        self._offsets = [0, 0]  # from the mean curve at toe-off; in stance, from the wearer's angle
        self._frames = self._stance = self._duration_q4 = 0
        self._phase = UNKNOWN
        self._whole = False  # the present stance or swing has been seen from its start

    def forget(self) -> None:
        for memory in self._memories:
            memory.count = memory.next = 0

    def step(self, angles: array, frames: int, phase: int, mode: int) -> None:
        """Take the knee's and the ankle's angle, that many frames after the last."""
        if frames > _LONGEST_GAP_FRAMES or phase == UNKNOWN:
            self._whole = False
            self._phase = UNKNOWN
            self._stop_foreseeing(angles)
        self._frames = min(self._frames + frames, 0x3FFF)
        if self._phase == SWING:
            for frame in range(self._frames - frames + 1, min(self._frames + 1, _LONGEST_FRAMES)):
                self._trace[frame] = angles[0]
                self._trace[_LONGEST_FRAMES + frame] = angles[1]
        if self._phase != UNKNOWN and (phase == SWING) != (self._phase == SWING):
            if phase == SWING:
                self._toe_off(angles, mode)
            else:
                self._contact(angles)
            self._frames = 0
        self._phase = phase
        for joint in range(2):
            self.references[joint] = self._reference(joint, angles[joint])

    def _toe_off(self, angles: array, mode: int) -> None:
        memory = self._memory = self._memories[min(mode, len(self._memories) - 1)]
        self._stance = self._frames
        self._trace[0], self._trace[_LONGEST_FRAMES] = angles[0], angles[1]
        self.foreseen = memory.count >= _FEWEST
        if not self.foreseen:
            return
        self._duration_q4 = memory.duration_q4(self._stance if self._whole else memory.usual_stance())
        for point in range(2 * _POINTS):
            total = known = 0
            for one in range(memory.count):
                angle = memory.curves[one * 2 * _POINTS + point]
                if angle != ANGLE_MISSING:
                    total += angle
                    known += 1
            self._mean[point] = total // known if known >= _FEWEST else ANGLE_MISSING
        for joint in range(2):
            self._offsets[joint] = angles[joint] - self._mean[joint * _POINTS]
            if angles[joint] == ANGLE_MISSING:
                self._mean[joint * _POINTS] = ANGLE_MISSING

    def _contact(self, angles: array) -> None:
        if self._whole and _SHORTEST_FRAMES <= self._frames < _LONGEST_FRAMES:
            self._remember()
        self._whole = True
        self._stop_foreseeing(angles)

    def _stop_foreseeing(self, angles: array) -> None:
        if self.foreseen:
            self.foreseen = False
            for joint in range(2):
                known = self.references[joint] != ANGLE_MISSING and angles[joint] != ANGLE_MISSING
                self._offsets[joint] = self.references[joint] - angles[joint] if known else 0

    def _remember(self) -> None:
        memory = self._memory
        memory.stances[memory.next] = self._stance
        memory.durations[memory.next] = self._frames
        for joint in range(2):
            first = joint * _LONGEST_FRAMES
            known = True
            for frame in range(self._frames + 1):
                known = known and self._trace[first + frame] != ANGLE_MISSING
            for point in range(_POINTS):
                angle = _between(self._trace, first, (point * self._frames << 8) // (_POINTS - 1))
                memory.curves[(2 * memory.next + joint) * _POINTS + point] = angle if known else ANGLE_MISSING
        memory.next = (memory.next + 1) % _REMEMBERED
        memory.count = min(memory.count + 1, _REMEMBERED)

    def _reference(self, joint: int, angle: int) -> int:
        if angle == ANGLE_MISSING or (self.foreseen and self._mean[joint * _POINTS] == ANGLE_MISSING):
            return ANGLE_MISSING
        if self.foreseen:
            passed = min((self._frames << 14) // self._duration_q4, 1024)  # the share of the swing, Q10
            left = 1024 - passed
            angle = _between(self._mean, joint * _POINTS, passed * (_POINTS - 1) >> 2)
            angle += self._offsets[joint] * ((left * left >> 10) * left >> 10) >> 10
        else:
            # What the foreseen swing missed by fades away, so that there is no jump at contact either.
            offset = self._offsets[joint]
            self._offsets[joint] = offset * 7 // 8 if offset > 0 else -(-offset * 7 // 8)
            angle += self._offsets[joint]
        return min(max(angle, -32767), 32767)
