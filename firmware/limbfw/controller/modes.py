"""A stride's locomotion mode, by the model that `limbnet modes train` made. limbnet.gait.modes defines the features."""

import json
from array import array

from micropython import const

from limbfw.controller.frames import NO_MODE
from limbfw.controller.history import ACC, ANALOGUE, FLAGS, GYR, MEAN_OFFSET, window_moments
from limbfw.controller.segment import Segment
from limbfw.controller.vectors import ONE, root
from limbfw.model import ACC_PER_G, GYR_PER_DPS

FILE = "modes.json"
MOST_MODES = const(8)
PARTS = ("thigh", "shank", "foot")  # in the order of a leg's segments
INPUTS = ("heel", "forefoot", "emg")

SWING_TICKS = const(40)  # before contact
LOADING_TICKS = const(15)  # and from it on

_LARGEST_WEIGHT = const(8191)
_LARGEST_OFFSET = const(1 << 27)
_PRODUCT_SHIFT = const(7)  # lets the products of every feature be summed within 30 bits
_UNITS = (9.80665 / ACC_PER_G,) * 3 + (1 / GYR_PER_DPS,) * 3  # of a count
_VOLTS = 3.3 / 32767


class Classifier:
    def __init__(self, model: dict) -> None:
        self.parts = model["parts"]
        self.mode_count = len(model["modes"])
        units: list = []
        for part in self.parts:
            units += _UNITS * 6 if part in PARTS else (_VOLTS,) * 6
        weights = [[weight * unit for weight, unit in zip(row, units)] for row in model["weights"]]
        if not 2 <= self.mode_count == len(weights) <= MOST_MODES or any(len(row) != len(units) for row in weights):
            raise ValueError
        # Only differences between the modes count, so all may be scaled alike.
        offsets = [offset - model["offsets"][0] for offset in model["offsets"]]
        scale = min(
            _LARGEST_WEIGHT / max(abs(weight) for row in weights for weight in row),
            _LARGEST_OFFSET / (max(abs(offset) for offset in offsets) + 1e-9) * (1 << _PRODUCT_SHIFT),
        )
        self._weights = [array("h", [round(weight * scale) for weight in row]) for row in weights]
        self._offsets = [round(offset * scale / (1 << _PRODUCT_SHIFT)) for offset in offsets]
        self._features = array("i", bytes(4 * len(units)))
        self._moments = array("i", (0, 0))
        self._inputs = [array("h", [ONE * (axis == place) for axis in range(3)]) for place in range(3)]

    def classify(self, segments: list, mirrored: bool, contact_tick: int) -> int:
        """The index of the mode, or NO_MODE where a sensor or over a tenth of its samples is missing."""
        slot = 0
        for part in self.parts:
            for window in range(2):
                first_tick = contact_tick - (0 if window else SWING_TICKS)
                ticks = LOADING_TICKS if window else SWING_TICKS
                if part in PARTS:
                    measured = self._measure_motion(slot, segments[PARTS.index(part)], mirrored, first_tick, ticks)
                    slot += 18
                else:
                    measured = self._measure_input(slot, segments, INPUTS.index(part), first_tick, ticks)
                    slot += 3
                if not measured:
                    return NO_MODE
        return self._best_mode()

    def _measure_motion(self, slot: int, segment: Segment, mirrored: bool, first_tick: int, ticks: int) -> bool:
        segment.square_up()
        for channel in range(6):
            axis = channel % 3
            direction = segment.forward if axis == 0 else segment.left if axis == 1 else segment.up
            count = window_moments(
                self._moments, segment.history, ACC if channel < 3 else GYR, direction, first_tick, ticks
            )
            # In a mirror, acceleration to the left changes sign, and so does turning about the other two axes.
            self._store(slot + channel, 6, -1 if mirrored and channel & 1 else 1)
        return 10 * count >= 9 * ticks

    def _measure_input(self, slot: int, segments: list, place: int, first_tick: int, ticks: int) -> bool:
        for segment in segments:
            if segment.heard and segment.history[segment.entry + FLAGS] >> 8 + place & 1:
                count = window_moments(self._moments, segment.history, ANALOGUE, self._inputs[place], first_tick, ticks)
                self._store(slot, 1, 1)
                return 10 * count >= 9 * ticks
        return False

    def _store(self, slot: int, stride: int, sign: int) -> None:
        mean, variance = self._moments[0] - MEAN_OFFSET, self._moments[1]
        self._features[slot] = sign * mean
        self._features[slot + stride] = root(variance) << 2
        self._features[slot + 2 * stride] = root(variance + (mean + 2 >> 2) * (mean + 2 >> 2)) << 2

    def _best_mode(self) -> int:
        features = self._features
        best_mode = best_score = 0
        for mode in range(self.mode_count):
            weights, score = self._weights[mode], self._offsets[mode]
            for slot in range(len(features)):
                score += weights[slot] * features[slot] >> _PRODUCT_SHIFT
            if not mode or score > best_score:
                best_mode, best_score = mode, score
        return best_mode


def load(path: str = FILE) -> "Classifier | None":
    """None if the board has no model."""
    try:
        with open(path) as file:
            model = json.load(file)
        if model["version"] in (1, 2) and all(part in PARTS + INPUTS for part in model["parts"]):
            return Classifier(model)
    except OSError:
        return None
    except (ValueError, KeyError, TypeError, IndexError, ZeroDivisionError):
        pass
    raise ValueError("%s is damaged or too new: run `limbnet flash --model FILE` again" % path)
