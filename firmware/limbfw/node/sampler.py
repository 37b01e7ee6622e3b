"""One chip, from its FIFO to a ring of records on the hub's ticks. It recovers from sensor faults by itself."""

from array import array
from time import ticks_add, ticks_diff, ticks_us

from micropython import const

from limbfw import fusion
from limbfw.bus.clock import ticks_between
from limbfw.drivers.mpu6050 import FILTER_DELAY_US, SAMPLE_BYTES, WAKE_US
from limbfw.heap import stepper, unlocked
from limbfw.model import FROZEN, OVERFLOWED, PRESENT, SAMPLE_US, SETTLING
from limbfw.node import chip_clock, kernels
from limbfw.node.chip_clock import NEXT_US, PERIOD_Q8, consume, next_look, observe
from limbfw.node.kernels import END_OFFSET, LAST_END, RESAMPLER_WORDS, calibrate, is_frozen, resample
from limbfw.node.ring import Ring

_TYPING = const(False)
if _TYPING:
    from collections.abc import Iterator
    from typing import Any

    from limbfw.bus.clock import Clock

_BATCH_SAMPLES = const(6)  # bounds one poll to about 3 ms
_NEARLY_FULL = const(36)  # of the smallest FIFO among the chip's relatives
_RETRY_US = const(100_000)
_RECOUNT_US = const(200)
_SILENCE_US = const(50_000)  # a chip that browned out is asleep, and its FIFO stays empty
_FIELD_US = const(8200)  # with the FIFO read that comes first, the 9 ms that a conversion may take
_SETTLING_TICKS = const(200)
_PROBATION_TICKS = const(30)  # for a chip that was frozen: longer than it takes to notice that it still is
_FRAME_US = const(10_000)
_HALF_FRAME_US = const(5000)


