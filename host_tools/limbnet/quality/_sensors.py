"""Findings about how the sensors sat on the body, and what the host made of that."""

from collections.abc import Iterator

from limbnet.angles._anatomy import SAGITTAL, angles_using, in_order
from limbnet.angles._best import LONGEST_REPROCESSED_S, Best
from limbnet.quality._types import Finding, Level

_WELL_TIMED_S = 10.0
_HUB_DIFFERS_DEG = 4.0  # RMS: more than the two methods differ by on any sound recording


def _correctable(best: Best) -> bool:
    return best.reprocessed or ("stand" in best.phases and best.duration_s <= LONGEST_REPROCESSED_S)


def _slip_findings(best: Best, measured: frozenset[str]) -> Iterator[Finding]:
    for slip in sorted(best.mishaps.slips, key=lambda slip: slip.start_s):
        spans, level, variant = ((slip.start_s, slip.end_s),), Level.CAUTION, "pelvis" * (slip.segment == "pelvis")
        earliest_s, latest_s = slip.between_s
        if not _correctable(best):
            level, variant = Level.PROBLEM, "uncorrected"
        elif latest_s - earliest_s > _WELL_TIMED_S:
            level, variant = Level.PROBLEM, "untimed"
        values = {"degrees": round(slip.degrees), "earliest": round(earliest_s), "latest": round(latest_s)}
        touched = measured & angles_using([slip.segment])
        yield Finding("sensor_slipped", level, (slip.segment,), spans, 0.0, touched, True, False, variant, values)


def _shift_findings(best: Best, measured: frozenset[str]) -> Iterator[Finding]:
    for shift in best.mishaps.shifts:
        touched, values = measured & angles_using([shift.segment]), {"degrees": round(shift.degrees)}
        yield Finding("zero_shifted", Level.PROBLEM, (shift.segment,), (shift.between_s,), 0.0, touched, values=values)


def _swap_findings(best: Best, measured: frozenset[str]) -> Iterator[Finding]:
    if swap := best.mishaps.swap:
        variant = "unclear" if not swap.wearing else "" if _correctable(best) else "uncorrected"
        level, touched = Level.PROBLEM if variant else Level.CAUTION, measured & angles_using(swap.segments)
        yield Finding("segments_swapped", level, in_order(swap.segments), angles=touched, gait=True, variant=variant)


def _hub_findings(best: Best, measured: frozenset[str]) -> Iterator[Finding]:
    """`export` and the live view show the hub's angles, so a fault that reprocessing has mended must still be told."""
    if measured and "record" not in best.hub_phases:
        zero_is_sure = "stand" in best.hub_phases
        yield Finding(
            "aligned_afterwards",
            Level.NOTE if zero_is_sure else Level.CAUTION,
            angles=frozenset() if zero_is_sure else measured,
        )
    if biased := [event for event in best.hub_events if event.name == "gyro_biased" and event not in best.events]:
        segments, rate_dps = in_order([event.segment for event in biased]), max(event.value for event in biased) / 10
        yield Finding("gyro_biased", Level.NOTE, segments, values={"rate": round(rate_dps)}, noted_s=biased[0].time_s)
    explained = best.mishaps.slips or best.mishaps.swap
    worst_deg = max((value for name, value in best.hub_difference_deg.items() if name.endswith(SAGITTAL)), default=0)
    if worst_deg > _HUB_DIFFERS_DEG and not explained:
        yield Finding("hub_angles_differ", Level.NOTE, values={"degrees": round(worst_deg)})


def sensor_findings(best: Best, measured: frozenset[str]) -> Iterator[Finding]:
    yield from _swap_findings(best, measured)
    yield from _slip_findings(best, measured)
    yield from _shift_findings(best, measured)
    yield from _hub_findings(best, measured)
