import shutil
import sqlite3
from datetime import datetime
from pathlib import Path

import pytest

from limbnet.app._clinic import Clinic
from limbnet.app._records import FILED, RECORDED, SCHEMA_VERSION, Patient
from limbnet.app._words import Refused
from limbnet.errors import LimbnetError

FORMATS = Path(__file__).parents[2] / "formats"
NOON = datetime(2026, 3, 2, 12)


def patient(clinic, name):
    return clinic.records.save_patient(name, "left", "")


def test_a_database_of_version_1_opens_whole(tmp_path):
    shutil.copy(FORMATS / "patients-v1.sqlite", tmp_path / "patients.sqlite")
    records = Clinic(tmp_path).records
    assert records.patient(1) == Patient(1, "Ñ-001", "right", "first line\nsecond line", False)
    filed, awaited = records.visits_of(1)
    assert (filed.state, filed.log_id, filed.started, filed.duration_s) == (FILED, 11, "2026-03-02T12:00:00", 61.5)
    assert filed.offsets == {"right_knee_flexion": 12.5}
    assert records.awaited() == [awaited]
    assert records.was_deleted(13)


def test_a_newer_or_damaged_database_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "patients.sqlite"
    with sqlite3.connect(path) as newer:
        newer.execute(f"PRAGMA user_version = {SCHEMA_VERSION + 1}")
    for content, remedy in ((path.read_bytes(), "Update limbnet"), (b"not a database" * 100, "backup")):
        path.write_bytes(content)
        with pytest.raises(LimbnetError, match=remedy):
            Clinic(tmp_path)
        assert path.read_bytes() == content


@pytest.mark.parametrize(
    ("name", "key"), [(" \t", "no_name"), ("x" * 121, "long_name"), (7, "malformed"), (" nu\u0301ñez ", "same_name")]
)
def test_a_name_that_would_not_tell_patients_apart_is_refused(clinic, name, key):
    patient(clinic, "Núñez")
    with pytest.raises(Refused) as refusal:
        patient(clinic, name)
    assert refusal.value.key == key


def test_a_log_goes_to_the_visit_that_waits_for_it_whoever_files_it(clinic, make_log):
    first, second = patient(clinic, "A"), patient(clinic, "B")
    waiting = clinic.records.add_visit(first, 77, RECORDED, NOON)
    content = make_log(77).read_bytes()
    visit, new = clinic.file(make_log(77), second)
    assert (visit.id, visit.patient_id, visit.started, new) == (waiting.id, first, NOON.isoformat(), True)
    assert clinic.log_of(visit.id).read_bytes() == content
    assert clinic.file(make_log(77), second) == (visit, False)
    assert clinic.records.visits_of(second) == []


def test_a_log_whose_first_blocks_are_damaged_still_finds_its_visit(clinic, make_log):
    waiting = clinic.records.add_visit(patient(clinic, "A"), 77, RECORDED, NOON)
    path = make_log(77)
    path.write_bytes(b"\xff" * 5120 + path.read_bytes()[5120:])
    assert clinic.file(path).visit.id == waiting.id


def test_another_log_with_a_filed_one_s_id_is_kept_apart(clinic, make_log):
    first = clinic.file(make_log(5), patient(clinic, "A")).visit
    other = clinic.file(make_log(5, frames=900)).visit
    assert (other.patient_id, other.duration_s) == (None, 9)
    assert clinic.records.visit(first.id) == first


@pytest.mark.parametrize("left_in", ["incoming", "logs"])
def test_a_crash_between_copying_and_filing_loses_nothing(clinic, make_log, left_in):
    visit = clinic.records.add_visit(patient(clinic, "A"), 77, RECORDED, NOON)
    make_log(77, clinic.incoming / "LOG00001.limb" if left_in == "incoming" else clinic.log_of(visit.id))
    clinic.recover()
    assert clinic.existing_log(clinic.records.visit(visit.id)).stat().st_size > 100_000
    assert list(clinic.incoming.iterdir()) == []


def test_logs_that_an_older_database_lacks_go_to_no_patient(clinic, make_log):
    """Their names hold numbers that the database will give to other visits."""
    waiting = clinic.records.add_visit(patient(clinic, "A"), 77, RECORDED, NOON)
    for number in (waiting.id, waiting.id + 1):
        make_log(100 + number, clinic.log_of(number))
    (clinic.logs / "notes.limb").write_text("not a log")
    clinic.recover()
    assert clinic.records.awaited() == [waiting]
    assert sorted(visit.log_id for visit in clinic.records.visits_of(None)) == [101, 102]
    assert [path.read_text() for path in clinic.incoming.iterdir()] == ["not a log"]


def test_a_deleted_patient_leaves_neither_name_nor_log(clinic, make_log):
    gone, stays = clinic.records.save_patient("Zq-secret", "both", "Zq-note"), patient(clinic, "B")
    clinic.file(make_log(1), gone)
    kept = clinic.file(make_log(2), stays).visit
    clinic.delete_patient(gone)
    assert list(clinic.logs.iterdir()) == [clinic.log_of(kept.id)]
    assert not any(b"Zq-" in path.read_bytes() for path in clinic.folder.rglob("*") if path.is_file())
    assert patient(clinic, "C") > stays
