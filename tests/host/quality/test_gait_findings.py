from dataclasses import replace

import pytest

from limbnet.quality import Level
from limbnet.quality._gait import gait_findings
from tests.host.gait.sessions import flat_feet, stride

LEFT = [stride("left", t, 0.6, 1.0 + 0.02 * (t % 3), doubt_m=0.05) for t in range(16)]
RIGHT = [stride("right", t + 0.5, 0.6, 1.0 + 0.02 * (t % 2), doubt_m=0.05) for t in range(16)]


def changed(strides, **fields):
    return [replace(one, **fields) for one in strides]


def found(left, right, worn=("left", "right")):
    return list(gait_findings(flat_feet({side: [] for side in worn}, 2), left + right))


def test_an_even_walk_and_a_lone_sensor_draw_nothing():
    assert found(LEFT, RIGHT) == found(LEFT, [], ["left"]) == found([], []) == []


def test_a_change_of_pace_seen_mostly_by_one_leg_is_no_disagreement():
    slow = changed(LEFT[10:], length_m=0.5), changed(RIGHT[10:], length_m=0.5, turning=True)
    assert found(LEFT[:10] + slow[0], RIGHT[:10] + slow[1]) == []


@pytest.mark.parametrize(
    ("right", "name", "level", "said"),
    [
        (changed(RIGHT, length_m=0.88), "stride_lengths_differ", Level.CAUTION, "15 %"),
        (changed(RIGHT, length_m=0.6), "stride_lengths_differ", Level.PROBLEM, "52 %"),
        (RIGHT[:11], "stride_counts_differ", Level.CAUTION, "11"),
        ([], "stride_counts_differ", Level.CAUTION, " 0 "),
        (changed(RIGHT, irregular=True), "stride_counts_differ", Level.CAUTION, " 0 "),
        (changed(RIGHT, doubt_m=0.4), "stride_lengths_rough", Level.CAUTION, ": "),
        (changed(LEFT, side="right"), "swings_overlap", Level.CAUTION, ". "),
    ],
)
def test_what_cannot_be_true_is_said_in_both_languages(right, name, level, said):
    (finding,) = [finding for finding in found(LEFT, right) if finding.level > Level.NOTE]
    assert (finding.name, finding.level) == (name, level)
    assert said in finding.text("en")
    assert said in finding.text("es") != finding.text("en")
