"""Reports, progress and exports of filed visits, by the functions that the commands use."""

import hashlib
import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from limbnet import __version__
from limbnet.angles import best_angles
from limbnet.app._activities import Catalogue
from limbnet.app._broadcast import Broadcast
from limbnet.app._clinic import Clinic
from limbnet.app._records import FILED, Visit
from limbnet.app._words import Refused
from limbnet.errors import LimbnetError
from limbnet.exports import write_angles, write_c3d, write_coordinates, write_workbook
from limbnet.gait import find_strides
from limbnet.logs.reader import read_log
from limbnet.quality import as_rows, findings
from limbnet.report import progress
from limbnet.report.page import render
from limbnet.report.summary import Summary, summarise
from limbnet.report.wording import Words
from limbnet.session import Session

EXPORTS = ("html", "xlsx", "csv", "c3d", "mot", "limb")
_KEPT_SUMMARIES = 4


def dated(visits: Sequence[Visit]) -> list[Visit]:
    """A visit with no date has no place among the others, and a wrong place would show a wrong change."""
    return [visit for visit in visits if visit.state == FILED and visit.started]


class Results:
    """One analysis runs at a time, and the pages are told how far it is."""

    def __init__(self, clinic: Clinic, broadcast: Broadcast, catalogue: Catalogue) -> None:
        self._clinic = clinic
        self._broadcast = broadcast
        self._definitions = catalogue.exercises
        self._lock = threading.RLock()
        self._summaries: dict[str, Summary] = {}
        self._report: tuple[object, str] = (None, "")
        own = b"".join(path.read_bytes() for path in sorted(clinic.exercises.glob("*.toml")))
        self._method = f"{__version__} {hashlib.sha256(own).hexdigest()}"

    def _key(self, visit: Visit) -> str:
        """All that a visit's results depend on."""
        parts = (self._method, visit.id, visit.sha256, visit.started, sorted(visit.offsets.items()))
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]

    def stored(self, visit: Visit) -> dict[str, Any] | None:
        return visit.results if visit.results.get("key") == self._key(visit) else None

    @contextmanager
    def _working(self, visits: Sequence[Visit]) -> Iterator[Iterator[Visit]]:
        def counted() -> Iterator[Visit]:
            for done, visit in enumerate(visits):
                self._broadcast.update(work={"percent": 100 * done // len(visits)})
                yield visit

        with self._lock:
            try:
                yield counted()
            finally:
                self._broadcast.update(work=None)

    def _session(self, visit: Visit) -> Session:
        """Dated by the computer where it saw the session begin: a hub's clock is lost with its battery."""
        started = datetime.fromisoformat(visit.started) if visit.started else None
        session = read_log(self._clinic.existing_log(visit))
        return replace(session, started=started, config={**session.config, "label": ""})

    def _summary(self, visit: Visit) -> Summary:
        key = self._key(visit)
        summary = self._summaries.pop(key, None) or summarise(self._session(visit), visit.offsets, self._definitions)
        self._summaries = dict([*self._summaries.items(), (key, summary)][-_KEPT_SUMMARIES:])
        if not self.stored(visit) or "unread" in visit.results:
            points = [
                [name, side, float(point.value), point.doubtful]
                for (name, side), point in progress._points(summary).items()
                if math.isfinite(point.value)
            ]
            results = {"key": key, "level": summary.level.name.lower(), "points": points}
            self._clinic.records.change_visit(visit.id, results=results)
        return summary

    def analyse(self, visits: Sequence[Visit]) -> None:
        """Bring each visit's stored results up to date. One unreadable log does not hide the others."""
        with self._working([visit for visit in visits if visit.state == FILED and not self.stored(visit)]) as stale:
            for visit in stale:
                try:
                    self._summary(visit)
                except LimbnetError:
                    results = {"key": self._key(visit), "level": "problem", "points": [], "unread": True}
                    self._clinic.records.change_visit(visit.id, results=results)

    def trends(self, visits: Sequence[Visit], language: str) -> list[dict[str, Any]] | None:
        """From stored results alone, so None until `analyse` has run."""
        if not all(self.stored(visit) for visit in visits if visit.state == FILED):
            return None
        filed = dated(visits)
        points = [
            {(name, side): progress.Point(*point) for name, side, *point in visit.results["points"]} for visit in filed
        ]
        words = Words(language)
        return [
            {
                "name": trend.name,
                "title": progress._trend_title(trend.name, words),
                "dates": [visit.started for visit in filed],
                "sides": {
                    side: [point._asdict() if math.isfinite(point.value) else None for point in each]
                    for side, each in trend.sides.items()
                },
                **trend.measure._asdict(),
            }
            for trend in progress._trends_of(points)
        ]

    def report(self, visits: Sequence[Visit], label: str, language: str) -> str:
        """Of the last visit, with progress across them all."""
        if not visits:
            raise Refused("no_visit")
        key = ([self._key(visit) for visit in visits], label, language)
        with self._working(visits) as each:
            if self._report[0] != key:
                self._report = (key, render(list(map(self._summary, each)), Words(language), label))
            return self._report[1]

    def export(self, visit: Visit, out: Path, language: str) -> None:
        """The angles that the report shows, in the format that the file's name asks for."""
        with self._lock:
            session = best_angles(self._session(visit), visit.offsets)
            if out.suffix == ".csv":
                write_angles(session, out, locale=language)
            elif out.suffix == ".xlsx":
                found = as_rows(findings(session), language)
                write_workbook(session, out, findings=found, definitions=self._definitions)
            elif out.suffix == ".c3d":
                write_c3d(session, out, strides=find_strides(session))
            else:
                write_coordinates(session, out)
