"""What a simulated MPU makes of a recording: its errors, its low-pass filter, its clock and its counts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal
from scipy.interpolate import CubicSpline

from limbfw.model import ACC_PER_G, GYR_PER_DPS, SAMPLE_US
from limbnet.recording import SensorData
from limbnet.session import GRAVITY, Floats

LEAD_IN_S = 1.2  # from power-up to time 0: too short for the filter to learn the gyro's bias
LONGEST_GAP_S = 0.1  # a longer hole in a recording is played as an unplugged sensor

# An MPU-6050 at rest (Suarez, Corazza and Perez).
ACC_NOISE_G = (0.0034, 0.0031, 0.0046)
GYR_NOISE_DPS = 0.1
MAG_NOISE_UT = 0.4

_OVERSAMPLING = 5  # the chip filters at 1 kHz
_LOW_PASS_HZ = 98.0
_DELAY_S = np.array([3.0e-3] * 3 + [2.8e-3] * 3)  # the register map's, for DLPF 2
_COUNTS = np.array([ACC_PER_G] * 3 + [GYR_PER_DPS] * 3)
_MAG_UT_PER_COUNT = 0.3
_EARTH_FIELD_UT = 48.0
_CHUNK_SAMPLES = 50_000


@dataclass(frozen=True)
class Chip:
    """Six-element arrays are ax ay az in g, then gx gy gz in °/s."""

    offset: Floats  # known to the stored calibration
    scale: Floats
    residual_offset: Floats  # unknown to it
    residual_scale: Floats
    noise: Floats
    period_ns: int
    first_sample_s: float
    mag_trim: tuple[int, ...]
    seed: int

    @classmethod
    def draw(cls, rng: np.random.Generator, errors: bool) -> "Chip":
        """A calibrated chip. With `errors`: noise, and up to 1 °/s of bias, 1 % of scale and 1 % of clock error."""
        size = float(errors)
        return cls(
            offset=rng.uniform(-1, 1, 6) * [0.05, 0.05, 0.08, 5, 5, 5],
            scale=np.concatenate([1 + rng.uniform(-0.02, 0.02, 3), np.ones(3)]),
            residual_offset=size * rng.uniform(-1, 1, 6) * [0, 0, 0, 1, 1, 1],
            residual_scale=1 + size * rng.uniform(-0.01, 0.01, 6),
            noise=size * np.array([*ACC_NOISE_G, *[GYR_NOISE_DPS] * 3]),
            period_ns=round(1000 * SAMPLE_US * (1 + size * rng.uniform(-0.01, 0.01))),
            first_sample_s=-LEAD_IN_S - int(rng.integers(100_000, 105_000)) / 1e6,
            mag_trim=tuple(int(trim) for trim in rng.integers(120, 190, 3)),
            seed=int(rng.integers(2**32)),
        )

    def calibration(self) -> dict[str, list[float]]:
        return {
            "acc_offset_g": self.offset[:3].tolist(),
            "acc_scale": self.scale[:3].tolist(),
            "gyr_bias_dps": self.offset[3:].tolist(),
        }

    def sample_times(self, end_s: float) -> Floats:
        period_s = self.period_ns / 1e9
        return self.first_sample_s + period_s * np.arange(int((end_s - self.first_sample_s) / period_s) + 1)

    def counts(self, data: SensorData) -> Iterator[NDArray[np.int16]]:
        """The chip's samples, in chunks. Before and after the recording it rests."""
        time_s, values = _bridge_gaps(data.time_s, np.hstack([data.acc / GRAVITY, data.gyr]))
        splines = [CubicSpline(time_s, column) for column in values.T]
        step_s = self.period_ns / 1e9 / _OVERSAMPLING
        low_pass = signal.butter(2, _LOW_PASS_HZ, fs=1e6 / SAMPLE_US * _OVERSAMPLING)
        further_delay_s = _DELAY_S - signal.group_delay(low_pass, [1e-3])[1][0] * step_s
        memory = np.zeros((2, 6))
        rng = np.random.default_rng(self.seed)
        times = self.sample_times(time_s[-1] + 0.2)
        for start in range(0, len(times), _CHUNK_SAMPLES):
            fine_s = times[start] + step_s * np.arange(len(times[start : start + _CHUNK_SAMPLES]) * _OVERSAMPLING)
            true = np.empty((len(fine_s), 6))
            for axis, spline in enumerate(splines):
                sensed_s = fine_s - further_delay_s[axis]
                true[:, axis] = spline(np.clip(sensed_s, time_s[0], time_s[-1]))
                if axis >= 3:
                    true[(sensed_s < time_s[0] - 0.005) | (sensed_s > time_s[-1] + 0.05), axis] = 0
            read = ((true * self.residual_scale + self.residual_offset) / self.scale + self.offset) * _COUNTS
            filtered, memory = signal.lfilter(*low_pass, np.clip(read, -32768, 32767), axis=0, zi=memory)
            sampled = filtered[::_OVERSAMPLING]
            sampled = sampled + rng.normal(size=sampled.shape) * self.noise * _COUNTS
            yield np.clip(np.rint(sampled), -32768, 32767).astype(np.int16)

    def field_counts(self, data: SensorData) -> NDArray[np.int16]:
        """The AK8975's reading at each sample, in its own axes. The recording's unit is scaled to an earth field."""
        assert data.mag is not None
        field_ut = data.mag * _EARTH_FIELD_UT / max(float(np.median(np.linalg.norm(data.mag, axis=1))), 1e-30)
        times = self.sample_times(data.time_s[-1] + 0.2)
        x, y, z = (np.interp(times, data.time_s, column) for column in field_ut.T)
        read_ut = np.column_stack([y, x, -z])
        if self.noise.any():
            read_ut += np.random.default_rng(self.seed + 1).normal(0, MAG_NOISE_UT, read_ut.shape)
        gain = 1 + (np.array(self.mag_trim) - 128) / 256
        return np.clip(np.rint(read_ut / _MAG_UT_PER_COUNT / gain), -4096, 4095).astype(np.int16)

    def measure(self, data: SensorData) -> SensorData:
        """What a node would hand its filter: the counts with the stored calibration applied, correctly dated."""
        values = (np.concatenate(list(self.counts(data))) / _COUNTS - self.offset) * self.scale
        time_s = self.sample_times(data.time_s[-1] + 0.2) - _DELAY_S[-1]
        kept = (time_s >= data.time_s[0]) & (time_s <= data.time_s[-1])
        mag = None
        if data.mag is not None:
            gain = 1 + (np.array(self.mag_trim) - 128) / 256
            mag = (self.field_counts(data) * gain * _MAG_UT_PER_COUNT)[kept][:, [1, 0, 2]] * [1, 1, -1]
        return SensorData(time_s[kept], values[kept, :3] * GRAVITY, values[kept, 3:], mag)


def gaps(data: SensorData, end_s: float) -> list[tuple[float, float]]:
    """The stretches between 0 and `end_s` for which a recording has no values."""
    edges = np.concatenate([[0.0], data.time_s, [end_s]])
    return [(float(edges[i]), float(edges[i + 1])) for i in np.flatnonzero(np.diff(edges) > LONGEST_GAP_S + 1e-6)]


def _bridge_gaps(time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Pin the spline inside long holes, where it would otherwise swing wildly and disturb the samples beside them."""
    step_s = float(np.median(np.diff(time_s)))
    holes = np.flatnonzero(np.diff(time_s) > 3.5 * step_s)
    if not len(holes):
        return time_s, values
    filled_s = np.unique(np.concatenate([time_s, time_s[holes] + step_s, time_s[holes + 1] - step_s]))
    return filled_s, np.column_stack([np.interp(filled_s, time_s, column) for column in values.T])
