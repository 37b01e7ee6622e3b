import random

import pytest

from limbnet.cli import main
from limbnet.device.pull import LocalFiles, list_logs, pull
from limbnet.errors import LimbnetError

FIRST, SECOND = (random.Random(seed).randbytes(200_000) for seed in (1, 2))


@pytest.fixture
def card(tmp_path):
    folder = tmp_path / "card"
    folder.mkdir()
    (folder / "LOG00001.limb").write_bytes(FIRST)
    (folder / "._LOG00001.limb").write_bytes(b"left by macOS")
    (folder / "notes.txt").write_text("not a log")
    return folder


@pytest.fixture
def out(tmp_path):
    return tmp_path / "logs"


def run(card, out, *options):
    return main(["pull", "--from", str(card), "--out", str(out), *options])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


class Unreliable(LocalFiles):
    def __init__(self, spoil):
        self.spoil = spoil
        self.starts = []

    def sha256(self, *arguments):
        return LocalFiles().sha256(*arguments)

    def read(self, path, start, *arguments):
        self.starts.append(start)
        return self.spoil(start, super().read(path, start, *arguments))


def test_only_new_logs_are_copied_and_the_card_is_left_alone(card, out, capsys):
    before = contents(card)
    assert run(card, out) == 0
    assert contents(card) == before
    (card / "LOG00002.LIMB").write_bytes(b"")
    capsys.readouterr()
    assert run(card, out) == 0
    assert capsys.readouterr().out == f"{out / 'LOG00002.LIMB'}\n"
    assert contents(out) == {"LOG00001.limb": FIRST, "LOG00002.LIMB": b""}


def test_listing_copies_nothing(card, out, capsys):
    assert run(card, out, "--list") == 0
    assert "| LOG00001.limb | 0.20 | new" in capsys.readouterr().out
    assert not out.exists()


def test_a_different_log_of_the_same_name_is_kept_beside_the_first(card, out):
    run(card, out, "--delete")
    (card / "LOG00001.limb").write_bytes(SECOND)
    run(card, out)
    run(card, out)
    assert contents(out) == {"LOG00001.limb": FIRST, "LOG00001-2.limb": SECOND}


def test_a_copy_damaged_in_the_middle_does_not_justify_deleting(card, out):
    out.mkdir()
    (out / "LOG00001.limb").write_bytes(FIRST[:100_000] + b"x" + FIRST[100_001:])
    assert run(card, out, "--delete") == 0
    assert (out / "LOG00001-2.limb").read_bytes() == FIRST
    assert set(contents(card)) == {"._LOG00001.limb", "notes.txt"}


def test_the_card_is_not_its_own_copy(card, capsys):
    assert run(card, card / ".." / "card", "--delete") == 1
    assert "the card itself" in capsys.readouterr().err
    assert (card / "LOG00001.limb").exists()


def test_a_link_to_the_card_is_not_a_copy(card, out):
    out.mkdir()
    (out / "LOG00001.limb").symlink_to(card / "LOG00001.limb")
    assert run(card, out, "--delete") == 0
    assert (out / "LOG00001-2.limb").read_bytes() == FIRST


def interrupt(card, out):
    def unplug(start, data):
        if start > 100_000:
            raise LimbnetError("unplugged")
        return data

    with pytest.raises(LimbnetError, match="unplugged"):
        list(pull(list_logs(Unreliable(unplug), str(card)), out, delete=True))
    assert not list(out.glob("*.limb"))


def test_an_interrupted_download_resumes(card, out):
    interrupt(card, out)
    files = Unreliable(lambda start, data: data)
    list(pull(list_logs(files, str(card)), out))
    assert min(files.starts) > 100_000
    assert contents(out) == {"LOG00001.limb": FIRST}


def test_the_start_of_another_log_is_not_resumed(card, out):
    interrupt(card, out)
    (card / "LOG00001.limb").write_bytes(SECOND)
    assert run(card, out) == 0
    assert contents(out) == {"LOG00001.limb": SECOND}


def test_a_log_that_keeps_arriving_damaged_stays_on_the_card(card, out):
    with pytest.raises(LimbnetError, match="damaged twice"):
        list(pull(list_logs(Unreliable(lambda start, data: data[::-1]), str(card)), out, delete=True))
    assert (card / "LOG00001.limb").read_bytes() == FIRST
    assert contents(out) == {}


def test_a_caller_is_told_the_progress_of_a_resumed_copy(card, out, capsys):
    out.mkdir()
    (out / f".LOG00001.limb.{len(FIRST)}.part").write_bytes(FIRST[:70_000])
    (log,) = list_logs(LocalFiles(), str(card))
    told = []
    assert log.download(out, lambda *step: told.append(step)).read_bytes() == FIRST
    assert (told[0], told[-1]) == (("copying", 70_000, 200_000), ("verifying", 200_000, 200_000))
    assert told == sorted(told)
    assert capsys.readouterr().err == ""
    assert log.read(199_990, 512) == FIRST[-10:]
