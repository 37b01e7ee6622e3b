"""Watches the network from outside: latency, clock agreement, bus load and heap. It also charges the hub its work."""

import gc
import struct
from array import array

import micropython
from micropython import const

from limbfw.model import RECORD
from limbfw.node.chip_clock import NEXT_US, SEARCHING
from simulated import costs, here
from simulated.time_module import ticks_diff, ticks_us

_TYPING = const(False)
if _TYPING:
    from typing import Any

    from simulated.network import Network

_FRAME_US = const(10_000)
_UNSTEADY_FRAMES = const(50)  # the backlog that alignment leaves


def true_time_of_tick(board: "Any") -> int:
    """When the tick that the board takes for the present one began, by its own reckoning."""
    here.board = board
    return board.now - ticks_diff(ticks_us(), board.role.clock.tick_us)


def _heap_bytes() -> int:
    if not hasattr(gc, "mem_alloc"):
        return 0
    gc.collect()
    return gc.mem_alloc()


class Meter:
    def __init__(self, network: "Network", origin_us: int, trace: "Any") -> None:
        self._network = network
        self._hub = network.hub.role
        self._origin_us = origin_us
        self._frames = self._tick = self._phase = self._steady_from = 0
        self._busy_before_us = 0
        self._worst_latency_us = self._total_latency_us = self._timed_frames = self._worst_disagreement_us = 0
        self.heap_first = self._heap_last = self._worst_dating_us = 0
        self._trace = trace
        self._entry = bytearray(12)
        network.hub.after_poll = self._after_hub_poll
        if trace:
            network.world.bus.tap = self._tap

    def _tap(self, now_us: int, frame_id: int, data: bytearray, length: int) -> None:
        struct.pack_into("<qHH", self._entry, 0, now_us - self._origin_us, frame_id, length)
        self._trace.write(self._entry)
        self._trace.write(data)

    @micropython.native
    def _after_hub_poll(self) -> None:
        hub = self._hub
        board = self._network.hub
        if hub.clock.tick != self._tick:
            self._tick = hub.clock.tick
            board.now += costs.TICK_US
        if hub.session.phase != self._phase:
            self._phase = hub.session.phase
            self._steady_from = hub.session.log.frames + _UNSTEADY_FRAMES
            board.now += costs.PHASE_US
        if hub.session.log.frames > self._frames:
            board.now += costs.FRAME_US
            if self._phase == RECORD and self._frames >= self._steady_from:
                latency_us = board.now - self._origin_us - self._frames * _FRAME_US
                self._worst_latency_us = max(self._worst_latency_us, latency_us)
                self._total_latency_us += latency_us
                self._timed_frames += 1
        self._frames = hub.session.log.frames

    def begin(self) -> None:
        self._busy_before_us = self._network.world.bus.busy_us

    def compare_clocks(self) -> None:
        """The spread of all boards' idea of when one tick began."""
        hub_tick = self._hub.clock.tick
        earliest = latest = true_time_of_tick(self._network.hub)
        for board in self._network.boards:
            if board.role and hasattr(board.role, "clock") and board.role.clock.jumps:
                ticks = ((board.role.clock.tick - hub_tick + 0x8000) & 0xFFFF) - 0x8000
                began = true_time_of_tick(board) - ticks * _FRAME_US
                earliest, latest = min(earliest, began), max(latest, began)
        self._worst_disagreement_us = max(self._worst_disagreement_us, latest - earliest)

    def compare_dates(self) -> None:
        """How far each board's date for its chip's next sample is from the truth."""
        for board in self._network.boards:
            here.board = board
            for sampler, _ in getattr(board.role, "sensors", ()):
                chip = board.chips[sampler.chip.address]
                timing = sampler.chip_clock
                if sampler.running and isinstance(timing, array) and not timing[SEARCHING] and chip.in_step():
                    believed_us = board.now + ticks_diff(timing[NEXT_US], ticks_us())
                    self._worst_dating_us = max(self._worst_dating_us, abs(believed_us - chip.oldest_sample_us()))

    def weigh_heap(self) -> None:
        self._heap_last = _heap_bytes()
        self.heap_first = self.heap_first or self._heap_last

    def results(self) -> dict:
        world = self._network.world
        return {
            "worst_latency_ms": self._worst_latency_us / 1000,
            "mean_latency_ms": self._total_latency_us / 1000 / max(self._timed_frames, 1),
            "clock_disagreement_ms": self._worst_disagreement_us / 1000,
            "dating_error_ms": self._worst_dating_us / 1000,
            "bus_load": (world.bus.busy_us - self._busy_before_us) / max(world.now - self._origin_us, 1),
            "receive_overruns": self._network.hub.can.overruns,
            "heap_growth_bytes": self._heap_last - self.heap_first,
            "hub_problem": self._hub.session.problem,
        }
