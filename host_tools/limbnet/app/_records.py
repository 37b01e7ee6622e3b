"""Patients and visits, in SQLite. Every change is on the disk when its method returns."""

import json
import sqlite3
import threading
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from limbnet.app._words import Refused
from limbnet.errors import LimbnetError

SCHEMA_VERSION = 1
SIDES = ("left", "right", "both", "none")
MOST_NAME_CHARACTERS = 120
MOST_NOTES_CHARACTERS = 10_000

# A visit's states. Its row is written before the hub is asked to start, so a log never exists without its patient.
ASKED = "asked"
RECORDED = "recorded"  # the hub was seen recording it
MISSING = "missing"  # it was not on the hub's card
FILED = "filed"

# AUTOINCREMENT, so that a page left open never names a later patient by a deleted one's number.
_SCHEMA = f"""
BEGIN;
CREATE TABLE patients (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    name TEXT NOT NULL,
    side TEXT NOT NULL,
    notes TEXT NOT NULL,
    sample INTEGER NOT NULL
);
CREATE TABLE visits (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    patient_id INTEGER REFERENCES patients ON DELETE CASCADE,
    log_id INTEGER NOT NULL,
    state TEXT NOT NULL,
    started TEXT,
    duration_s REAL,
    size INTEGER,
    sha256 TEXT UNIQUE,
    offsets TEXT NOT NULL DEFAULT '{{}}',
    live TEXT NOT NULL DEFAULT '{{}}',
    results TEXT NOT NULL DEFAULT '{{}}'
);
CREATE INDEX visits_of_patient ON visits (patient_id, state, started);
CREATE INDEX visits_of_log ON visits (log_id);
CREATE TABLE deleted_logs (log_id INTEGER PRIMARY KEY);
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""
_JSON_COLUMNS = ("offsets", "live", "results")


@dataclass(frozen=True)
class Patient:
    id: int
    name: str
    side: str
    notes: str
    sample: bool


@dataclass(frozen=True)
class Visit:
    id: int
    patient_id: int | None  # None until someone says whose it is
    log_id: int
    state: str
    started: str | None  # local time, ISO 8601
    duration_s: float | None
    size: int | None
    sha256: str | None
    offsets: dict[str, float]  # goniometer readings
    live: dict[str, Any]  # what the running session's page shows, for an app that is started again
    results: dict[str, Any]  # computed from the log, and again whenever they are out of date


def _text(value: object, most: int, too_long: str) -> str:
    if not isinstance(value, str):
        raise Refused("malformed")
    if len(value) > most:
        raise Refused(too_long, most=most)
    kept = (letter for letter in value if letter in "\n\t" or unicodedata.category(letter) not in ("Cc", "Cs"))
    return unicodedata.normalize("NFC", "".join(kept)).strip()


class Records:
    """Safe to share between threads."""

    def __init__(self, path: Path) -> None:
        self.revision = 0  # grows with every change that a list would show
        self._lock = threading.RLock()
        try:
            self._db = sqlite3.connect(path, check_same_thread=False)
            self._db.row_factory = sqlite3.Row
            version = self._db.execute("PRAGMA user_version").fetchone()[0]
            if version > SCHEMA_VERSION:
                self._db.close()
                raise LimbnetError(f"{path} was written by a newer limbnet (version {version}). Update limbnet.")
            self._db.executescript(
                "PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON;" + ("" if version else _SCHEMA)
            )
        except sqlite3.Error as error:
            raise LimbnetError(
                f"{path} cannot be used ({error}). Restore it from a backup, or give --data another folder."
            ) from None

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def _rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        with self._lock:
            return self._db.execute(query, values).fetchall()

    @contextmanager
    def _changing(self, shown: bool = True) -> Iterator[sqlite3.Connection]:
        with self._lock:
            try:
                with self._db:
                    yield self._db
            except sqlite3.OperationalError as error:
                raise Refused("disk", detail=str(error)) from None
            self.revision += shown

    def list_patients(self) -> list[dict[str, Any]]:
        """With the number of visits and the last one's time; the latest seen come first, after those never seen."""
        query = f"""
            SELECT p.id, name, side, sample, COUNT(v.id) AS visits, MAX(started) AS last
            FROM patients p LEFT JOIN visits v ON v.patient_id = p.id AND state = '{FILED}'
            GROUP BY p.id ORDER BY visits > 0, last DESC, p.id DESC"""
        return [dict(row) for row in self._rows(query)]

    def patient(self, patient_id: int) -> Patient:
        for row in self._rows("SELECT * FROM patients WHERE id = ?", patient_id):
            return Patient(**{**dict(row), "sample": bool(row["sample"])})
        raise Refused("no_patient")

    def save_patient(
        self, name: object, side: object, notes: object, patient_id: int | None = None, *, sample: bool = False
    ) -> int:
        name = " ".join(_text(name, MOST_NAME_CHARACTERS, "long_name").split())
        notes = _text(notes, MOST_NOTES_CHARACTERS, "long_notes")
        if not name:
            raise Refused("no_name")
        if side not in SIDES:
            raise Refused("malformed")
        with self._changing() as db:
            others = db.execute("SELECT name FROM patients WHERE id IS NOT ?", (patient_id,))
            if any(other.casefold() == name.casefold() for (other,) in others.fetchall()):
                raise Refused("same_name", name=name)
            if patient_id is None:
                row = (name, side, notes, sample)
                return db.execute("INSERT INTO patients VALUES (NULL, ?, ?, ?, ?)", row).lastrowid or 0
            self.patient(patient_id)
            db.execute(
                "UPDATE patients SET name = ?, side = ?, notes = ? WHERE id = ?", (name, side, notes, patient_id)
            )
            return patient_id

    def _visits(self, condition: str, *values: object) -> list[Visit]:
        rows = self._rows(f"SELECT * FROM visits WHERE {condition} ORDER BY started, id", *values)
        return [Visit(**{**dict(row), **{name: json.loads(row[name]) for name in _JSON_COLUMNS}}) for row in rows]

    def find_visit(self, visit_id: int) -> Visit | None:
        return next(iter(self._visits("id = ?", visit_id)), None)

    def visit(self, visit_id: int) -> Visit:
        if visit := self.find_visit(visit_id):
            return visit
        raise Refused("no_visit")

    def visits_of(self, patient_id: int | None) -> list[Visit]:
        """Oldest first."""
        return self._visits("patient_id IS ? AND state != ?", patient_id, ASKED)

    def awaited(self) -> list[Visit]:
        """Those whose log has not come yet."""
        return self._visits("sha256 IS NULL")

    def filed_ids(self) -> set[int]:
        return {row[0] for row in self._rows("SELECT id FROM visits WHERE state = ?", FILED)}

    def with_content(self, sha256: str) -> Visit | None:
        return next(iter(self._visits("sha256 = ?", sha256)), None)

    def has_log(self, log_id: int, size: int) -> bool:
        return bool(self._rows("SELECT 1 FROM visits WHERE log_id = ? AND size = ?", log_id, size))

    def was_deleted(self, log_id: int) -> bool:
        return bool(self._rows("SELECT 1 FROM deleted_logs WHERE log_id = ?", log_id))

    def add_visit(
        self, patient_id: int | None, log_id: int, state: str, started: datetime | None, offsets: dict | None = None
    ) -> Visit:
        with self._changing() as db:
            if patient_id is not None:
                self.patient(patient_id)
            row = (
                patient_id,
                log_id,
                state,
                started and started.isoformat(timespec="seconds"),
                json.dumps(offsets or {}),
            )
            query = "INSERT INTO visits (patient_id, log_id, state, started, offsets) VALUES (?, ?, ?, ?, ?)"
            return self.visit(db.execute(query, row).lastrowid or 0)

    def change_visit(self, visit_id: int, **columns: Any) -> None:
        """The keywords are fields of Visit."""
        values = [json.dumps(value) if name in _JSON_COLUMNS else value for name, value in columns.items()]
        with self._changing(shown=set(columns) != {"live"}) as db:
            if columns.get("patient_id") is not None:
                self.patient(columns["patient_id"])
            assignments = ", ".join(f"{name} = ?" for name in columns)
            db.execute(f"UPDATE visits SET {assignments} WHERE id = ?", (*values, visit_id))

    def delete_visit(self, visit_id: int) -> None:
        """Its log's id is kept, so that the copy on the hub's card is not fetched again."""
        with self._changing() as db:
            query = "INSERT OR IGNORE INTO deleted_logs SELECT log_id FROM visits WHERE id = ? AND state != ?"
            db.execute(query, (visit_id, ASKED))
            db.execute("DELETE FROM visits WHERE id = ?", (visit_id,))

    def delete_patient(self, patient_id: int) -> None:
        with self._changing() as db:
            db.execute(
                "INSERT OR IGNORE INTO deleted_logs SELECT log_id FROM visits WHERE patient_id = ?", (patient_id,)
            )
            db.execute("DELETE FROM patients WHERE id = ?", (patient_id,))