class Sampler:
    def __init__(
        self, segment: int, chip: "Any", clock: "Clock", settings: dict, calibration: dict, ticks: int
    ) -> None:
        self.segment = segment
        self.chip = chip
        self.ring = Ring(ticks)
        self.filter = fusion.create(settings, calibration, SAMPLE_US)
        self.chip_clock = chip_clock.new_clock()
        self.cause = 0  # why records are, or just were, absent: FROZEN, OVERFLOWED or 0
        self.partner: Sampler | None = None  # the board's other chip
        self.running = False
        self.has_magnetometer = False
        self.due_us = ticks_us()
        self._magnetometer: Any = None
        if settings["magnetometer"]:
            from limbfw.drivers.ak8975 import Ak8975

            self._magnetometer = Ak8975(chip)
        self._clock = clock
        self._jumps = -1
        self._waking = False
        self._table = kernels.calibration_table(calibration)
        self._fifo = bytearray(_BATCH_SAMPLES * SAMPLE_BYTES)
        self._batches = [memoryview(self._fifo)[: count * SAMPLE_BYTES] for count in range(_BATCH_SAMPLES + 1)]
        self._seen = array("H", range(kernels.SEEN_WORDS))
        self._resampler = array("i", range(RESAMPLER_WORDS))
        self._anchored = False
        self._settling = self._flags = self._count = 0
        self._field_us = self._sampled_us = 0

    def resume(self) -> None:
        """Make `poll()`, which does the next step and sets `due_us` for the one after it.

        It returns this sampler or its partner, whichever is due first. So two chips take turns after a stall, and
        neither overflows while the other is emptied.
        """
        self._fuse = stepper(self._fusing())
        self.poll = stepper(self._steps())

    def _steps(self) -> "Iterator[Sampler]":
        # Locals that last: see heap.py.
        chip, clock, timing, ring = self.chip, self._clock, self.chip_clock, self.ring
        count_waiting, read_into, fifo, batches = chip.waiting, chip.read_into, self._fifo, self._batches
        now, diff, fuse = ticks_us, ticks_diff, self._fuse
        yield self
        while True:
            if self._jumps != clock.jumps:
                self._jumps = clock.jumps
                ring.skip_to(clock.tick, 0, True)
                self._anchored = False
            try:
                if self.running:
                    before_us = now()
                    waiting = count_waiting()
                    took_us = diff(now(), before_us)
                    count = self._count = waiting if waiting < _BATCH_SAMPLES else _BATCH_SAMPLES
                    if count:
                        read_into(batches[count])
                        self._sampled_us = before_us
                    if (waiting >= _NEARLY_FULL or not waiting) and not self._is_sound():
                        pass
                    elif is_frozen(self._seen, fifo, count):
                        self.cause = FROZEN
                        chip.reset()
                        self._pause(WAKE_US)
                    else:
                        if observe(timing, before_us, took_us, waiting):
                            self.filter.set_period(timing[PERIOD_Q8])
                        lacking_us = fuse()
                        if waiting > count:
                            self.due_us = before_us
                        else:
                            self.due_us = next_look(timing, self.due_us, before_us, took_us, lacking_us, ring.tick)
                        if self.has_magnetometer and count and diff(before_us, self._field_us) + took_us > _FIELD_US:
                            self._read_field()
                else:
                    self._set_up()
            except OSError:
                self._recover()
            partner = self.partner
            yield partner if partner and diff(partner.due_us, self.due_us) < 0 else self

    def _fusing(self) -> "Iterator[int]":
        """Each step turns the `_count` samples just read into records. It yields the time that the next lacks."""
        clock, timing, ring, fifo, table = self._clock, self.chip_clock, self.ring, self._fifo, self._table
        sample, resampler, words = array("h", (0, 0, 0, 0, 0, 0)), self._resampler, ring.words
        state, begin_update, finish_update = self.filter.state, self.filter.begin_update, self.filter.finish_update
        while True:
            yield END_OFFSET + _HALF_FRAME_US - resampler[LAST_END] if self._anchored else 0
            count = self._count
            if not count:
                continue
            period_us = timing[PERIOD_Q8] >> 8
            delay_us = FILTER_DELAY_US - (period_us >> 1)  # from the end of a sample's period to its arrival
            if not self._anchored:
                self._anchor(ticks_add(timing[NEXT_US], -delay_us - period_us))
            end = ticks_diff(timing[NEXT_US], clock.time_of(ring.tick)) - delay_us
            for start in range(0, count * 12, 12):
                flags = calibrate(sample, fifo, start, table) | self._flags
                if begin_update(state, sample):
                    finish_update(state, sample)
                if resample(resampler, sample, state, words, ring.start, end, flags):
                    ring.advance()
                    end -= _FRAME_US
                    if self._settling:
                        self._settle()
                end += period_us
            consume(timing, count)

    def _set_up(self) -> None:
        if self._waking:
            self.has_magnetometer = bool(self._magnetometer) and self._magnetometer.wake()
            self._start()
        else:
            self.chip.wake()
            self._pause(WAKE_US)
            self._waking = True

    def _recover(self) -> None:
        self.chip.identity = self.cause = 0
        with unlocked:
            self.chip.bus.recover()
        self._pause(_RETRY_US)

    def _pause(self, wait_us: int) -> None:
        now_us = ticks_us()
        self.running = self._waking = False
        self.due_us = ticks_add(now_us, wait_us)
        # Answer "absent" for the whole pause, rather than keep the hub and the other joints waiting.
        self._clock.advance(now_us)
        self.ring.skip_to((self._clock.tick + wait_us // _FRAME_US) & 0xFFFF, self.cause)

    def _start(self) -> None:
        self.chip.start_fifo()
        self._pause(0)
        self.running = True
        self._field_us = self._sampled_us = self.due_us
        chip_clock.restart(self.chip_clock, self.due_us)
        self.filter.restart()
        self._settling = _SETTLING_TICKS + (_PROBATION_TICKS if self.cause == FROZEN else 0)
        self._flags = FROZEN if self.cause == FROZEN else PRESENT | SETTLING | self.cause
        self._anchored = False

    def _is_sound(self) -> bool:
        """Whether a FIFO that seems empty or nearly full can be believed. If not, the remedy has been begun."""
        chip = self.chip
        if (self._count or chip.odd_counts) and chip.overflowed():
            self.cause = self.cause or OVERFLOWED
            self._start()
        elif chip.odd_counts > 2:
            self._start()
        elif chip.odd_counts:
            self.due_us = ticks_add(ticks_us(), _RECOUNT_US)
        elif ticks_diff(ticks_us(), self._sampled_us) > _SILENCE_US:
            self._pause(0)
        else:
            return True
        return False

    def _settle(self) -> None:
        self._settling -= 1
        if self._settling == (_SETTLING_TICKS if self.cause == FROZEN else 0):
            self.cause = 0
            self._flags = PRESENT | SETTLING if self._settling else PRESENT

    def _anchor(self, begin_us: int) -> None:
        """Start with the first tick whose whole window comes after `begin_us`."""
        clock = self._clock
        tick = (clock.tick + (ticks_diff(begin_us, clock.tick_us) + 16_000) // _FRAME_US) & 0xFFFF
        self.ring.skip_to(tick, self.cause, ticks_between(tick, self.ring.tick) < 0)
        for word in range(RESAMPLER_WORDS):
            self._resampler[word] = 0
        self._resampler[LAST_END] = ticks_diff(begin_us, clock.time_of(tick)) + END_OFFSET
        self._anchored = True

    def _read_field(self) -> None:
        if self._magnetometer.read():
            self.filter.correct_heading(self._magnetometer.field)
        self._field_us = ticks_us()
