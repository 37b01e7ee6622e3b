"""Gather another instrument's sensor files into one recording."""

from collections.abc import Sequence
from pathlib import Path

from limbfw.model import SEGMENTS
from limbnet.errors import LimbnetError
from limbnet.recording import SensorData
from limbnet.tables._parts import file_of
from limbnet.tables._sensor_files import TABLE_SUFFIXES, family, kind_named, partners
from limbnet.tables.layout import plain_name
from limbnet.tables.sensors import shifted
from limbnet.tables.text import warn

_NAME_ONE = f"Write SEGMENT=FILE, where SEGMENT is one of {', '.join(SEGMENTS)}."


def _segment_in(path: Path) -> str | None:
    """The one segment that a file is named after or, as for `left_thigh/data.txt`, its folder."""
    for name in (path.stem, path.absolute().parent.name):
        named = [segment for segment in SEGMENTS if segment.replace("_", "") in plain_name(name).replace("_", "")]
        if named:
            return named[0] if len(named) == 1 else None
    return None


def _assigned(source: str) -> list[tuple[str, Path]]:
    path = Path(source)
    if path.is_dir():
        tables = [p for p in sorted(path.iterdir()) if p.suffix.lower() in TABLE_SUFFIXES]
        tables = [p for p in tables if not p.name.startswith((".", "~"))]
        # A sensor saved as several files is named by its gyroscope's, which finds the others.
        split = [
            p for p in tables if kind_named(p) == "gyr" and "acc" in partners(p) and "uncalib" not in p.name.lower()
        ]
        if split and _segment_in(path / "_"):
            tables = split
        tables = [p for p in tables if p in split or family(p) not in map(family, split)]
        found = [(segment, p) for p in tables if (segment := _segment_in(p))]
        if not found:
            raise LimbnetError(f"no file in {path} is named after a segment. {_NAME_ONE}")
        return found
    name, equals, rest = source.partition("=")
    if equals and not file_of(path).exists():
        if plain_name(name) not in SEGMENTS:
            raise LimbnetError(f"{name!r} is not a segment. {_NAME_ONE}")
        return [(plain_name(name), Path(rest).expanduser())]
    if not file_of(path).exists():
        raise LimbnetError(f"{path} does not exist. Check the name and the folder.")
    if not (segment := _segment_in(path)):
        raise LimbnetError(f"cannot tell which segment {path} was worn on. {_NAME_ONE}")
    return [(segment, path)]


def _all_files_by_segment(sources: Sequence[str]) -> dict[str, list[Path]]:
    """Like `files_by_segment`, but a segment may be given one file for each quantity."""
    files: dict[str, list[Path]] = {}
    for segment, path in (pair for source in sources for pair in _assigned(source)):
        if path.resolve() in (other.resolve() for others in files.values() for other in others):
            raise LimbnetError(
                f"{path} is given twice. Give each segment its own file or, if this one holds several sensors, "
                "its own sensor, as in FILE#NAME."
            )
        files.setdefault(segment, []).append(path)
    return {segment: files[segment] for segment in SEGMENTS if segment in files}


def files_by_segment(sources: Sequence[str]) -> dict[str, Path]:
    """Each source is `SEGMENT=FILE`, a file named after its segment, or a folder of such files."""
    files = _all_files_by_segment(sources)
    for segment, (first, *others) in files.items():
        if others:
            raise LimbnetError(f"both {first} and {others[0]} are for {segment}. Give one file for each segment.")
    return {segment: paths[0] for segment, paths in files.items()}


def on_one_clock(sensors: dict[str, SensorData], start_together: bool) -> dict[str, SensorData]:
    """Count time from the earliest sample or, with `start_together`, from each file's own first."""
    starts = {segment: float(sensor.time_s[0]) for segment, sensor in sensors.items()}
    first, last = min(starts, key=starts.__getitem__), max(starts, key=starts.__getitem__)
    if start_together:
        sensors = {segment: shifted(sensor, -starts[segment]) for segment, sensor in sensors.items()}
    else:
        late_s = starts[last] - starts[first]
        if starts[last] >= min(sensor.time_s[-1] for sensor in sensors.values()):
            raise LimbnetError(
                f"{last} starts {late_s:.2f} s after {first}, and the files share no time. "
                "If the sensors have separate clocks but were started together, give --start-together."
            )
        if late_s > 0.5:
            warn(f"{last} starts {late_s:.2f} s after {first}. If their clocks are separate, give --start-together.")
        if starts[first]:
            warn(f"Time 0 of the recording is {starts[first]:.3f} s on the files' clock.")
        sensors = {segment: shifted(sensor, -starts[first]) for segment, sensor in sensors.items()}
    ends = [sensor.time_s[-1] for sensor in sensors.values()]
    if max(ends) - min(ends) > 0.5:
        warn(f"The files end between {min(ends):.2f} and {max(ends):.2f} s. Check that the sensors kept one rate.")
    return sensors
