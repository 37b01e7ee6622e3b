"""A recording in memory: sensor values from outside, ready to be played into the simulator."""

from dataclasses import dataclass, field
from typing import NamedTuple

from limbnet.session import Floats


@dataclass
class SensorData:
    """One sensor in its own axes. Times rise strictly but need not be even."""

    time_s: Floats
    acc: Floats  # m/s², gravity included
    gyr: Floats  # °/s
    mag: Floats | None = None  # any unit


class _Signal(NamedTuple):
    """One analogue input. Times rise strictly but need not be even."""

    time_s: Floats
    values: Floats  # shares of the converter's full scale, 0 to 1; NaN where missing


@dataclass
class Recording:
    sensors: dict[str, SensorData]
    rate_hz: float
    mounting: dict[str, dict[str, str]] = field(default_factory=dict)  # {"left_thigh": {"up": "+x", "right": "-z"}}
    still_s: tuple[float, float] | None = None
    functional_s: tuple[float, float] | None = None
    analog: dict[str, _Signal] = field(default_factory=dict)  # by names such as "left_heel" and "right_emg"

    @property
    def duration_s(self) -> float:
        return max(float(sensor.time_s[-1]) for sensor in self.sensors.values())
