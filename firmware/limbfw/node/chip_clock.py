"""When a chip takes its samples, and how often, learned from nothing but its FIFO count.

A count says that the newest sample had arrived by the end of the reading, and that the next had not by its start.
The prediction moves only when a count contradicts it. Looking just before and just after a predicted arrival
therefore holds it to about 0.3 ms, and the corrections add up to the chip's true period.

Times are ticks_us values, which wrap at 2^30 on every board. No slot is ever negative.
"""

from array import array

import micropython
from micropython import const

NEXT_US = const(0)  # arrival of the oldest unread sample
PERIOD_Q8 = const(1)
SEARCHING = const(2)  # samples left of finding the phase by halving; those corrections say nothing about the period
_FRACTION_Q8 = const(3)
_STEP_US = const(4)
_SLACK_US = const(5)  # a slighter contradiction is ignored
_SAMPLES = const(6)  # that the period rests on

_NOMINAL_Q8 = const(5000 << 8)
_PERIOD_LIMIT_Q8 = const(250 << 8)  # the datasheet's worst, 5 %
_SEARCH_SAMPLES = const(60)
_YOUNG_SAMPLES = const(1000)
_MEMORY_SAMPLES = const(4000)
_ADDRESSING_US = const(67)  # three bytes pass on the bus before the chip gives its count
_LEAST_STEP_US = const(80)
_LARGEST_ERROR_US = const(2000)
_SETTLED_SLACK_US = const(120)  # so that dates do not depend on just when the board looked
_USUAL_LATENESS_US = const(150)
_MARGIN_US = const(10)
_MASK = const(0x3FFFFFFF)
_HALF = const(0x20000000)


def new_clock() -> array:
    return array("i", (0, _NOMINAL_Q8, 0, 0, 0, 0, 0))


def restart(clock: array, now_us: int) -> None:
    """The FIFO was just emptied, so the next sample arrives within one period."""
    clock[NEXT_US] = (now_us - _MASK + 2499) & _MASK  # 2500 later, without leaving the small integers
    clock[SEARCHING] = _SEARCH_SAMPLES
    clock[_STEP_US] = 1250
    clock[_FRACTION_Q8] = clock[_SLACK_US] = 0


@micropython.viper
def observe(clock: ptr32, before_us: int, took_us: int, waiting: int) -> int:
    """Square the prediction with a FIFO count. Returns the period if that changed it, else 0."""
    period_q8 = clock[PERIOD_Q8]
    following_us = clock[NEXT_US] + ((waiting * period_q8) >> 8)
    error_us = ((before_us - following_us + _HALF) & _MASK) - _HALF + _ADDRESSING_US
    if error_us > clock[_SLACK_US]:
        error_us += clock[_STEP_US]
    else:
        error_us += took_us - _ADDRESSING_US + (period_q8 >> 8)
        if error_us + clock[_SLACK_US] >= 0 or waiting == 0:
            return 0
        error_us -= clock[_STEP_US]
    clock[NEXT_US] = (clock[NEXT_US] + error_us) & _MASK
    if clock[SEARCHING]:
        clock[_STEP_US] = clock[_STEP_US] >> 1 if clock[_STEP_US] > 2 * _LEAST_STEP_US else _LEAST_STEP_US
        return 0
    if error_us > _LARGEST_ERROR_US:
        error_us = _LARGEST_ERROR_US
    elif error_us < -_LARGEST_ERROR_US:
        error_us = -_LARGEST_ERROR_US
    period_q8 += (error_us << 9) // (clock[_SAMPLES] + 40)
    if period_q8 > _NOMINAL_Q8 + _PERIOD_LIMIT_Q8:
        period_q8 = _NOMINAL_Q8 + _PERIOD_LIMIT_Q8
    elif period_q8 < _NOMINAL_Q8 - _PERIOD_LIMIT_Q8:
        period_q8 = _NOMINAL_Q8 - _PERIOD_LIMIT_Q8
    clock[PERIOD_Q8] = period_q8
    return period_q8


@micropython.viper
def consume(clock: ptr32, samples: int) -> object:
    """That many samples have been read."""
    elapsed_q8 = samples * clock[PERIOD_Q8] + clock[_FRACTION_Q8]
    clock[NEXT_US] = (clock[NEXT_US] + (elapsed_q8 >> 8)) & _MASK
    clock[_FRACTION_Q8] = elapsed_q8 & 0xFF
    if clock[SEARCHING] > samples:
        clock[SEARCHING] -= samples
    elif clock[SEARCHING]:
        clock[SEARCHING] = 0
        clock[_SLACK_US] = _SETTLED_SLACK_US
        clock[_STEP_US] = _LEAST_STEP_US
    elif clock[_SAMPLES] < _MEMORY_SAMPLES:
        clock[_SAMPLES] += samples
    return None


@micropython.viper
def next_look(clock: ptr32, due_us: int, before_us: int, took_us: int, lacking_us: int, tick: int) -> int:
    """When to come back for the sample that completes a record: just after it is due, or at times just before.

    The last look was due at `due_us`, and the record of `tick` still lacks `lacking_us` of samples.
    """
    arrival_us = clock[NEXT_US]
    if lacking_us > clock[PERIOD_Q8] >> 8:
        arrival_us += clock[PERIOD_Q8] >> 8
    # A look begins later than it is due, and the early one must be over before the arrival.
    lateness_us = (before_us - due_us) & _MASK
    if lateness_us < _HALF:
        arrival_us -= lateness_us if lateness_us < _USUAL_LATENESS_US else _USUAL_LATENESS_US
    early_us = arrival_us - took_us - clock[_SLACK_US] - _MARGIN_US
    # Never both for one sample: reading what the early look finds would make the other too late to tell anything.
    if tick & (1 if clock[_SAMPLES] < _YOUNG_SAMPLES else 3) == 0 and (before_us + took_us - early_us) & _HALF:
        return early_us & _MASK
    return (arrival_us + clock[_SLACK_US]) & _MASK
