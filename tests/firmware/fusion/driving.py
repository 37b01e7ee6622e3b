"""Motions with known attitudes, and a filter to feed them to."""

from array import array

import numpy as np

from limbfw import fusion
from limbnet import quaternions
from limbnet.bench._trials import heading_error_deg, tilt_error_deg
from limbnet.fusion import firmware
from limbnet.fusion.grid import Grid
from limbnet.session import GRAVITY

PERIOD_S = 0.005
EARTH_FIELD_UT = np.array([0.0, 20.0, -42.0])
X, Y, Z = np.eye(3)


def times(duration_s, period_s=PERIOD_S):
    return np.arange(round(duration_s / period_s)) * period_s


def turned(axis, angle_deg):
    return quaternions.from_rotation_vector(np.radians(np.multiply.outer(angle_deg, axis)))


class Motion:
    """What a perfect sensor reads while its attitude is `attitude(time_s)`. `truth` is at each period's end."""

    def __init__(self, attitude, duration_s, *, bias_dps=(0, 0, 0), shake=None, period_s=PERIOD_S):
        self.time_s = time_s = times(duration_s, period_s)
        self.truth = attitude(time_s + period_s / 2)
        turn = quaternions.multiply(quaternions.conjugate(attitude(time_s - period_s / 2)), self.truth)
        half_angle = np.arccos(np.clip(turn[:, :1], -1, 1))
        gyr = np.degrees(2 * turn[:, 1:] / np.sinc(half_angle / np.pi)) / period_s + bias_dps
        self.to_sensor = quaternions.conjugate(attitude(time_s))
        acc = quaternions.rotate(self.to_sensor, GRAVITY * Z + (shake(time_s) if shake else 0))
        self.grid = Grid(time_s, acc, gyr, None, period_s, (slice(0, len(time_s)),))

    def field_ut(self, earth_ut=EARTH_FIELD_UT):
        return quaternions.rotate(self.to_sensor, earth_ut)

    def tilt_error_deg(self, quats, from_s=0):
        return tilt_error_deg(quats, self.truth)[self.time_s >= from_s].max()

    def heading_error_deg(self, quats, from_s=0):
        return heading_error_deg(quats, self.truth)[self.time_s >= from_s].max()


def still(quat=(1.0, 0.0, 0.0, 0.0)):
    return lambda time_s: np.tile(quat, (len(time_s), 1))


def tumbling(time_s):
    swing = quaternions.multiply(turned(Y, 60 * np.sin(5 * time_s)), turned(X, 25 * np.sin(3.1 * time_s)))
    return quaternions.multiply(turned(Z, 40 * np.sin(0.9 * time_s)), swing)


def create(kind="madgwick", mag=False, calibration=None, period_us=5000, **gains):
    return fusion.create(firmware.settings(kind, mag, **gains), calibration or {}, period_us)


def quat_of(chosen):
    return np.array(chosen.state[:4]) / 2**30


def bias_dps(chosen):
    bias = array("h", [0, 0, 0])
    chosen.read_bias(bias)
    return np.array(bias) / 1024


def feed(chosen, samples, field_ut=None):
    """Run the firmware on this interpreter, over a Motion or rows of counts. Returns its quaternions."""
    rows = firmware.to_counts(samples.grid) if isinstance(samples, Motion) else np.asarray(samples)
    quats = []
    for index, row in enumerate(rows.tolist()):
        chosen.update(chosen.state, array("h", row))
        if field_ut is not None and index % 2 == 0:
            counts = np.clip(np.round(field_ut[index] / 0.075), -32768, 32767)
            chosen.correct_heading(array("h", counts.astype(int).tolist()))
        quats.append(chosen.state[:4])
    return np.array(quats) / 2**30


def run(motion, kind="madgwick", field_ut=None, **gains):
    """The same on MicroPython, which is much quicker for long motions."""
    motion.grid.mag = field_ut
    return firmware.run(motion.grid, firmware.settings(kind, field_ut is not None, **gains))
