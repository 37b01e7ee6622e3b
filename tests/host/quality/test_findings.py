import re

import numpy as np
import pytest

from limbnet.angles import best_angles
from limbnet.bench._mishaps import with_freeze, with_slip, with_swaps
from limbnet.gait import find_strides
from limbnet.logs.reader import EVENT_NAMES
from limbnet.logs.summary import warnings
from limbnet.quality import _findings, as_rows, findings
from limbnet.quality._findings import EVENTS, ROUTINE_EVENTS, Level, assess
from limbnet.report.wording import Words
from limbnet.session import Event
from tests.host.report.sessions import KNEE, unplug, walk_and_squats


def only_finding(session):
    (finding,) = assess(session, session.angles)
    return finding


def test_a_clean_session_has_no_findings():
    session = walk_and_squats(events=[Event(0, "stand_began"), Event(30, "closed")])
    assert assess(session, session.angles) == []


def test_every_event_of_the_hub_is_routine_or_worded():
    assert set(EVENT_NAMES.values()) == ROUTINE_EVENTS | set(EVENTS)
    assert set(EVENTS) <= set(Words("en").entries["finding"])


def test_a_gap_is_reported_once_and_marks_only_the_joints_beside_it():
    events = [Event(15, "segment_lost", "left_shank"), Event(17, "segment_back", "left_shank")]
    finding = only_finding(unplug(walk_and_squats(events=events), "left_shank", 15, 17))
    assert (finding.kind, finding.segments, finding.spans) == ("gap", ("left_shank",), ((15, 17),))
    assert finding.angles == {"left_knee_flexion", "left_ankle_dorsiflexion"}


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (Event(15, "card_stalled", None, 2000), "memory card"),
        (Event(17, "fifo_overflowed", "pelvis"), "not read in time"),
        (Event(15, "sensor_fault", "pelvis"), "stopped answering"),
        (Event(15.4, "sensor_frozen", "pelvis"), "frozen"),
    ],
)
def test_a_gap_is_put_down_to_its_true_cause(event, cause):
    lost = [Event(15, "segment_lost", "pelvis"), Event(17, "segment_back", "pelvis")]
    session = unplug(walk_and_squats(events=[*lost, event]), "pelvis", 15, 17)
    found = assess(session, session.angles)
    assert cause in found[0].message
    assert not any("cable" in text for text in (*(finding.message for finding in found), *warnings(session)))


def test_a_stall_does_not_excuse_a_gap_at_another_time():
    session = unplug(walk_and_squats(events=[Event(5, "card_stalled", None, 300)]), "left_foot", 15, 17)
    assert "cable" in assess(session, session.angles)[0].message


def test_uncertain_heading_marks_the_angles_about_the_vertical_for_its_span():
    events = [Event(1, "heading_uncertain", "left_thigh"), Event(3, "heading_certain", "left_thigh")]
    session = walk_and_squats(events=events)
    standing = only_finding(session)
    assert (standing.angles, standing.spans, standing.passing) == ({"left_hip_rotation"}, ((1, 3),), True)
    session.tracks["left_thigh"].acc[100:300] = 9.8 * session.alignment["left_thigh"][0]
    seated = only_finding(session)
    assert (seated.angles, seated.level) == ({"left_hip_adduction"}, Level.CAUTION)


@pytest.mark.parametrize("long", [False, True])
def test_mishaps_are_named_with_segment_and_time_in_logs_short_and_long(monkeypatch, long):
    if long:
        monkeypatch.setattr(_findings, "PIECE_FRAMES", 1000)
    session = with_slip(walk_and_squats(), "right_thigh", 19, [0, 0, 20], 0.3)
    session = with_swaps(with_freeze(session, "pelvis", 25, 99, zeros=True), ("left_shank", "left_foot"))
    rows = [row for row in as_rows(findings(session)) if row["name"].startswith(("sensor", "segments"))]
    assert {(row["name"], row["level"], row["segment"], round(row["time_s"])) for row in rows} == {
        ("segments_swapped", "caution", "left_shank", 0),
        ("segments_swapped", "caution", "left_foot", 0),
        ("sensor_slipped", "caution", "right_thigh", 19),
        ("sensor_frozen", "caution", "pelvis", 25),
    }
    assert all(list(row) == ["name", "level", "segment", "time_s", "message"] for row in rows)


