import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from limbnet.agreement._reference import read_reference
from limbnet.angles import best_angles, session_from_recording
from limbnet.exports import _results, write_workbook
from limbnet.gait import find_strides
from limbnet.quality import as_rows, findings
from limbnet.session import Event
from limbnet.simulation.wearer import Walk, clinical_test, generate, squats, stand

KNEE = "left_knee_flexion"


@pytest.fixture(scope="module")
def visit():
    activities = [stand(3), Walk(12), stand(2), squats(3), stand(3), clinical_test("five-chair-stands")]
    legs = ["pelvis", "left_thigh", "left_shank", "left_foot"]
    session = best_angles(session_from_recording(generate(activities, segments=legs, rate_hz=100).recording))
    return replace(session, events=[*session.events, Event(4, "config_damaged", "pelvis")])


def records(sheet):
    names, *rows = sheet.values
    return [dict(zip(names, row, strict=True)) for row in rows]


def test_every_sheet(tmp_path, visit):
    found = as_rows(findings(visit))
    write_workbook(replace(visit, analog={"left_heel": visit.time_s / 100}), tmp_path / "a.xlsx", findings=found)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert book.sheetnames == ["Summary", "Strides", "Repetitions", "Tests", "Angles"]

    summary = {row[0]: row[1:] for row in book["Summary"].values}
    assert summary["config_damaged"][:4] == tuple(found[0][key] for key in ("level", "segment", "time_s", "message"))
    assert summary[KNEE][1] == pytest.approx(np.nanmax(visit.angles[KNEE]), abs=0.01)
    assert 90 < summary["cadence_spm"][1] < 130 and "on the host" in summary["angles"][0]

    lengths_m = [row["length_m"] for row in records(book["Strides"])]
    assert len(lengths_m) > 5 and lengths_m == pytest.approx([one.length_m for one in find_strides(visit)], abs=1e-4)
    repetitions = [row for row in records(book["Repetitions"]) if row["exercise"] == "squat"]
    assert [(row["repetition"], round(row["peak_deg_left"], -1)) for row in repetitions] == [
        (1, 100),
        (2, 100),
        (3, 100),
    ]
    (test,) = records(book["Tests"])
    assert test["test"] == "five-chair-stands" and 9 < test["time_s"] < 13

    assert records(book["Angles"])[1000]["left_heel_v"] == 0.1
    np.testing.assert_allclose(read_reference(tmp_path / "a.xlsx").angles[KNEE], visit.angles[KNEE], atol=0.006)


@pytest.mark.parametrize("label", ["=1+1", "#N/A", "+34 Núñez", "@a\x07b"])
def test_a_label_stays_text(tmp_path, session, label):
    empty = replace(session, tracks={}, angles={name: values * np.nan for name, values in session.angles.items()})
    write_workbook(replace(empty, config={"label": label}, name="=A1"), tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    cells = [book["Summary"][place] for place in ("B1", "B2")]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=A1", "s"), (label.replace("\x07", "\ufffd"), "s")]
    assert b"<f" not in zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/worksheets/sheet1.xml")
    assert [book[name].max_row for name in book.sheetnames[1:]] == [1, 1, 1]


def test_a_long_session_gives_in_pieces_what_it_gives_whole(visit, monkeypatch):
    def outline():
        sets, tests = _results.sets_and_tests(visit, find_strides(visit), None)
        peaks_s = [one["peak_s"] for found in sets for one in found["repetitions"]]
        return [
            *peaks_s,
            *(found["count"] for found in sets),
            *(test[key] for test in tests for key in ("start_s", "time_s")),
        ]

    whole = outline()
    for name, frames in (("WHOLE_FRAMES", 1000), ("PIECE_FRAMES", 900), ("_CONTEXT_FRAMES", 2000)):
        monkeypatch.setattr(_results, name, frames)
    assert len(whole) >= 10 and outline() == pytest.approx(whole, abs=0.1)
