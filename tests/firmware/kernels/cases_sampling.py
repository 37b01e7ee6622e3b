"""Calibration, resampling and the chip's clock, out to the limits that calibration.json and the chip's clock allow."""

import random
import struct
from array import array
from itertools import product

from limbfw import calibration
from limbfw.node import chip_clock, kernels

EXTREMES = (-32768, -32767, -32000, -1, 0, 1, 32000, 32767)


def case_calibration_at_its_limits():
    sample = array("h", [0] * 6)
    for offset_g, scale, bias_dps in product((-0.5, 0, 0.5), (0.8, 1, 1.2), (-50, 50)):
        stored = {"acc_offset_g": [offset_g] * 3, "acc_scale": [scale] * 3, "gyr_bias_dps": [bias_dps] * 3}
        table = kernels.calibration_table(calibration.complete(stored))
        fifo = bytearray(b"".join(struct.pack(">6h", *[value] * 6) for value in EXTREMES))
        for start in range(0, len(fifo), 12):
            kernels.calibrate(sample, fifo, start, table)


def resample(samples, quats, periods_us, end_us):
    state, ring = array("i", [0] * kernels.RESAMPLER_WORDS), bytearray(2 * 2 * 11)
    state[kernels.LAST_END] = end_us + kernels.END_OFFSET
    for index, (sample, quat, period_us) in enumerate(zip(samples, quats, periods_us, strict=True)):
        end_us += period_us
        if kernels.resample(state, array("h", sample), array("i", quat), ring, 11 * (index & 1), end_us, index & 7):
            end_us -= 10_000


def case_resampling_full_scale():
    for value, period_us, first_us in product((-32767, 32767), (4750, 5250), (-16_000, -6000)):
        # The quaternion's sign flips at a restart, which is the largest step there is.
        quats = [[(-1) ** index * (2**30 + 2**20)] * 4 for index in range(40)]
        resample([[value] * 6] * 40, quats, [period_us] * 40, first_us)


def case_resampling_while_the_clock_is_corrected():
    rng = random.Random(1)
    samples = [[rng.choice(EXTREMES[1:]) for _ in range(6)] for _ in range(600)]
    quats = [[rng.randint(-(2**30), 2**30) for _ in range(4)] for _ in samples]
    resample(samples, quats, [rng.choice((-3000, 0, 1000, 5000, 9000, 14_000)) for _ in samples], -10_000)


def case_a_chip_that_freezes_in_parts():
    rng = random.Random(2)
    seen = array("H", range(kernels.SEEN_WORDS))
    for live in (range(12), range(6), range(6, 12), ()):
        sample = bytearray(b"\xff" * 12 if live else 12)
        for count in (0, 1, 2, *[6] * 9):
            fifo = bytearray()
            for _ in range(6):
                for byte in live:
                    sample[byte] = rng.getrandbits(8)
                fifo += sample
            kernels.is_frozen(seen, fifo, count)


def case_following_a_chip_across_the_wrap_of_ticks():
    rng = random.Random(3)
    for period_us in (4700, 5010, 5300):
        clock, now_us, read = chip_clock.new_clock(), 2**30 - 700_000, 0
        chip_clock.restart(clock, now_us)
        began_us = now_us
        for tick in range(150):
            now_us += rng.choice((4000, 10_000, 10_000, 400_000 if tick % 40 == 9 else 100))
            waiting = min((now_us - began_us) // period_us - read, 85)
            chip_clock.observe(clock, now_us % 2**30, 180, waiting)
            chip_clock.consume(clock, min(waiting, 6))
            read += min(waiting, 6)
            due_us = (now_us - rng.choice((-500, 50, 900))) % 2**30
            chip_clock.next_look(clock, due_us, now_us % 2**30, 180, rng.randrange(-2000, 12_000), tick)