def test_hub_angles_that_reprocessing_contradicts_are_told_of():
    session = walk_and_squats(KNEE)
    session.angles["left_knee_flexion"] += 9
    (told,) = (finding for finding in findings(best_angles(session)) if finding.name == "hub_angles_differ")
    assert "by 9°" in told.message
    assert "difiere 9°" in told.text("es")


def test_settling_after_a_reset_counts_as_missing_but_not_at_power_up():
    session = unplug(walk_and_squats(), "right_foot", 15, 15.02)
    assert only_finding(session).level == Level.NOTE
    session.tracks["right_foot"].settling[:200] = True
    session.tracks["right_foot"].settling[1502:1702] = True
    finding = only_finding(session)
    assert (finding.level, finding.seconds) == (Level.CAUTION, pytest.approx(2.02))


def test_damaged_blocks_are_not_blamed_on_the_sensors():
    session = walk_and_squats(damaged_blocks=9, lost_spans=[(20, 20.5)])
    for segment in session.tracks:
        unplug(session, segment, 20, 20.5)
    finding = only_finding(session)
    assert (finding.kind, finding.seconds) == ("damaged", 0.5)


def test_clipping_is_listed_by_impact():
    session = walk_and_squats(events=[Event(12, "clipping", "left_foot")])
    session.tracks["left_foot"].clipped[[1200, 1203, 1500]] = True
    assert only_finding(session).spans == ((12, 12.04), (15, 15.01))


def test_a_knee_that_bends_backwards_is_a_problem_but_a_jolt_is_not():
    session = walk_and_squats()
    session.angles["left_knee_flexion"][1500:1503] = -40
    session.angles["right_knee_flexion"] *= -1
    finding = only_finding(session)
    assert (finding.kind, finding.level, finding.angles) == ("impossible", Level.PROBLEM, {"right_knee_flexion"})


def test_a_sensor_that_misreads_gravity_is_named():
    session = walk_and_squats()
    session.tracks["left_foot"].acc *= 1.25
    assert only_finding(session).segments == ("left_foot",)


def test_restlessness_matters_only_if_the_stand_itself_was_restless():
    session = walk_and_squats(events=[Event(0.1, "moved_during_stand")])
    assert assess(session, session.angles) == []
    session.events = [Event(session.phases["stand"][1], "moved_during_stand", "left_foot")]
    assert only_finding(session).angles == {"left_ankle_dorsiflexion"}


def test_few_steady_strides_are_noted():
    session = walk_and_squats()
    strides = [stride for stride in find_strides(session) if stride.steady]
    assert assess(session, session.angles, strides * 2) == []
    assert [finding.kind for finding in assess(session, session.angles, strides[:6])] == ["few_strides"]


def test_the_gravest_finding_comes_first():
    events = [Event(1, "card_stalled", None, 300), Event(2, "card_stalled", None, 450), Event(3, "mounted_wrongly")]
    session = walk_and_squats(events=events, closed_cleanly=False)
    findings = assess(session, session.angles)
    assert [finding.kind for finding in findings] == ["mounted_wrongly", "not_closed", "card_stalled"]
    assert findings[-1].seconds == 0.45


def test_both_languages_have_the_same_entries_and_fields():
    def shape(entry):
        if isinstance(entry, dict):
            return {key: shape(value) for key, value in entry.items()}
        return [shape(item) for item in entry] if isinstance(entry, list) else set(re.findall(r"{\w+}", entry))

    assert shape(Words("es").entries) == shape(Words("en").entries)


@pytest.mark.parametrize(
    ("value", "english", "spanish"),
    [(1.256, "+1.26", "+1,26"), (-0.5, "−0.50", "−0,50"), (-0.001, "0.00", "0,00"), (np.nan, "–", "–")],
)
def test_numbers(value, english, spanish):
    assert [Words(language).number(value, 2, signed=True) for language in ("en", "es")] == [english, spanish]
