"""The session report: one HTML file that needs nothing else to be read, zoomed or printed."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from limbnet.angles._offsets import check_measured
from limbnet.errors import LimbnetError
from limbnet.exercises import Definition
from limbnet.output import replacing
from limbnet.report.page import render
from limbnet.report.summary import summarise
from limbnet.report.wording import LANGUAGES, Words
from limbnet.session import Session

__all__ = ["LANGUAGES", "write_report"]

MOST_LABEL_CHARACTERS = 200


def write_report(
    sessions: Iterable[Session],
    path: Path,
    language: str = "en",
    label: str | None = None,
    offsets: Mapping[str, float] | None = None,
    definitions: Mapping[str, Definition] | None = None,
) -> None:
    """Report on the latest session and, given several, on progress across them.

    Sessions are ordered by date if all have one, and otherwise stay as given. `label` replaces the log's own.
    `offsets` are angles' true values in the starting pose, as for `best_angles`. `definitions` are the exercises
    to look for, from `load_definitions`.
    Given a generator, only one session's sensor values need be in memory at a time.
    """
    words = Words(language)
    if label is not None and len(label) > MOST_LABEL_CHARACTERS:
        raise LimbnetError(f"The label is too long. Use at most {MOST_LABEL_CHARACTERS} characters.")
    with replacing(Path(path)) as partial:
        summaries = [summarise(session, offsets, definitions) for session in sessions]
        if not summaries:
            raise LimbnetError("There is no session to report on. Give at least one log.")
        check_measured(offsets, dict.fromkeys(name for summary in summaries for name in summary.angles))
        if all(summary.started for summary in summaries):
            summaries.sort(key=lambda summary: summary.started.isoformat() if summary.started else "")
        # A label or file name in a foreign encoding reaches Python as lone surrogates.
        partial.write_text(render(summaries, words, label), encoding="utf-8", errors="replace")
