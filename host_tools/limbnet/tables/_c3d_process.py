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

    # The header's frame number has only 16 bits.
    start = [int(word) & 0xFFFF for word in values("TRIAL", "ACTUAL_START_FIELD")]
    first_frame = trial["header"]["points"]["first_frame"]
    points, analog = trial["data"]["points"][:3], trial["data"]["analogs"][0]
    facts = {
        "rate_hz": float(trial["header"]["points"]["frame_rate"]),
        "first_frame": start[0] + (start[1] << 16) - 1 if len(start) == 2 and start[1] else first_frame,
        "labels": texts("POINT", "LABELS"),
        "angles": texts("POINT", "ANGLES"),
        "angle_unit": "".join(texts("POINT", "ANGLE_UNITS")[:1]),
        "point_unit": "".join(texts("POINT", "UNITS")[:1]),
        "analog_labels": texts("ANALOG", "LABELS"),
        "analog_units": texts("ANALOG", "UNITS"),
    }
    Path("facts.json").write_text(json.dumps(facts), encoding="utf-8")
    np.save("points.npy", points)
    np.save("analog.npy", analog[:, :: max(analog.shape[1] // max(points.shape[2], 1), 1)])


if __name__ == "__main__":
    main()
