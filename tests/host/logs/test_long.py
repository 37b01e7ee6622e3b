"""A log whose values stay in its file must give what one in memory gives."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pytest

from limbnet.errors import LimbnetError
from limbnet.logs import open_log, piece, pieces, read_log, reader
from limbnet.logs._pieces import with_missing

PATH = Path(__file__).parents[2] / "formats" / "log-v1.limb"
WHOLE = read_log(PATH)
KNEE, SHANK = "left_knee_flexion", "left_shank"


@pytest.fixture
def on_disk(monkeypatch):
    monkeypatch.setattr(reader, "PIECE_FRAMES", 100)
    return open_log


@pytest.mark.parametrize(
    "rows", [slice(None), slice(7, 390, 3), slice(500, 600), -1, (slice(5, 9), 2), WHOLE.time_s > 3, [300, 2]], ids=type
)
def test_indexing_reads_from_the_file(on_disk, rows):
    stored, expected = on_disk(PATH).tracks[SHANK], WHOLE.tracks[SHANK]
    assert not isinstance(stored.gyr, np.ndarray) and stored.gyr.shape == expected.gyr.shape
    for name in ("quat", "acc", "gyr"):
        np.testing.assert_array_equal(getattr(stored, name)[rows], getattr(expected, name)[rows])


def test_pieces_cover_every_frame_once(on_disk):
    parts = list(pieces(on_disk(PATH), frames=150, margin=20))
    assert [(part.start, len(part.session.time_s)) for part in parts] == [(0, 170), (130, 190), (280, 121)]
    np.testing.assert_array_equal(np.hstack([p.session.angles[KNEE][p.own] for p in parts]), WHOLE.angles[KNEE])


def test_a_piece_counts_its_own_time():
    late = piece(WHOLE, 200, 999)
    assert late.time_s[0] == 0 and late.phases == {"move": (0, 1), "record": (1, 2.01)}
    assert [event.time_s for event in late.events if event.name in ("stand_began", "record_began")] == [1]


def test_frames_can_be_marked_missing_on_disk_as_in_memory(on_disk):
    mask = WHOLE.time_s > 2
    for session in (on_disk(PATH), WHOLE):
        changed = with_missing(session, {SHANK: mask}).tracks
        np.testing.assert_array_equal(changed[SHANK].present, ~mask)
        np.testing.assert_array_equal(np.isnan(changed[SHANK].quat[:, 0]), mask)
        assert changed["left_thigh"].present.all() and np.isfinite(session.tracks[SHANK].quat[:]).all()


def test_a_file_that_shrinks_meanwhile_is_named(on_disk, tmp_path):
    (path := tmp_path / "a.limb").write_bytes(PATH.read_bytes())
    session = on_disk(path)
    path.write_bytes(PATH.read_bytes()[:4096])
    with pytest.raises(LimbnetError, match="became shorter"):
        session.angles[KNEE][300:]


def test_analogue_entries(tmp_path):
    """By the layout in docs/log-format.md: out of order, repeated, beyond the end, and two of a kind on one leg."""
    entries = [(9, 2, 5, 65535, 1, 0), (3, 2, 5, 32768, 1, 0), (9, 2, 5, 65535, 1, 0), (999, 2, 5, 1, 1, 1)]
    entries.append((4, 1, 4, 0, 0, 13107))
    log = PATH.read_bytes()
    body = log[:3] + b"\4" + log[4:14] + struct.pack("<H", len(entries))
    body = (body + b"".join(struct.pack("<IBBHHH", *entry) for entry in entries)).ljust(508, b"\0")
    (path := tmp_path / "a.limb").write_bytes(log[:1024] + body + struct.pack("<I", zlib.crc32(body)) + log[1024:])
    session = read_log(path)
    assert list(session.analog) == ["left_thigh_emg", "left_heel", "left_shank_emg"]
    assert (session.damaged_blocks, len(session.time_s), WHOLE.analog) == (0, 401, {})
    heel = session.analog["left_heel"]
    assert np.flatnonzero(np.isfinite(heel)).tolist() == [3, 9]
    np.testing.assert_allclose([heel[3], heel[9], session.analog["left_thigh_emg"][4]], [1.65, 3.3, 0.66], atol=1e-4)
