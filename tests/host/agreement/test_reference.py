"""Generated references laid out as laboratories' programs write them. All hold one knee curve at 50 Hz."""

import io
import struct
import zipfile

import ezc3d
import numpy as np
import openpyxl
import pytest

from limbnet.agreement._reference import read_reference
from limbnet.errors import LimbnetError

KNEE = "left_knee_flexion"
CROPPED = np.arange(51, 151)
WHOLE = np.arange(1, 101)
GAPPED = np.delete(WHOLE, slice(20, 45))


def knee(frames):
    return 30 - 30 * np.cos((frames - 1) / 20)


def rows(template, frames, sign=1):
    return "".join(template.format(n=n, t=(n - 1) / 50, k=sign * knee(n)) + "\r\n" for n in frames)


def assert_knee(reference, frames):
    np.testing.assert_allclose(reference.time_s, (frames - 1) / 50, atol=1e-6)
    np.testing.assert_allclose(reference.angles[KNEE], knee(frames), atol=1e-4)


EVENTS = "\ufeffEvents\n50\nSubject,Context,Name,Time (s),Description\nAna 2,Left,Foot Strike,1.2,The heel lands\n\n"
DEVICES = "Devices\n100\n,,Plate - Force,,,\nFrame,Sub Frame,Fx,Fy,Fz\n,,N,N,N\n" + rows(
    "{n},0,1,2,3\n{n},1,1,2,3", CROPPED
)
MODEL = (
    "\nModel Outputs\n50\n,,Ana 2:LAbsAnkleAngle,,,Ana 2:LKneeAngles,,,,,,Ana 2:LKneeMoment,,,\n"
    "Frame,Sub Frame,X,Y,Z,X,Y,Z,X',Y',Z',X,Y,Z\n,,deg,deg,deg,deg,deg,deg,deg/s,deg/s,deg/s,N.mm,N.mm,N.mm\n"
) + rows("{n},0,1,2,3,{k},5,6,7,8,9,,,", CROPPED)
MARKERS = "\nTrajectories\n50\n,,Ana 2:LKNE,,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n" + rows("{n},0,1,2,3", CROPPED)
NEXUS = EVENTS + DEVICES + MODEL + MARKERS
VISUAL3D = (
    "\tC:\\Lab\\a.c3d\tC:\\Lab\\a.c3d\tC:\\Lab\\a.c3d\t{}\n\tTIME\tLKnee\tLKnee\t{}\n"
    "\tFRAME_NUMBERS\tLINK_MODEL_BASED\tLINK_MODEL_BASED\tLINK_MODEL_BASED\n"
    "\tORIGINAL\tORIGINAL\tORIGINAL\tPROCESSED\nITEM\t0\tX\tY\tX\n"
)
VISUAL3D_ROWS = rows("{n}\t{t}\t{k}\t1\t2", WHOLE, -1)


@pytest.mark.parametrize("label", [None, "LKneeAngles X", "Ana 2:LKneeAngles X"])
@pytest.mark.parametrize(
    "content",
    [NEXUS, MODEL, NEXUS.replace(",", ";").replace(".", ","), NEXUS.replace(",", "\t"), NEXUS.replace(",,,\r", "\r")],
    ids=["sections", "one", "semicolons", "tabs", "short rows"],
)
def test_a_cropped_nexus_trial_keeps_its_times(save, content, label):
    assert_knee(read_reference(save(content), label and {KNEE: label}), CROPPED)


def test_a_whole_body_model_wider_than_the_limit(save):
    header = "Model Outputs\n50\n,,S:LKneeAngles,,," + "".join(f"S:Bone{n},,," for n in range(400))
    header += "\nFrame,Sub Frame" + ",X,Y,Z" * 401 + "\n,,deg,deg,deg" + ",mm" * 1200 + "\n"
    assert_knee(read_reference(save(header + rows("{n},0,{k},1,2" + ",3" * 1200, WHOLE))), WHOLE)


@pytest.mark.parametrize(
    "content", [MODEL, f"Sampling rate: 50 Hz\nFrame,{KNEE}\n" + rows("{n},{k}", CROPPED)], ids=["Nexus", "title"]
)
def test_the_files_own_rate_outranks_the_option(save, caplog, content):
    assert_knee(read_reference(save(content), rate_hz=100), CROPPED)
    assert "50 Hz, so --rate 100 was not used" in caplog.text


@pytest.mark.parametrize("name", ["Frame Number", "Frame", "frame_no", "Frame #", "Sample Index"])
@pytest.mark.parametrize("first", [0, 1])
def test_gaps_in_a_frame_column_stay_gaps(save, name, first):
    content = f"{name},{KNEE}\n" + "".join(f"{n - 1 + first},{knee(n)}\n" for n in GAPPED)
    assert_knee(read_reference(save(content), rate_hz=50), GAPPED)


@pytest.mark.parametrize(
    "file, signal, part, label",
    [
        ("C:\\Lab\\a.c3d", "RKnee", "", "-LKnee X"),
        ("C:\\Lab\\b.c3d", "LKnee", "#a", "-LKnee X"),
        ("C:\\Lab\\a.c3d", "LKnee", "", "-LKnee LINK_MODEL_BASED ORIGINAL X"),
    ],
)
def test_visual3d_signals(save, file, signal, part, label):
    path = save(VISUAL3D.format(file, signal) + VISUAL3D_ROWS)
    assert_knee(read_reference(f"{path}{part}", {KNEE: label}), WHOLE)


