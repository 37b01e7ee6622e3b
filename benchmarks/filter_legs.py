"""How the default filter learns bias and restarts on real legs, and how far it is from its float reference.

python benchmarks/filter_legs.py DATA_FOLDER
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from limbnet.bench._trials import heading_error_deg, load_trials, tilt_error_deg
from limbnet.fusion import firmware
from limbnet.fusion.grid import Grid, to_grid
from limbnet.fusion.mpy import float_filters
from limbnet.recording import Recording
from limbnet.session import Floats
from limbnet.tables import read_recording

ADDED_BIAS_DPS = np.array([1.0, -1.0, 1.0])
DEFAULT = firmware.settings()


def at(grid: Grid, time_s: float) -> int:
    return int(np.searchsorted(grid.time_s, time_s))


def biased(grid: Grid) -> Grid:
    return replace(grid, gyr=grid.gyr + ADDED_BIAS_DPS)


def stand_errors_dps(recording: Recording) -> list[float]:
    """Per sensor, the bias learned from the stand alone against the stand's mean rate, on the worst axis."""
    assert recording.still_s
    errors = []
    for grid in (biased(to_grid(sensor)) for sensor in recording.sensors.values()):
        rows = slice(*(at(grid, time_s) for time_s in recording.still_s))
        reference = float_filters.create(DEFAULT, {}, grid.period_s * 1e6)
        for sample in firmware.to_counts(grid)[rows].tolist():
            reference.update(sample)
        errors.append(np.abs(np.degrees(reference.bias) - grid.gyr[rows].mean(axis=0)).max())
    return errors


def restart_errors_deg(grid: Grid, restarts_s: Floats, after_s: tuple[float, ...]) -> Floats:
    """The worst tilt against the undisturbed run, from each of `after_s` until 10 s after a restart."""
    undisturbed = firmware.run(grid, DEFAULT)
    worst = []
    for restart_s in restarts_s:
        row = at(grid, restart_s)
        restarted = firmware.run(replace(grid, stretches=(slice(0, row), slice(row, len(grid.time_s)))), DEFAULT)
        error = tilt_error_deg(restarted, undisturbed)
        worst.append([error[at(grid, restart_s + wait_s) : at(grid, restart_s + 10)].max() for wait_s in after_s])
    return np.max(worst, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    np.set_printoptions(precision=2, floatmode="fixed")

    standing = [read_recording(data / name) for name in ("walk_and_turn", "sit_to_stand", "drop_landing")]
    errors = [error for recording in standing for error in stand_errors_dps(recording)]
    print(f"Bias after a 4 s stand, {len(errors)} sensors: median {np.median(errors):.2f}, worst {max(errors):.2f} °/s")

    treadmill = {name: to_grid(sensor) for name, sensor in read_recording(data / "treadmill").sensors.items()}
    marks_s = (10, 20, 40, 60)
    costs = [
        tilt_error_deg(*(firmware.run(each, DEFAULT) for each in (biased(grid), grid)))[[at(grid, t) for t in marks_s]]
        for grid in treadmill.values()
    ]
    print(f"Tilt that unlearned bias costs after {marks_s} s of walking, worst sensor: {np.max(costs, axis=0)}°")

    after_s = (2.0, 3.0, 4.5)
    print(f"Worst tilt from {after_s} s after a restart:")
    for name, grid in treadmill.items():
        print(f"  treadmill {name}: {restart_errors_deg(grid, np.arange(25, 55, 4.13), after_s)}°")
    for name, sensor in read_recording(data / "feet_walk").sensors.items():
        print(f"  feet_walk {name}: {restart_errors_deg(to_grid(sensor), np.arange(6, 26, 2.63), after_s)}°")

    print("Fixed point against floating point, largest at any sample (and RMS of the worst trial):")
    trials = load_trials(data)
    for kind, mag in ((kind, mag) for kind in ("madgwick", "classic") for mag in (False, True)):
        settings, tilts, headings = firmware.settings(kind, mag), [], []
        for grid in (to_grid(trial.data, mag=mag) for trial in trials):
            pair = firmware.run(grid, settings), firmware.run_reference(grid, settings)
            tilts.append(tilt_error_deg(*pair))
            headings.append(heading_error_deg(*pair))
        figures = (
            f"{what} {max(map(np.max, found)):.3f}° ({max(np.sqrt(np.mean(error**2)) for error in found):.3f}°)"
            for what, found in (("tilt", tilts), ("heading", headings))
        )
        print(f"  {kind}, {9 if mag else 6} axes: {', '.join(figures)}")


if __name__ == "__main__":
    main()
