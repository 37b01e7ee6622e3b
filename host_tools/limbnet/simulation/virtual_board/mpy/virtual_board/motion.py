"""What the chips sense: a wearer, or a hand that poses the board's sensor.

The wearer stands until the button is pressed and then follows a routine, unless the host directs each performance.
"""

import vfs
from micropython import const
from simulated.mpu import Ak8975, Mpu

from limbfw.heap import unlocked

_TYPING = const(False)
if _TYPING:
    from typing import Any

_STILL_SAMPLES = const(140)  # a still stretch is this many samples, played round and round
_AT_REST_US = const(-1_200_000)  # every clip begins with a rest before its time 0
# Still reachable once the board's file systems are mounted.
_PC_FILES: "Any" = vfs.VfsPosix()  # type: ignore[attr-defined]


class _Source:
    def __init__(self, player: "Player", key: str, sample_bytes: int) -> None:
        self._player = player
        self._key = key
        self._sample_bytes = sample_bytes

    def read(self, position: int, buffer: "Any") -> None:
        with unlocked:
            sample, byte = divmod(position, self._sample_bytes)
            start = self._player.index_of(sample) * self._sample_bytes + byte
            buffer[:] = self._player.clip[self._key][start : start + len(buffer)]


class Player:
    """Feeds a chip from a clip: the files that the simulator makes of a recording."""

    def __init__(self, chip: Mpu, clip: dict) -> None:
        self.chip = chip
        self.hold(clip, _AT_REST_US)
        chip.source = _Source(self, "samples", 12)
        if clip["field"]:
            chip.magnetometer = Ak8975(chip, _Source(self, "field", 6), clip["trim"])

    def _samples_in(self, time_us: int) -> int:
        return round(time_us * 1000 / self.chip.period_ns)

    def hold(self, clip: dict, at_us: int) -> None:
        self.clip = clip
        self._playing = False
        self._offset = self._samples_in(at_us - clip["first_sample_us"])

    def play(self, clip: dict, from_us: int) -> None:
        self.clip = clip
        self._playing = True
        self._offset = -self._samples_in(from_us + clip["first_sample_us"])

    def index_of(self, sample: int) -> int:
        if not self._playing:
            return self._offset + sample % _STILL_SAMPLES
        return max(0, min(self._offset + sample, len(self.clip["samples"]) // 12 - 100))


def _load(described: dict) -> dict:
    clip = dict(described)
    for key in ("samples", "field"):
        if clip[key]:
            with _PC_FILES.open(clip[key], "rb") as file:
                clip[key] = memoryview(file.read())
    return clip


class _Performance:
    """Clips that begin and end standing. The plan is limbnet.simulation.virtual_board._plan.write_performance's."""

    def __init__(self, plan: dict, worn: list, own: list, now_us: int) -> None:
        self._cast = [
            (entry[0], _load(plan["own_clips" if entry in own else "clips"][entry[1]["segment"]])) for entry in worn
        ]
        self._pause_us = plan["pause_us"]
        self._cuts_us = plan["cuts_us"]
        self._length_us = plan["length_us"]
        self._paused = False
        self._play_from(0, now_us)

    def _play_from(self, at_us: int, now_us: int) -> None:
        self._began_us = now_us - at_us
        for player, clip in self._cast:
            player.play(clip, self._began_us)

    def go_on(self, now_us: int) -> None:
        if self._paused:
            self._play_from(self._pause_us, now_us)
        self._pause_us, self._paused = 0, False

    def is_over(self, now_us: int, hurry: bool) -> bool:
        """In a hurry it leaves out what it can: each cut joins two moments with the same pose."""
        if hurry:
            self.go_on(now_us)
        at_us = now_us - self._began_us
        if self._pause_us and at_us >= self._pause_us:
            if not self._paused:
                self._paused = True
                for player, clip in self._cast:
                    player.hold(clip, self._pause_us)
            return False
        while self._cuts_us and at_us >= self._cuts_us[0][0]:
            from_us, to_us = self._cuts_us.pop(0)
            if hurry:
                self._cuts_us = []
                self._play_from(at_us - from_us + to_us, now_us)
        return at_us >= self._length_us


class Wearer:
    def __init__(self, plan: dict) -> None:
        self._plan = plan
        self._handling = _load(plan["handling"])
        self._worn: list = []  # (player, clip)
        self._own: list = []  # those of the virtual board
        self._pose = "worn"
        self._in_session = False
        self._handled_until_us = 0
        self._routine_ends_us = 0
        self._directed = self._going_on = self._hurry = False
        self._performance: _Performance | None = None
        self._next: dict | None = None

    def put_on(self, chip: Mpu, described: dict) -> None:
        clip = _load(described)
        self._worn.append((Player(chip, clip), clip))

    def wire_sensors(self, board: "Any", segments: list) -> None:
        for address, segment in zip((0x68, 0x69), segments):
            described = self._plan["own_clips"][segment]
            board.chips[address] = Mpu(board, None, described["period_ns"])
            self.put_on(board.chips[address], described)
            self._own.append(self._worn[-1])

    def notice_press(self) -> None:
        self._in_session = not (self._in_session or self._directed)

    def obey(self, name: str, value: "Any") -> None:
        if name == "wearer":
            self._in_session = value == "walks"
        elif name == "go_on":
            self._going_on = True
        elif name == "perform":
            self._directed = self._hurry = True
            self._in_session = self._going_on = False
            self._next = value

    def _perform(self, now_us: int) -> None:
        if self._performance and self._performance.is_over(now_us, self._hurry):
            self._performance = None
            for player, clip in self._worn:
                player.hold(clip, _AT_REST_US)
        if self._next and not self._performance and not self._routine_ends_us:
            self._performance = _Performance(self._next, self._worn, self._own, now_us)
            self._next, self._hurry = None, False
        if self._going_on and self._performance and not self._next:
            self._going_on = False
            self._performance.go_on(now_us)

    def hold_sensors(self, pose: str) -> None:
        """`pose` is "worn", "all", or the name of one of the plan's poses."""
        self._pose = pose
        self._handled_until_us = 0
        for player, clip in self._own:
            if pose in self._plan["poses_us"]:
                player.hold(self._handling, self._plan["poses_us"][pose])
            else:
                player.hold(clip, _AT_REST_US)

    def move(self, now_us: int) -> None:
        """The routine begins and ends standing, so it can be repeated or left without a jolt."""
        if self._directed:
            self._perform(now_us)
        if self._pose == "all" and now_us >= self._handled_until_us:
            self._handled_until_us = now_us + self._plan["handling_us"]
            for player, _ in self._own:
                player.play(self._handling, now_us)
        if now_us >= self._routine_ends_us and (self._in_session or self._routine_ends_us):
            self._routine_ends_us = now_us + self._plan["routine_us"] if self._in_session else 0
            for entry in self._worn:
                player, clip = entry
                if self._pose != "worn" and entry in self._own:
                    continue
                if self._in_session:
                    player.play(clip, now_us)
                else:
                    player.hold(clip, _AT_REST_US)
