"""Read back with the `c3d` package, which shares no code with ezc3d."""

from dataclasses import replace

import c3d
import numpy as np
import pytest

from limbnet.agreement._reference import read_reference
from limbnet.errors import LimbnetError
from limbnet.exports import write_c3d
from limbnet.gait import find_strides

KNEE = "left_knee_flexion"


def read(path):
    with path.open("rb") as stream:
        reader = c3d.Reader(stream)
        numbers, points, channels = zip(*reader.read_frames(), strict=True)
    assert (reader.point_rate, numbers[0]) == (100, 1)
    by_label = dict(zip(map(str.strip, reader.point_labels), np.swapaxes(points, 0, 1), strict=True))
    return reader, by_label, dict(zip(map(str.strip, reader.analog_labels), np.hstack(channels), strict=True))


def test_angles_events_and_channels(tmp_path, session):
    knee, heel = session.angles[KNEE].copy(), np.linspace(0, 3.3, len(session.time_s))
    knee[1300:1350], knee[1400], heel[5] = np.nan, 0, np.nan
    session, strides = (
        replace(session, angles=session.angles | {KNEE: knee}, analog={"left_heel": heel}),
        find_strides(session),
    )
    write_c3d(session, tmp_path / "marcha ñ.C3D", strides=strides)
    reader, points, channels = read(tmp_path / "marcha ñ.C3D")

    assert reader.get("POINT:ANGLE_UNITS").string_value.strip() == "deg" and len(points) == 6
    columns = {
        KNEE: ("LKneeAngles", 0),
        "right_hip_adduction": ("RHipAngles", 1),
        "left_hip_rotation": ("LHipAngles", 2),
    }
    ours = read_reference(tmp_path / "marcha ñ.C3D")
    for name, (label, axis) in columns.items():
        degrees = np.where(points[label][:, 3] < 0, np.nan, points[label][:, axis])
        np.testing.assert_allclose(degrees, session.angles[name], atol=1e-4)
        np.testing.assert_allclose(ours.angles[name], session.angles[name], atol=1e-4)
    np.testing.assert_allclose(channels["left_heel"], heel, atol=1e-6)

    times_s = reader.get("EVENT:TIMES").float_array @ [60, 1]
    labels, sides = (
        np.char.strip(reader.get(f"EVENT:{name}").string_array.astype(str)) for name in ("LABELS", "CONTEXTS")
    )
    left = [stride for stride in strides if stride.side == "left"]
    assert len(left) > 5
    np.testing.assert_allclose(
        times_s[(labels == "Foot Off") & (sides == "Left")], [s.toe_off_s for s in left], atol=1e-3
    )
    strikes_s = sorted({round(time_s, 4) for stride in left for time_s in (stride.contact_s, stride.next_contact_s)})
    np.testing.assert_allclose(times_s[(labels == "Foot Strike") & (sides == "Left")], strikes_s, atol=1e-3)


def test_more_frames_and_events_than_the_header_can_count(tmp_path, session, caplog):
    time_s, stride = np.arange(66_000) / 100, find_strides(session)[0]
    strides = [
        replace(stride, side="left", contact_s=n, toe_off_s=n + 0.6, next_contact_s=n + 1) for n in range(1, 659)
    ]
    write_c3d(replace(session, time_s=time_s, angles={KNEE: time_s / 10}), tmp_path / "a.c3d", strides=strides)
    assert "list ends at 128.0 s" in caplog.text
    with (tmp_path / "a.c3d").open("rb") as stream:
        reader = c3d.Reader(stream)
    assert (reader.frame_count, reader.get("EVENT:USED").int16_value) == (66_000, 255)
    again = read_reference(tmp_path / "a.c3d", {"right_knee_flexion": "LKneeAngles X"})
    np.testing.assert_allclose(again.angles[KNEE], again.time_s / 10, atol=1e-4)
    assert len(again.time_s) == 66_000


def test_a_session_with_nothing_to_write(tmp_path, session):
    with pytest.raises(LimbnetError, match="--raw"):
        write_c3d(replace(session, angles={}), tmp_path / "a.c3d")
    assert not list(tmp_path.iterdir())
