"""One slip of a sensor on its segment, and how to undo it."""

from dataclasses import dataclass, replace

import numpy as np

from limbfw.model import FRAME_RATE_HZ
from limbnet import quaternions
from limbnet.angles._signals import GYR, ROW_RATE_HZ, Signal
from limbnet.session import Floats, Track


@dataclass(frozen=True)
class Slip:
    segment: str
    turn: Floats  # rotation vector, radians: takes later readings to the sensor's earlier axes
    start_s: float
    end_s: float
    felt: bool  # the gyro recorded the turn itself, which it cannot when saturated or between samples
    between_s: tuple[float, float]  # it is sure only that the slip lies between these times
    bias_dps: Floats  # the gyro's own, which does not turn with the sensor

    @property
    def degrees(self) -> float:
        return float(np.degrees(np.linalg.norm(self.turn)))

    def _course(self, first: int, count: int, rate_hz: float) -> tuple[Floats, Floats]:
        """How far the slip has got in `count` samples from number `first`, as quaternions; and its own rate."""
        edges_s = (first + np.arange(count + 1) - 0.5) / rate_hz
        done = np.clip((edges_s - self.start_s) / (self.end_s - self.start_s), 0, 1)
        turned = quaternions.from_rotation_vector(np.outer((done[1:] + done[:-1]) / 2, self.turn))
        return turned, np.outer(np.diff(done) * rate_hz * self.felt, self.turn)

    def correct_signal(self, signal: Signal) -> None:
        first, last = int(self.start_s * ROW_RATE_HZ), min(int(self.end_s * ROW_RATE_HZ) + 2, len(signal))
        turned, rate = self._course(first, last - first, ROW_RATE_HZ)
        signal[first:last] = quaternions.rotate(turned[:, None], signal[first:last])
        signal[first:last, GYR] -= rate
        whole = quaternions.to_matrix(quaternions.from_rotation_vector(self.turn))
        signal[last:] = signal[last:] @ whole.T.astype(np.float32)

    def corrected(self, track: Track, first_frame: int = 0) -> Track:
        """The track, which begins at `first_frame`, as if the sensor had stayed put."""
        turned, rate = self._course(first_frame, len(track.acc), FRAME_RATE_HZ)
        return replace(
            track,
            quat=quaternions.multiply(track.quat, quaternions.conjugate(turned)),
            acc=quaternions.rotate(turned, track.acc),
            gyr=quaternions.rotate(turned, track.gyr - self.bias_dps) - np.degrees(rate) + self.bias_dps,
        )
