"""Fills the templates in assets/ from the sessions' summaries."""

import base64
import hashlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from limbfw.model import FRAME_RATE_HZ
from limbnet import __version__
from limbnet.angles import _anatomy as anatomy
from limbnet.quality._types import Level, joined
from limbnet.report import _exercises, _gait, charts, packing, progress
from limbnet.report.summary import Summary
from limbnet.report.wording import Words, read_asset

PRINT_WIDTH_PX = 688  # A4 less the margins of report.css


def _curve_data(summary: Summary, words: Words) -> dict[str, Any]:
    walking = joined(((each.contact_s, each.next_contact_s) for each in summary.strides if each.steady), 0.0)
    setup = {"stand": f"curves.{summary.pose}", "move": "curves.move"}
    activities = [
        *((summary.phases[name], "setup", words(key)) for name, key in setup.items() if name in summary.phases),
        *((span, "walking", words("curves.walking")) for span in walking),
        *(((each.start_s, each.end_s), "exercise", each.title(words.language)) for each in summary.sets),
    ]
    return {
        "angles": {name: packing.pack(degrees) for name, degrees in summary.angles.items()},
        "steps_per_deg": packing.STEPS_PER_DEG,
        "missing": packing.MISSING,
        "rate_hz": FRAME_RATE_HZ,
        "duration_s": summary.duration_s,
        "first_frame": min((int(np.isfinite(each).argmax()) for each in summary.angles.values()), default=0),
        "activities": [
            {"from": float(start), "to": float(end), "kind": kind, "name": name}
            for (start, end), kind, name in activities
        ],
        "uncertain": {
            name: [
                span
                for each in summary.findings
                if each.kind == "heading_uncertain" and name in each.angles
                for span in each.spans
            ]
            for name in summary.angles
        },
        "print_width": PRINT_WIDTH_PX,
        "decimal_mark": words.decimal_mark,
        "no_data": words("curves.no_data"),
        "to": words("format.to"),
    }


def _exercise_tiles(summary: Summary, words: Words) -> dict[str, tuple[int, list[int]]]:
    """By title, the repetitions of all its sets and the findings that touch them. Each leg's own are kept apart."""
    tiles: dict[str, tuple[int, list[int]]] = {}
    for each in summary.sets:
        title = each.title(words.language)
        if len(each.sides) == 1 and len(anatomy.sides_in(summary.angles)) == 2:
            title += f" ({words(f'side.{each.sides[0]}').lower()})"
        count, doubts = tiles.get(title, (0, []))
        own = [number for side in each.sides for number in _exercises.set_doubts(summary, each, side)]
        tiles[title] = (count + each.count, doubts + own)
    return tiles


def _css_string(text: str) -> Markup:
    """Every character as its code, so that none can end the string or the style element."""
    return Markup('"' + "".join(f"\\{ord(character):06x}" for character in text) + '"')


def _environment() -> Environment:
    environment = Environment(
        loader=FunctionLoader(read_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["css_string"] = _css_string
    environment.filters["sentence"] = lambda text: text[:1].upper() + text[1:]
    environment.tests["known"] = math.isfinite
    return environment


def render(summaries: Sequence[Summary], words: Words, label: str | None) -> str:
    """The page for the last of `summaries`, with progress across them all."""
    latest = summaries[-1]
    script = read_asset("curves.js")
    labels = [summary.label for summary in summaries if summary.label]
    context = {
        "words": words,
        "number": words.number,
        "anatomy": anatomy,
        "Level": Level,
        "COLOURS": charts.COLOURS,
        "version": __version__,
        "label": label if label is not None else latest.label,
        "labels_differ": len(set(labels)) > 1,
        "summaries": summaries,
        "session": latest,
        "movements": anatomy.movements_in(latest.angles),
        "curve_data": _curve_data(latest, words),
        "exercise_tiles": _exercise_tiles(latest, words),
        "trends": [(trend, charts.trend_chart(trend, words)) for trend in progress.find_trends(summaries)],
        "script": Markup(script),
        "script_sha256": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **_gait.context(latest, words),
        **_exercises.context(latest, words),
    }
    environment = _environment()
    environment.globals.update(context)
    return environment.get_template("report.html").render()
