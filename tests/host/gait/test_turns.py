import numpy as np
import pytest

from limbnet.gait import _pieces, find_steps, find_strides, find_turns, summarise_gait
from limbnet.simulation import wearer
from tests.host.gait.sessions import altered, losing, record, wearing

# The generated half turn lasts from 15 to 19.27 s, and passes 5 % and 95 % of its angle at these times.
START_S, END_S = 15.58, 18.69


@pytest.mark.parametrize(("parts", "countable"), [(["_", "pelvis"], True), (["foot"], True), (["left_thigh"], False)])
def test_a_half_turn_from_any_sensors(walk, parts, countable):
    motion, session = walk
    (turn,) = find_turns(wearing(session, *parts))
    assert (turn.start_s, turn.end_s) == pytest.approx((START_S, END_S), abs=0.35)
    assert turn.angle_deg == pytest.approx(180, abs=10)
    true_steps = sum(15 < stride.toe_off_s < stride.next_contact_s < 19.27 for stride in motion.strides)
    assert turn.steps == (pytest.approx(true_steps, abs=1) if countable else None)


def test_steps_are_not_counted_across_a_gap(walk):
    (turn,) = find_turns(losing(walk[1], "left_foot", 16, 17))
    assert turn.steps is None


def test_only_half_turns_are_averaged_and_a_gyro_bias_is_no_turn():
    _, session = record(wearer.Walk(40, stride_m=0.4, stride_s=3, turns=[(6, -180), (26, 90)], turn_dps=20))
    session = wearing(session, "left_foot")
    biased = session.tracks["left_foot"].gyr + 3.5 * session.alignment["left_foot"][2]
    summary = summarise_gait(altered(session, "left_foot", gyr=biased))
    assert [turn.angle_deg for turn in summary.turns] == pytest.approx([-180, 90], abs=12)
    assert (summary.half_turn.time_s.mean, summary.half_turn.steps) == (summary.turns[0].duration_s, None)


def test_steps_include_those_that_begin_a_walk(walk):
    steps, strides = find_steps(walk[1]), find_strides(walk[1])
    assert [step.contact_s for step in steps[2:]] == pytest.approx(sorted(s.next_contact_s for s in strides))
    assert find_steps(walk[1], (8, 12)) == [step for step in steps if 8 < (step.toe_off_s + step.contact_s) / 2 < 12]


def test_a_session_cut_into_pieces_gives_the_same(walk, monkeypatch):
    session = wearing(walk[1], "foot")
    whole = find_strides(session), find_steps(session), find_turns(session)
    monkeypatch.setattr(_pieces, "PIECE_S", 7.0)
    monkeypatch.setattr(_pieces.Cutter.pieces, "__defaults__", (None, 8.0))
    strides, steps, turns = find_strides(session), find_steps(session), find_turns(session)
    assert [(s.side, s.marks) for s in strides] == [(s.side, s.marks) for s in whole[0]]
    assert np.allclose(*([(s.contact_s, s.length_m) for s in found] for found in (strides, whole[0])), atol=0.01)
    assert [step.contact_s for step in steps] == pytest.approx([step.contact_s for step in whole[1]], abs=0.01)
    assert turns[0].start_s == pytest.approx(whole[2][0].start_s, abs=0.02)
