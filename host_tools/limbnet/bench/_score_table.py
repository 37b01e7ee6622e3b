"""The hub's and the reprocessed angles of every recording that has a reference, scored alike."""

import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from limbnet.angles import best_angles
from limbnet.bench._score import Score, score_recording
from limbnet.errors import LimbnetError
from limbnet.logs.reader import read_log
from limbnet.simulation.run import Options, simulate
from limbnet.tables import read_recording


@dataclass(frozen=True)
class Scored:
    name: str
    hub: dict[str, Score]
    reprocessed: dict[str, Score]


def recordings_with_references(folders: Iterable[Path]) -> list[Path]:
    """Each folder that is such a recording, and those at any depth within it, the shallowest first."""
    found = []
    for folder in folders:
        if not folder.is_dir():
            raise LimbnetError(f"{folder} is not a folder. Name a recording folder, or one that holds some.")
        within = [path.parent for path in folder.rglob("reference.csv") if (path.parent / "recording.json").is_file()]
        if not within:
            raise LimbnetError(f"{folder} holds no recording with a reference.csv beside its recording.json.")
        found += sorted(within, key=lambda path: (len(path.parts), path))
    return list({path.resolve(): path for path in found}.values())


def scored(folder: Path, options: Options) -> Scored:
    """Plays the recording through the simulated network. The reference is opened only once the angles are final."""
    with tempfile.TemporaryDirectory(prefix="limbnet-") as card:
        logs = simulate(read_recording(folder), Path(card), options).logs
        if not logs:
            raise LimbnetError(f"The simulated hub wrote no log of {folder}. Run `limbnet simulate` on it to see why.")
        logged = read_log(logs[0])
    hub, reprocessed = (score_recording(folder, each.time_s, each.angles) for each in (logged, best_angles(logged)))
    return Scored(folder.resolve().name, hub, reprocessed)
