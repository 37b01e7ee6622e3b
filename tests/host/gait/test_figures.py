import numpy as np
import pytest

from limbnet import quaternions
from limbnet.gait._figures import CYCLE_PERCENT, summarise_gait
from limbnet.simulation import wearer
from limbnet.simulation.wearer._skeleton import ANKLE_HEIGHT_M
from tests.host.gait.sessions import flat_feet, losing, record, stride, wearing


def test_figures_worked_by_hand():
    # The right heel lands 0.45 s after the left, and the right toes leave 0.05 s after it.
    strides = [stride("left", t, 0.7) for t in range(1, 6)] + [stride("right", t + 0.45, 0.6) for t in range(6)]
    strides += [stride("left", 10, 2.0, 0.2, 3.0, turning=True)]
    summary = summarise_gait(flat_feet({"left": []}), strides)

    means = {name: {side: one.mean for side, one in sides.items()} for name, sides in summary.measures.items()}
    assert means == {
        "stride_time_s": pytest.approx({"left": 1, "right": 1}),
        "step_time_s": pytest.approx({"left": 0.55, "right": 0.45}),
        "stance_percent": pytest.approx({"left": 70, "right": 60}),
        "swing_percent": pytest.approx({"left": 30, "right": 40}),
        "double_support_percent": pytest.approx({"left": 30, "right": 30}),
        "stride_length_m": pytest.approx({"left": 1.2, "right": 1.2}),
        "speed_m_s": pytest.approx({"left": 1.2, "right": 1.2}),
    }
    assert (summary.cadence_spm, summary.speed_m_s, len(summary.steady)) == pytest.approx((120, 1.2, 11))
    assert summary.asymmetry_percent == pytest.approx(
        {"step_time_s": 20, "stance_percent": 100 * 10 / 65, "swing_percent": -100 * 10 / 35}
    )


def test_a_limp_with_a_turn(walk):
    motion, session = walk
    summary = summarise_gait(session)
    assert summary.cadence_spm == pytest.approx(120 / 1.1, rel=0.01)
    assert summary.speed_m_s == pytest.approx(1.3 / 1.1, rel=0.04)
    assert summary.asymmetry_percent["swing_percent"] == pytest.approx(-15, abs=2)

    left = [stride for stride in summary.steady if stride.side == "left"]
    times_s = [stride.contact_s + stride.duration_s * CYCLE_PERCENT / 100 for stride in left]
    true = np.interp(times_s, motion.time_s, motion.angles["left_knee_flexion"])
    curve = summary.curves["left_knee_flexion"]
    assert curve.count == len(left)
    assert curve.mean == pytest.approx(true.mean(axis=0), abs=2)
    assert curve.sd == pytest.approx(true.std(axis=0, ddof=1), abs=1)


def test_one_knee_supports_neither_lengths_nor_symmetry(walk):
    summary = summarise_gait(wearing(walk[1], "left_thigh", "left_shank"))
    assert list(summary.measures) == ["stride_time_s", "stance_percent", "swing_percent", "swing_knee_flexion_deg"]
    assert list(summary.curves) == ["left_knee_flexion"]
    assert summary.asymmetry_percent == {}
    assert np.isnan(summary.speed_m_s)


def test_a_curve_leaves_out_strides_in_which_its_angle_was_lost(walk):
    whole, holed = summarise_gait(walk[1]), summarise_gait(losing(walk[1], "left_thigh", 20, 22))
    assert len(holed.steady) == len(whole.steady)
    assert holed.curves["left_knee_flexion"].count < whole.curves["left_knee_flexion"].count
    assert np.isfinite(holed.curves["left_knee_flexion"].mean).all()


def test_no_walking_gives_no_summary():
    assert summarise_gait(record(wearer.squats(2))[1]) is None


def test_variability_compares_the_legs_over_the_same_stretches():
    durations_s = [0.9, 1.1] * 6 + [2.0, 1.0]
    contacts_s = np.cumsum([0, *durations_s[:-1]])
    strides = [
        stride(side, at_s + late_s, duration_s - 0.35, duration_s=duration_s, irregular=duration_s == 2 and not late_s)
        for side, late_s in (("left", 0), ("right", 0.4))
        for at_s, duration_s in zip(contacts_s, durations_s, strict=True)
    ]
    variability = summarise_gait(flat_feet({"left": []}), strides).variability_percent
    assert variability["stride_time_s"] == pytest.approx({"left": 10, "right": 10})
    assert summarise_gait(flat_feet({"left": []}), strides[:9]).variability_percent == {}


def test_legs_on_different_clocks_give_no_step_time():
    strides = [stride(side, t + late_s, 0.6) for side, late_s in (("left", 0), ("right", 0.2)) for t in range(8)]
    measures = summarise_gait(flat_feet({"left": []}), strides).measures
    assert "stance_percent" in measures
    assert not {"step_time_s", "double_support_percent"} & measures.keys()


def test_a_stiff_knee_and_a_drop_foot_show_in_their_figures():
    walk = wearer.Walk(14, stride_m=0.8, stride_s=1.5, stiff_knee="left", drop_foot="right", extra_lift_m=0.06)
    motion, session = record(walk, wearer.stand(1))
    summary = summarise_gait(session)
    for side in ("left", "right"):
        true = []
        for one in [one for one in motion.strides if one.side == side][1:-1]:
            swing_s = np.linspace(one.toe_off_s, one.next_contact_s, 51)
            pose = walk.pose(swing_s - motion.spans_s[1][0])
            foot, ankle = pose.quats[f"{side}_foot"], pose.origins()[f"{side}_foot"]
            toes_m = (ankle + quaternions.rotate(foot, (0.2, 0, -ANKLE_HEIGHT_M)))[:, 2]
            knee_deg = np.interp(swing_s, motion.time_s, motion.angles[f"{side}_knee_flexion"])
            sole_deg = np.degrees(np.arcsin(quaternions.rotate(foot[-1], (1.0, 0, 0))[2]))
            true.append((toes_m[25], sole_deg, knee_deg.max()))
        names = ("clearance_m", "contact_angle_deg", "swing_knee_flexion_deg")
        for name, mean, within in zip(names, np.mean(true, axis=0), (0.01, 1.5, 2), strict=True):
            assert summary.measures[name][side].mean == pytest.approx(mean, abs=within), (side, name)
    assert summary.measures["contact_angle_deg"]["right"].mean < -5
    assert summary.measures["clearance_m"]["right"].mean > 0.03
    assert summary.measures["swing_knee_flexion_deg"]["left"].mean < 35
