"""A recording in memory: sensor values from outside, ready to be played into the simulator."""

from collections.abc import Collection
from dataclasses import dataclass, field

from limbnet.session import Floats

ANALOG_CHANNELS = ("heel", "forefoot", "emg")


@dataclass
class SensorData:
    """One sensor in its own axes. Times rise strictly but need not be even."""

    time_s: Floats
    acc: Floats  # m/s², gravity included
    gyr: Floats  # °/s
    mag: Floats | None = None  # any unit
    # Volts at the node's analogue inputs, by channel ("heel", "forefoot", "emg"); NaN where missing.
    analog: dict[str, Floats] = field(default_factory=dict, kw_only=True)


def _analog_names(inputs: Collection[tuple[str, str]]) -> list[str]:
    """For each (segment, channel), "left_heel"; or "left_thigh_emg" where one leg has two of a kind."""
    short = [f"{segment.partition('_')[0]}_{channel}" for segment, channel in inputs]
    return [name if short.count(name) == 1 else "_".join(pair) for name, pair in zip(short, inputs, strict=True)]


@dataclass
class Recording:
    sensors: dict[str, SensorData]
    rate_hz: float
    mounting: dict[str, dict[str, str]] = field(default_factory=dict)  # {"left_thigh": {"up": "+x", "right": "-z"}}
    still_s: tuple[float, float] | None = None
    functional_s: tuple[float, float] | None = None

    @property
    def duration_s(self) -> float:
        return max(float(sensor.time_s[-1]) for sensor in self.sensors.values())

    @property
    def analog(self) -> dict[str, tuple[Floats, Floats]]:
        """The times and volts of every sensor's analogue inputs, under the names that a session gives them."""
        inputs = [(segment, channel) for segment, sensor in self.sensors.items() for channel in sensor.analog]
        return {
            name: (self.sensors[segment].time_s, self.sensors[segment].analog[channel])
            for name, (segment, channel) in zip(_analog_names(inputs), inputs, strict=True)
        }
