"""The default filter on single-sensor trials with an optical reference."""

import numpy as np
import pytest

from limbnet import quaternions
from limbnet.bench._trials import (
    heading_error_deg,
    heading_rmse_deg,
    load_trial,
    load_trials,
    tilt_error_deg,
    tilt_rmse_deg,
)
from limbnet.errors import LimbnetError
from limbnet.fusion import firmware, orient
from limbnet.fusion.grid import to_grid
from tests.firmware.fusion.driving import X, Z, turned


@pytest.fixture(scope="module")
def trials(data_dir):
    return load_trials(data_dir) or pytest.skip("the data folder has no orientation trials")


def test_errors_are_split_into_tilt_and_heading():
    truth = quaternions.normalise([0.2, -0.5, 0.7, 0.4])
    found = -quaternions.multiply(turned(Z, -25), quaternions.multiply(turned(X, 3), truth))
    assert (tilt_error_deg(found, truth), heading_error_deg(found, truth)) == pytest.approx((3, 25))


def test_a_foreign_file_is_refused(tmp_path):
    np.savez(tmp_path / "other.npz", acc=np.zeros((5, 3)))
    (tmp_path / "text.npz").write_text("time_s,acc_x\n")
    for path in tmp_path.iterdir():
        with pytest.raises(LimbnetError, match="no orientation trial"):
            load_trial(path)


def test_it_is_as_accurate_as_vqf_and_the_magnetometer_costs_no_tilt(trials):
    errors = []
    for trial in trials:
        six, nine, peer = orient(trial.data), orient(trial.data, mag=True), orient(trial.data, "vqf", mag=True)
        errors.append(
            [tilt_rmse_deg(q, trial) for q in (six, nine, peer)] + [heading_rmse_deg(q, trial) for q in (nine, peer)]
        )
    tilt, tilt_with_mag, peer_tilt, heading, peer_heading = np.mean(errors, axis=0)
    assert tilt <= peer_tilt <= 0.95
    assert tilt_with_mag <= tilt + 0.05
    assert heading <= peer_heading


def test_fixed_point_stays_within_a_tenth_of_a_degree_of_floating_point(trials):
    for trial in trials:
        grid = to_grid(trial.data)
        pair = firmware.run(grid, firmware.settings()), firmware.run_reference(grid, firmware.settings())
        assert np.hypot(tilt_error_deg(*pair), heading_error_deg(*pair)).max() < 0.1, trial.name
