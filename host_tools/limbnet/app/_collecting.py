"""Finds on the hub's card the logs that visits are waiting for, and files them. The card keeps its copies."""

from collections.abc import Callable

from limbnet.app._clinic import HEAD_BYTES, Clinic, log_id_in
from limbnet.app._records import ASKED, MISSING, Visit
from limbnet.device.pull import RemoteLog

Watcher = Callable[[str, int, int], object]  # told the stage, how much is done, and of how much


def _choose(clinic: Clinic, logs: list[RemoteLog], everything: bool, watcher: Watcher) -> list[RemoteLog]:
    """By the id in each log, never by its name or place: cards get swapped, and the button makes logs too."""
    records = clinic.records
    awaited = {visit.log_id for visit in records.awaited() if everything or visit.state != MISSING}
    chosen = []
    for number, log in enumerate(reversed(logs)):
        if not awaited and not everything:
            break
        watcher("searching", number, len(logs))
        log_id = log_id_in(log.read(0, HEAD_BYTES // 8)) or log_id_in(log.read(0, HEAD_BYTES))
        if log_id is None or records.has_log(log_id, log.size):
            continue
        if log_id in awaited or (everything and not records.was_deleted(log_id)):
            awaited.discard(log_id)
            chosen.append(log)
    return chosen


def collect(clinic: Clinic, logs: list[RemoteLog], everything: bool, watcher: Watcher) -> list[Visit]:
    """`everything` also takes the logs that were recorded without the app. Returns the newly filed visits."""
    awaited = clinic.records.awaited()
    filings = [
        clinic.file(log.download(clinic.incoming, watcher)) for log in _choose(clinic, logs, everything, watcher)
    ]
    for visit in clinic.records.awaited():
        if visit in awaited and visit.state == ASKED:
            clinic.records.delete_visit(visit.id)  # the hub never began it
        elif visit in awaited:
            clinic.records.change_visit(visit.id, state=MISSING)
    if not clinic.records.awaited():
        for partial in clinic.incoming.glob(".*.part"):
            partial.unlink()
    return [filing.visit for filing in filings if filing.new]
