import numpy as np
import pytest

from limbnet.app._activities import Catalogue
from limbnet.app._demo_wearer import _set_of
from limbnet.exercises._conditions import POSTURES
from limbnet.exercises._signals import SIGNALS
from limbnet.simulation import wearer

OWN = """
[own_{number}]
title = {{ en = "<i>own</i>", es = "propio" }}
posture = "{posture}"
moves = "{signal}"
direction = "increases"
least_deg = 10
"""


@pytest.mark.parametrize("language", ["en", "es"])
def test_whatever_a_clinic_may_define_can_be_offered(tmp_path, language):
    pairs = [
        *((each, SIGNALS[0]) for each in POSTURES),
        *(("standing", each) for each in SIGNALS if each != "heel_drop"),
    ]
    definitions = (OWN.format(number=number, posture=pair[0], signal=pair[1]) for number, pair in enumerate(pairs))
    (tmp_path / "own.toml").write_text("version = 1\n" + "".join(definitions))
    offered = Catalogue(tmp_path).describe(language)
    assert offered["complaint"] == ""
    assert sum(each["name"].startswith("own_") for each in offered["exercises"]) == len(pairs)


def test_a_mistake_in_a_definition_is_named_and_the_others_stay(tmp_path):
    (tmp_path / "own.toml").write_text("version = 1\n[own]\nmoves = 3")
    offered = Catalogue(tmp_path).describe("en")
    assert "own.toml" in offered["complaint"]
    assert "squat" in {each["name"] for each in offered["exercises"]}


def test_an_exercise_is_refused_without_its_sensors(tmp_path):
    catalogue, leg = Catalogue(tmp_path), ["left_thigh", "left_shank"]
    can = [catalogue.can_follow(catalogue.exercise("heel_slide", side, 90, 0), leg) for side in ("left", "right", None)]
    assert can == [True, False, True]


def test_the_demo_s_wearer_can_cut_any_set_short_without_a_jump(tmp_path):
    catalogue = Catalogue(tmp_path)
    for name, definition in catalogue.exercises.items():
        for side in ("right", None):
            performance = _set_of(catalogue.exercise(name, side, definition.target_deg, 2), 3)
            motion = wearer.generate(performance.activities, rate_hz=20, segments=["pelvis"])
            for cut in performance.cuts_s:
                for angle in motion.angles.values():
                    before, after = np.interp(cut, motion.time_s, angle)
                    assert before == pytest.approx(after, abs=1), (name, side)
