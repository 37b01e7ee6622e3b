"""Write a session's results as a workbook: summary, strides, repetitions, tests and angles."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from limbnet import __version__
from limbnet.angles._best import Best
from limbnet.exercises import Definition
from limbnet.exports._results import Record, sets_and_tests
from limbnet.exports._xlsx import Heading, Rows, write_sheets
from limbnet.gait import GaitSummary, find_strides, summarise_gait
from limbnet.gait._table import stride_columns
from limbnet.logs._pieces import PIECE_FRAMES
from limbnet.output import replacing
from limbnet.session import Floats, Session

_SET_KEYS = ("exercise", "variant", "side", "measure")
_FINDING_KEYS = ("name", "level", "segment", "time_s", "message")


def _flat(record: Mapping[str, Any], prefix: str = "") -> Record:
    """`{"peak_deg": {"left": 1}}` becomes `{"peak_deg_left": 1}`, and a list's items are numbered from 1."""
    flat: Record = {}
    for key, value in record.items():
        inner = dict(enumerate(value, 1)) if isinstance(value, list | tuple) else value
        flat |= _flat(inner, f"{prefix}{key}_") if isinstance(inner, dict) else {f"{prefix}{key}": value}
    return flat


def _table(records: Iterable[Mapping[str, Any]], first: Sequence[str] = ()) -> Iterator[Sequence[Any]]:
    """The columns `first` are there even when there are no records."""
    rows = [_flat(record) for record in records]
    names = list(dict.fromkeys([*first, *(name for row in rows for name in row)]))
    yield Heading(names)
    yield from ([row.get(name) for name in names] for row in rows)


def _columns(columns: Mapping[str, Iterable[Any]]) -> Iterator[Sequence[Any]]:
    yield Heading(columns)
    yield from zip(*columns.values(), strict=True)


def _repetitions(sets: Sequence[Record]) -> Rows:
    records = (
        {"set": set_number, **{key: one[key] for key in _SET_KEYS}, "repetition": number, **repetition}
        for set_number, one in enumerate(sets, 1)
        for number, repetition in enumerate(one["repetitions"], 1)
    )
    return _table(records, ["set", *_SET_KEYS, "repetition", "start_s", "peak_s", "end_s"])


def _about(session: Session) -> Rows:
    if isinstance(session, Best) and session.reprocessed:
        source = "computed again on the host, as in the report"
    else:
        source = "as the hub computed them: a slipped strap or swapped sensors are not mended"
    long = len(session.time_s) > PIECE_FRAMES
    return [
        ("log", session.name),
        ("label", session.label),
        ("started", session.started or "unknown: the hub's clock was not set"),
        ("duration_s", session.duration_s),
        ("starting_pose", session.pose),
        ("sensors", ", ".join(name for name, track in session.tracks.items() if track.present.any())),
        ("angles", source + long * ". This log is too long for a sheet of them: export a .csv"),
        ("firmware", session.firmware_version),
        ("written_by", f"limbnet {__version__}"),
    ]


def _gait(gait: GaitSummary) -> Iterator[Record]:
    whole = {"cadence_spm": gait.cadence_spm, "walking_speed_m_s": gait.speed_m_s}
    yield from ({"gait": name, "side": "both", "mean": mean, "count": len(gait.steady)} for name, mean in whole.items())
    for name, sides in gait.measures.items():
        for side, spread in sides.items():
            yield {
                "gait": name,
                "side": side,
                **asdict(spread),
                "variability_percent": gait.variability_percent.get(name, {}).get(side),
                "asymmetry_percent": gait.asymmetry_percent.get(name),
            }
    for name, turn_spread in (asdict(gait.half_turn) if gait.half_turn else {}).items():
        if turn_spread:
            yield {"gait": f"half_turn_{name}", "side": "both", **turn_spread}


def _summary(
    session: Session,
    angles: Mapping[str, Floats],
    findings: Sequence[Record] | None,
    gait: GaitSummary | None,
    sets: Sequence[Record],
) -> list[Sequence[Any]]:
    rows = list(_about(session))
    if findings is not None:
        rows += [(), Heading(("finding", *_FINDING_KEYS[1:]))]
        rows += [[finding[key] for key in _FINDING_KEYS] for finding in findings] or [["none"]]
    extremes = [
        {"angle": name, "least_deg": round(np.nanmin(degrees), 2), "most_deg": round(np.nanmax(degrees), 2)}
        for name, degrees in angles.items()
    ]
    listed = [{"set": n, **{k: v for k, v in one.items() if k != "repetitions"}} for n, one in enumerate(sets, 1)]
    for records, first in (
        (extremes, []),
        (list(_gait(gait)) if gait else [], ["gait", "side", "mean", "sd"]),
        (listed, []),
    ):
        if records:
            rows += [(), *_table(records, first)]
    return rows


def write_workbook(
    session: Session,
    path: Path,
    *inputs: Path,
    findings: Sequence[Record] | None = None,
    definitions: Mapping[str, Definition] | None = None,
) -> None:
    """Write an .xlsx file. Give it a session from `best_angles`, and its findings as `quality.as_rows` lists them."""
    angles = {name: degrees for name, degrees in session.angles.items() if np.isfinite(degrees).any()}
    strides = find_strides(session)
    sets, tests = sets_and_tests(session, strides, definitions)
    sheets: dict[str, Rows] = {
        "Summary": _summary(session, angles, findings, summarise_gait(session, strides, session.angles), sets),
        "Strides": _columns(stride_columns(strides, session.angles)),
        "Repetitions": _repetitions(sets),
        "Tests": _table(tests, ["test", "start_s", "end_s", "time_s"]),
    }
    if len(session.time_s) <= PIECE_FRAMES and (angles or session.analog):
        series = {name: np.round(degrees, 2) for name, degrees in angles.items()}
        series |= {f"{name}_v": volts for name, volts in session.analog.items()}
        sheets["Angles"] = _columns({"time_s": session.time_s, **series})
    with replacing(Path(path), *inputs) as partial:
        write_sheets(partial, sheets)
