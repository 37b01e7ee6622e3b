"""What the chips sense: a wearer who stands until the button is pressed, or a hand that poses the board's sensor."""

from micropython import const
from simulated.mpu import Ak8975, Mpu

from limbfw.heap import unlocked

_TYPING = const(False)
if _TYPING:
    from typing import Any

_STILL_SAMPLES = const(140)  # a still stretch is this many samples, played round and round
_AT_REST_US = const(-1_200_000)  # every clip begins with a rest before its time 0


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
            with open(clip[key], "rb") as file:
                clip[key] = memoryview(file.read())
    return clip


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
        self._in_session = not self._in_session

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
