import json

import pytest

from limbnet.cli import main
from limbnet.simulation import wearer
from limbnet.simulation.run import simulate


@pytest.fixture(scope="module")
def log(tmp_path_factory, micropython):
    activities = [wearer.stand(3), wearer.clinical_test("five-chair-stands")]
    recording = wearer.generate(activities, segments=("left_thigh", "left_shank"), rate_hz=100).recording
    # The move never ends, so the hub never aligns.
    recording.functional_s = (3.0, 60.0)
    return str(simulate(recording, tmp_path_factory.mktemp("card")).logs[0])


def test_exercises_gives_the_sets_as_json_and_as_a_table(log, capsys):
    assert main(["exercises", log, "--exercise", "sit_to_stand", "--json"]) == 0
    (found,) = json.loads(capsys.readouterr().out)
    assert (found["exercise"], found["side"], found["count"], len(found["repetitions"])) == (
        "sit_to_stand",
        "left",
        6,
        6,
    )
    assert found["repetitions"][1]["peak_deg"]["left"] == pytest.approx(90, abs=2)
    assert found["start_s"] < found["end_s"]
    assert main(["exercises", log]) == 0
    assert "Sit-to-stand, left leg, recognised: 6 from" in capsys.readouterr().out


def test_no_set_is_an_empty_list(log, capsys):
    assert main(["exercises", log, "--exercise", "hamstring_curl", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == []


def test_assess_gives_the_time_first(log, capsys):
    assert main(["assess", log, "--test", "five-chair-stands", "--json"]) == 0
    assert next(iter(json.loads(capsys.readouterr().out).items())) == ("time_s", pytest.approx(11.8, abs=0.3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["exercises", "--exercise", "squats"], "Did you mean squat?"),
        (["exercises", "--definitions", "nowhere"], "nowhere does not exist"),
        (["assess", "--test", "up-and-go"], "The test up-and-go is not in"),
        (["assess", "--test", "walk", "--span", "9", "3"], "the earlier one first"),
    ],
)
def test_bad_input_gets_one_message(log, capsys, arguments, message):
    assert main([*arguments, log]) == 1
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err
