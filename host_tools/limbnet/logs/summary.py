"""What a log holds and what is missing from it."""

from typing import Any

from limbfw.storage.layout import FORMAT_VERSION
from limbnet.session import Event, Session

# Events that a user should hear of, with the remedy. `{}` is the segment.
_WARNINGS = {
    "moved_during_stand": "{} moved during the stand, so 0° is doubtful: stand still and record again",
    "too_little_movement": "{} moved too little for alignment: take larger steps or squat deeper",
    "mounted_wrongly": "{} is not mounted as the configuration states: turn the sensor, or correct `mounting`",
    "duplicate_segment": "two boards claim {}, so it was left out: flash one of them with another segment",
    "protocol_mismatch": "{} speaks another protocol version: flash every board from one release",
    "clipping": "{} went beyond its sensor's range: angles after hard impacts are less certain",
    "config_damaged": "{} has a damaged configuration and used its last good one: flash it again",
    "calibration_damaged": "{} has a damaged calibration and ran without: calibrate it again",
    "uncalibrated": "{} has never been calibrated: run `limbnet calibrate`",
    "segment_lost": "{} dropped out: check its cable",
    "sensor_fault": "the sensor of {} stopped answering: check its wires",
    "sensor_frozen": "the sensor of {} froze or read only zeros: check its wires, or replace it",
    "fifo_overflowed": "{} was not read in time and lost samples: if it recurs, flash every board again",
    "card_stalled": "the card stalled for so long that samples were lost: format it, or use a faster one",
    "missed_stand": "{} missed the stand, so its 0° is an estimate: wait for all sensors before pressing",
    "missed_move": "{} missed the alignment move: take some steps, and reprocess",
    "gyro_biased": "the gyro of {} has a large offset: run `limbnet calibrate`, and reprocess",
    "bus_off": "{} was thrown off the bus by errors: check the wiring and termination",
    "joined_late": "{} came on after the session began and is not in it: wait for all sensors before pressing",
    "card_full": "the card became full, which ended the session: pull and delete older logs",
    "no_card": "the card failed, which ended the session: reseat or replace it",
}


_SLACK_S = 1.0
_NODE_CAUSES = ("sensor_frozen", "sensor_fault", "fifo_overflowed")


def _stalled_near(session: Session, time_s: float) -> bool:
    """Whether the card held the hub up at about this time."""
    return any(
        -_SLACK_S <= time_s - event.time_s <= event.value / 1000 + _SLACK_S
        for event in session.events
        if event.name == "card_stalled"
    )


def _has_another_cause(session: Session, lost: Event) -> bool:
    """A segment also drops out when its node withholds samples, and then says why."""
    if lost.name != "segment_lost":
        return False
    own = [event for event in session.events if event.segment == lost.segment]
    back_s = min((e.time_s for e in own if e.name == "segment_back" and e.time_s > lost.time_s), default=lost.time_s)
    return any(
        e.name in _NODE_CAUSES and -_SLACK_S <= e.time_s - lost.time_s <= back_s - lost.time_s + _SLACK_S for e in own
    )


def _warning(event: Event) -> str:
    return _WARNINGS[event.name].format(event.segment or ("the wearer" if "move" in event.name else "the hub"))


def warnings(session: Session) -> list[str]:
    """Each problem once, with the time at which it first appeared."""
    first_s: dict[str, float] = {}
    for event in session.events:
        if event.name in ("segment_lost", "fifo_overflowed") and _stalled_near(session, event.time_s):
            first_s.setdefault(_WARNINGS["card_stalled"], event.time_s)
        elif event.name in _WARNINGS and event.name != "card_stalled" and not _has_another_cause(session, event):
            first_s.setdefault(_warning(event), event.time_s)
    lines = [f"at {time_s:.2f} s {text}" for text, time_s in first_s.items()]
    if "record" not in session.phases:
        lines.append("the session ended before the stand and the alignment were done, so the hub computed no angles")
    return lines


def summarise(session: Session) -> dict[str, Any]:
    return {
        "duration_s": session.duration_s,
        "frames": len(session.time_s),
        "missing_samples": {name: int((~track.present).sum()) for name, track in session.tracks.items()},
        "damaged_blocks": session.damaged_blocks,
        "closed_cleanly": session.closed_cleanly,
        "lost_spans_s": session.lost_spans,
        "clipped_samples": {name: int(track.clipped.sum()) for name, track in session.tracks.items()},
        "format_version": FORMAT_VERSION,
        "firmware_version": session.firmware_version or None,
        "started": session.started.isoformat() if session.started else None,
        "phases_s": session.phases,
        "events": [vars(event) for event in session.events],
        "warnings": warnings(session),
        "config": session.config,
        "calibrations": session.calibrations,
        "alignment": {name: axes.tolist() for name, axes in session.alignment.items()},
    }
