"""The data folder: the records, and beside them each visit's log as an ordinary file.

A file's name holds only its visit's number, so moving a visit to another patient touches no file.
"""

import hashlib
import struct
import threading
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from limbfw.model import FRAME_RATE_HZ
from limbfw.storage import layout
from limbnet.app._records import ASKED, FILED, Records, Visit
from limbnet.app._words import Refused
from limbnet.errors import LimbnetError
from limbnet.logs.reader import read_log

# Enough to find an intact block even if the first few are damaged.
HEAD_BYTES = 8 * layout.BLOCK_BYTES


class Filing(NamedTuple):
    visit: Visit
    new: bool  # otherwise the same log had been filed before


def log_id_in(data: bytes) -> int | None:
    """The id in the first intact block."""
    for start in range(0, len(data) - layout.BLOCK_BYTES + 1, layout.BLOCK_BYTES):
        block = data[start : start + layout.BLOCK_BYTES]
        stored = int.from_bytes(block[layout.CRC_AT :], "little")
        if block.startswith(layout.MAGIC) and zlib.crc32(block[: layout.CRC_AT]) == stored:
            return int(struct.unpack_from(layout.HEADER, block)[3])
    return None


def _identify(path: Path) -> tuple[int, str]:
    with path.open("rb") as file:
        log_id = None
        while log_id is None and (data := file.read(HEAD_BYTES)):
            log_id = log_id_in(data)
        file.seek(0)
        return log_id or 0, hashlib.file_digest(file, "sha256").hexdigest()


class Clinic:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.logs = folder / "logs"
        self.incoming = folder / "incoming"  # copies on their way, which are resumed after an interruption
        self.exercises = folder / "exercises"  # the clinic's own definitions
        for each in (self.logs, self.incoming, self.exercises):
            each.mkdir(parents=True, exist_ok=True)
        self.records = Records(folder / "patients.sqlite")
        self._filing = threading.RLock()

    def log_of(self, visit_id: int) -> Path:
        return self.logs / f"visit-{visit_id:05d}{layout.SUFFIX}"

    def file(self, path: Path, patient_id: int | None = None) -> Filing:
        """Move a log into the folder. One that a visit waits for goes to that visit, whoever `patient_id` is."""
        session = read_log(path)
        log_id, sha256 = _identify(path)
        with self._filing:
            if known := self.records.with_content(sha256):
                path.replace(self.log_of(known.id))  # which also mends a copy that was lost or damaged here
                return Filing(known, False)
            waiting = [visit for visit in self.records.awaited() if visit.log_id == log_id]
            visit = waiting[-1] if waiting else self.records.add_visit(patient_id, log_id, ASKED, session.started)
            if visit.patient_id is None and patient_id is not None:
                self.records.change_visit(visit.id, patient_id=patient_id)
            place = self.log_of(visit.id)
            if place.exists() and not place.samefile(path):
                # The records are older than the logs, as after a partial restore: that file is another visit's.
                place.rename(self.incoming / f"{_identify(place)[1]}{layout.SUFFIX}")
            size = path.replace(place).stat().st_size
            duration_s = len(session.time_s) / FRAME_RATE_HZ
            self.records.change_visit(visit.id, state=FILED, duration_s=duration_s, size=size, sha256=sha256, live={})
            return Filing(self.records.visit(visit.id), True)

    def recover(self) -> None:
        """File every log in the folder that the records lack, as after a crash. Those of no visit go to no patient."""
        filed = {self.log_of(visit_id) for visit_id in self.records.filed_ids()}
        for path in sorted(set(self.logs.glob(f"*{layout.SUFFIX}")) - filed):
            path.rename(self.incoming / f"{_identify(path)[1]}{layout.SUFFIX}")
        for path in sorted(self.incoming.glob(f"[!.]*{layout.SUFFIX}")):
            with suppress(LimbnetError):  # no log after all; it stays where it is
                self.file(path)
        for upload in self.incoming.glob(".upload-*"):
            upload.unlink()

    def existing_log(self, visit: Visit) -> Path:
        path = self.log_of(visit.id)
        if visit.state != FILED or not path.is_file():
            raise Refused("no_log", file=path.name)
        return path

    def delete_visit(self, visit_id: int) -> None:
        with self._filing:
            if self.records.visit(visit_id).state == FILED:
                self.log_of(visit_id).unlink(missing_ok=True)
            self.records.delete_visit(visit_id)

    def delete_patient(self, patient_id: int) -> None:
        with self._filing:
            for visit in self.records.visits_of(patient_id):
                self.delete_visit(visit.id)
            self.records.delete_patient(patient_id)