def test_opensim_state_paths(save):
    names = ["knee_angle_l/speed", "knee_angle_l_beta/value", "knee_angle_l/value"]
    header = "states\ninDegrees=no\nendheader\ntime\t" + "\t".join(f"/jointset/walker_knee_l/{name}" for name in names)
    assert_knee(read_reference(save(header + "\n" + rows("{t}\t1\t2\t{k}", WHOLE, -np.pi / 180))), WHOLE)


@pytest.mark.parametrize(
    "content, label, message",
    [
        (DEVICES + MARKERS, None, "several sections: Devices, Trajectories.*Model Outputs"),
        (MODEL.replace("Ana 2:LAbsAnkleAngle", "Luis:LKneeAngles"), None, "several.*luis_lkneeangles_x"),
        (MODEL, "LKnee X", "no column 'LKnee X'.*lkneeangles_x"),
        (MODEL, "LKneeAngles", "several columns"),
        (MODEL, "LKneeMoment X", "is empty"),
        (NEXUS[: NEXUS.index("51,0,1,2,3,", len(DEVICES))], None, "no rows"),
        (VISUAL3D.format("b.c3d", "LKnee") + VISUAL3D_ROWS, "LKnee X", "several trials: a.c3d, b.c3d"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_told_is_named(save, content, label, message):
    with pytest.raises(LimbnetError, match=message):
        read_reference(save(content), label and {KNEE: label})


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


ANGLE_SHEET = [["Gait lab"], [], ["Time (s)", KNEE, "note"], *([(n - 1) / 50, knee(n), 'a "b'] for n in WHOLE)]


def test_the_sheet_with_angles_is_found(save):
    path = save(workbook(About=[["Patient", "Ana"], ["Mass", 61]], Empty=[], Walk=ANGLE_SHEET), "lab.xlsx")
    assert_knee(read_reference(path), WHOLE)
    path = save(workbook(Walk=ANGLE_SHEET, Run=ANGLE_SHEET[:53]), "lab.xlsx")
    assert_knee(read_reference(f"{path}#run"), WHOLE[:50])
    with pytest.raises(LimbnetError, match=r"several sheets.*Walk, Run.*lab.xlsx#Walk"):
        read_reference(path)


@pytest.mark.parametrize("separator", [",", "\0"], ids=["in cells", "all in one column"])
def test_a_nexus_export_saved_as_a_workbook(save, separator):
    assert_knee(read_reference(save(workbook(Trial=[line.split(separator) for line in NEXUS.splitlines()]))), CROPPED)


def with_sheet(change):
    source, stream = zipfile.ZipFile(io.BytesIO(workbook(Walk=ANGLE_SHEET))), io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            archive.writestr(name, change(source.read(name)) if "sheet1.xml" in name else source.read(name))
    return stream.getvalue()


def claiming_to_be_huge():
    content = workbook(Walk=ANGLE_SHEET)
    size_at = content.rindex(b"PK\x01\x02") + 24
    return content[:size_at] + struct.pack("<I", 900_000_000) + content[size_at + 4 :]


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: with_sheet(lambda xml: xml + b" " * 5_000_000), "compressed past the limit"),
        (claiming_to_be_huge, "unpacks to 900 MB"),
        (lambda: with_sheet(lambda xml: xml.replace(b'r="103"', b'r="999999999"')), "past the limit of 1,048,576 rows"),
        (lambda: with_sheet(lambda xml: xml.replace(b'r="C4"', b'r="XFD4"')), "1000 columns"),
        (lambda: with_sheet(lambda xml: xml[:900]), "damaged workbook"),
        (lambda: with_sheet(lambda xml: b'<!DOCTYPE a [<!ENTITY a "b">]>' + xml), "damaged workbook"),
        (lambda: workbook(Walk=ANGLE_SHEET)[:2000], "damaged workbook"),
    ],
)
def test_a_bad_workbook_is_refused(save, make, message):
    with pytest.raises(LimbnetError, match=message):
        read_reference(save(make(), "lab.xlsx"))


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    file, points = ezc3d.c3d(), np.ones((4, 2, len(CROPPED)))
    points[0, 1] = np.radians(knee(CROPPED))
    points[:3, 1, 10], points[:3, 1, 11] = np.nan, 0
    file["parameters"]["POINT"]["RATE"]["value"] = [50]
    file["parameters"]["POINT"]["LABELS"]["value"] = ["Ana:LKNE", "Ana:LKneeAngles"]
    file.add_parameter("POINT", "ANGLES", ["Ana:LKneeAngles"])
    file.add_parameter("POINT", "ANGLE_UNITS", ["rad"])
    file["header"]["points"]["first_frame"] = 50
    file["data"]["points"] = points
    path = tmp_path_factory.mktemp("c3d") / "trial.c3d"
    file.write(str(path))
    return path.read_bytes()


def test_c3d_angle_points(save, trial):
    reference = read_reference(save(trial, "ensayo ñ.C3D"))
    np.testing.assert_allclose(reference.time_s, (CROPPED - 1) / 50)
    expected = np.where(np.isin(CROPPED, [61, 62]), np.nan, knee(CROPPED))
    np.testing.assert_allclose(reference.angles[KNEE], expected, atol=1e-4)


@pytest.mark.parametrize(
    "damage, message",
    [
        (lambda content: content[:-1500], "cut short"),
        (lambda content: content[:300], "damaged C3D"),
        (lambda content: content[:516] + b"\xff" * 600 + content[1116:], "C3D file"),
    ],
)
def test_a_damaged_c3d_gives_a_message(save, trial, damage, message):
    with pytest.raises(LimbnetError, match=message):
        read_reference(save(damage(trial), "trial.c3d"))
