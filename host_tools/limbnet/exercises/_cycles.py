"""Finds the there-and-back movements of one signal, a frame at a time and with no look-ahead."""

import math
from collections import deque
from typing import NamedTuple

RETURN_SHARE = 0.6  # of the way out: a movement is complete once it has come back this far
_WOBBLE_SHARE, _WOBBLE_DEG = 0.3, 10.0  # a held limb may sink by the lesser of these, and recover
LONGEST_GAP_S = 0.5
LONGEST_HOLD_S = 45.0
LONGEST_SIT_S = 15.0  # a longer stay at the peak is a rest
_MEMORY_S = 8.0  # of the resting level, so that drift is no movement
_PAUSE_S = 0.3
_STILL_DEG = 1.5


class Cycle(NamedTuple):
    start_s: float  # the last moment at rest
    peak_s: float
    back_s: float  # when it was complete
    size_deg: float
    rest_s: float  # a moment at the resting level: the start, unless that was not seen


class _Point(NamedTuple):
    time_s: float
    value: float
    in_position: bool = True


class CycleFinder:
    """With `rests_at_peak`, the signal's zero is its resting level, and the wearer may begin or stay at the peak."""

    def __init__(self, least_deg: float, rests_at_peak: bool = False) -> None:
        self._least_deg, self._rests_at_peak = least_deg, rests_at_peak
        self._last_s = self._left_s = -math.inf
        self._forget()

    def _forget(self) -> None:
        self._arriving: _Point | None = None
        self._lows: deque[_Point] = deque()  # rising, so that the first is the lowest of late
        self._start: _Point | None = None  # None until the wearer has paused in position
        self._peak: _Point | None = None  # None at rest
        self._trough = _Point(0.0, 0.0)  # the lowest since the peak
        self._start_seen = True

    @property
    def ready(self) -> bool:
        """Whether a movement is under way, or one that began now would count."""
        return self._start is not None and (self._peak is not None or self._start.in_position)

    @property
    def excursion_deg(self) -> float:
        return self._peak.value - self._start.value if self._peak and self._start else 0.0

    def add(self, time_s: float, value: float, in_position: bool) -> Cycle | None:
        if math.isnan(value):
            return None
        if not 0 <= time_s - self._last_s <= LONGEST_GAP_S:
            self._forget()
        self._last_s, now = time_s, _Point(time_s, value, in_position)
        if self._start is None:
            self._arrive(now)
        elif self._peak is None:
            self._rest(now, self._start)
        else:
            return self._move(now, self._start, self._peak)
        return None

    def _arrive(self, now: _Point) -> None:
        """Getting into position is no movement: wait for it to stop."""
        if not now.in_position:
            self._arriving = None
            if self._rests_at_peak and now.value >= self._least_deg:
                self._start, self._start_seen = _Point(now.time_s, 0.0), False
                self._peak = self._trough = now
        elif self._arriving is None or now.value > self._arriving.value + _STILL_DEG:
            self._arriving = now
        elif now.value < self._arriving.value or now.time_s >= self._arriving.time_s + _PAUSE_S:
            self._settle(now)

    def _settle(self, now: _Point) -> None:
        self._start, self._peak, self._lows, self._start_seen = now, None, deque([now]), True

    def _rest(self, now: _Point, start: _Point) -> None:
        lows = self._lows
        while lows and lows[-1].value >= now.value:
            lows.pop()
        lows.append(now)
        while lows[0].time_s < now.time_s - _MEMORY_S:
            lows.popleft()
        if now.value <= lows[0].value + _STILL_DEG:
            self._start = _Point(now.time_s, lows[0].value, now.in_position)
        elif now.value >= lows[0].value + self._least_deg:
            if start.in_position:
                self._start = start if start.time_s >= lows[0].time_s else lows[0]
                self._peak = self._trough = now
                self._left_s = now.time_s
            else:
                self._forget()

    def _move(self, now: _Point, start: _Point, peak: _Point) -> Cycle | None:
        trough, size_deg = self._trough, peak.value - start.value
        fallen_deg = peak.value - trough.value
        partly_back = fallen_deg >= max(self._least_deg, min(_WOBBLE_SHARE * size_deg, _WOBBLE_DEG))
        again = partly_back and now.value - trough.value >= RETURN_SHARE * fallen_deg
        if again and trough.in_position and not self._rests_at_peak:
            # Out again from part of the way back: the first movement also took the wearer to a new resting level.
            self._start, self._peak, self._trough = trough, now, now
            return Cycle(start.time_s, peak.time_s, trough.time_s, size_deg, trough.time_s)
        if now.value > peak.value:
            self._peak = self._trough = now
        elif peak.value - now.value >= RETURN_SHARE * size_deg:
            seen = self._start_seen
            self._settle(now)
            if seen:
                return Cycle(start.time_s, peak.time_s, now.time_s, size_deg, start.time_s)
            return Cycle(max(start.time_s, now.time_s - _MEMORY_S), peak.time_s, now.time_s, size_deg, now.time_s)
        elif now.value < trough.value:
            self._trough = now
        if self._rests_at_peak:
            self._stay(now)
        elif now.time_s - start.time_s > LONGEST_HOLD_S:
            self._forget()
        return None

    def _stay(self, now: _Point) -> None:
        """After a long stay at the peak, only the way back from where the wearer last kept still matters."""
        if now.time_s - self._left_s > LONGEST_SIT_S:
            self._start_seen = False
        if self._arriving is None or abs(now.value - self._arriving.value) > _STILL_DEG:
            self._arriving = now
        elif not self._start_seen and now.time_s >= self._arriving.time_s + _MEMORY_S / 4:
            if now.in_position:
                self._settle(now)
            else:
                self._peak = self._trough = now
