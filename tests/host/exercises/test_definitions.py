from pathlib import Path

import pytest

from limbnet.errors import LimbnetError
from limbnet.exercises import find_sets, load_definitions
from limbnet.simulation import wearer
from tests.host.exercises.helpers import outline, session_of

SAMPLE = Path(__file__).parents[2] / "formats" / "exercises-v1.toml"
TEXT = SAMPLE.read_text(encoding="utf-8")


def test_a_clinics_exercise_of_version_1_is_recognised_and_titled():
    turns = wearer.still(2, "sitting").repeat(3, 2, {"left_hip_rotation": 30}).rest(1)
    session = session_of(wearer.change_posture("standing", "sitting"), turns)
    (found,) = find_sets(session, definitions=load_definitions(SAMPLE))
    assert outline([found]) == [("hip_rotation_seated", "left", 3)]
    assert found.title("es") == "Rotación de cadera en sedestación"
    assert found.repetitions[0].peak_deg["left"] == pytest.approx(30, abs=3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_however_windows_saved_it(tmp_path, encoding):
    (tmp_path / "OURS.TOML").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_definitions(tmp_path) == load_definitions(SAMPLE)


def test_a_clinic_can_replace_an_exercise_but_not_define_one_twice(tmp_path):
    (tmp_path / "a.toml").write_text(TEXT.replace("hip_rotation_seated", "squat"), encoding="utf-8")
    assert load_definitions(tmp_path)["squat"].moves == ("hip_rotation",)
    assert load_definitions(tmp_path / "no_folder")["squat"].moves == ("thigh_forward",)
    (tmp_path / "b.toml").write_bytes((tmp_path / "a.toml").read_bytes())
    with pytest.raises(LimbnetError, match="defines squat, and so does another"):
        load_definitions(tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "", "has no version"),
        ("version = 1", "version = 2", "Update limbnet"),
        ('"sitting"', '"siting"', "posture: 'siting' is not a posture. Did you mean sitting?"),
        ('"sitting"', "“sitting”", "line 5.*straight quotes"),
        ("least_deg", "least", "Did you mean least_deg?"),
        ("least_deg = 10", "", "least_deg is missing"),
        ("least_deg = 10", "least_deg = nan", "from 3 to 120"),
        ("span knee_flexion", "span knee", "signs: 'knee' is not a signal"),
        ("<= 20", "is small", "cannot read 'span knee_flexion is small'"),
        ('signs = ["span knee_flexion', 'checks = ["impact_g', "Move that condition to signs"),
        ("[hip_rotation_seated]", '["<b>"]', "that name will not do"),
        ("[hip_rotation_seated]", "[unnamed]", "that name will not do"),
        ('"hip_rotation"', "[]", "moves: the list is empty"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, old, new, message):
    path = tmp_path / "ours.toml"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(LimbnetError, match=f"ours.toml.*{message}"):
        load_definitions(path)
