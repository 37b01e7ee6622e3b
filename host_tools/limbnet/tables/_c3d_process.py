"""A script: turns trial.c3d of the current folder into plain arrays, within the processor seconds given."""

import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

_MOST_BYTES = 4 << 30


def _limit(processor_s: int) -> None:
    if sys.platform != "win32":
        import resource

        for kind, most in ((resource.RLIMIT_CPU, processor_s), (resource.RLIMIT_AS, _MOST_BYTES)):
            with suppress(ValueError, OSError):  # a lower limit is in force already
                resource.setrlimit(kind, (most, most))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def main() -> None:
    _limit(int(sys.argv[1]))
    import ezc3d
    import numpy as np

    trial = ezc3d.c3d("trial.c3d")

    def values(group: str, name: str) -> list[Any]:
        """A list of more than 255 goes on under the same name with a 2."""
        parameters = trial["parameters"].get(group, {})
        names = (name, *(f"{name}{n}" for n in range(2, 10)))
        return [value for key in names if key in parameters for value in parameters[key]["value"]]

    def texts(group: str, name: str) -> list[str]:
        return [str(value).strip() for value in values(group, name)]

    def frame_number(name: str) -> int | None:
        """Past the 16 bits that the header has for one."""
        words = [int(word) & 0xFFFF for word in values("TRIAL", name)]
        return words[0] + (words[1] << 16) if len(words) == 2 and words[1] else None

    first = frame_number("ACTUAL_START_FIELD") or trial["header"]["points"]["first_frame"] + 1
    last = frame_number("ACTUAL_END_FIELD")
    points, analog = trial["data"]["points"][:3], trial["data"]["analogs"][0]
    analog = analog[:, :: max(analog.shape[1] // max(points.shape[2], 1), 1)]
    frames = slice(last - first + 1 if last else None)  # a long file's padding is read as frames
    facts = {
        "rate_hz": float(trial["header"]["points"]["frame_rate"]),
        "first_frame": first - 1,
        "labels": texts("POINT", "LABELS"),
        "angles": texts("POINT", "ANGLES"),
        "angle_unit": "".join(texts("POINT", "ANGLE_UNITS")[:1]),
        "point_unit": "".join(texts("POINT", "UNITS")[:1]),
        "analog_labels": texts("ANALOG", "LABELS"),
        "analog_units": texts("ANALOG", "UNITS"),
    }
    Path("facts.json").write_text(json.dumps(facts), encoding="utf-8")
    np.save("points.npy", points[..., frames])
    np.save("analog.npy", analog[:, frames])


if __name__ == "__main__":
    main()
