"""The faults that a simulation can be given, written KIND@SECONDS[:ARG]."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from limbnet.errors import LimbnetError

ARGUMENTS = {
    "sd-stall": ("MS",),
    "power-loss": (),
    "card-full": (),
    "card-removed": (),
    "card-swapped": ("MS",),
    "node-reset": ("SEGMENT",),
    "node-unplug": ("SEGMENT", "SECONDS"),
    "sensor-unplug": ("SEGMENT", "SECONDS"),
    "sensor-freeze": ("SEGMENT", "SECONDS"),
    "sensor-zeros": ("SEGMENT", "SECONDS"),
    "sensor-hang": ("SEGMENT",),
    "i2c-stuck": ("SEGMENT",),
    "i2c-glitch": ("SEGMENT",),
    "fifo-overflow": ("SEGMENT",),
    "bus-off": ("SEGMENT",),
    "can-loss": ("PERCENT",),
    "can-short": ("SECONDS",),
    "can-duplicate": ("PERCENT",),
    "can-reorder": ("PERCENT",),
    # With a controller only.
    "controller-reset": (),
    "controller-hang": ("SECONDS",),
    "encoder-unplug": (),
    "encoder-stuck": (),
}
_LARGEST = {"MS": 30_000, "SECONDS": 86_400, "PERCENT": 100}


def usage(kind: str) -> str:
    return f"{kind}@T:{','.join(ARGUMENTS[kind])}".rstrip(":")


def _number(text: str, largest: float) -> float:
    value = float(text)
    if not (math.isfinite(value) and 0 <= value <= largest):
        raise ValueError(text)
    return value


@dataclass(frozen=True)
class Fault:
    kind: str
    time_s: float
    arguments: tuple[str | float, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Fault":
        kind, _, rest = text.strip().lower().partition("@")
        if kind not in ARGUMENTS:
            raise LimbnetError(f"--fault {text}: no such fault. Use one of {', '.join(map(usage, ARGUMENTS))}.")
        time_text, _, argument_text = rest.partition(":")
        given = argument_text.split(",") if argument_text else []
        try:
            arguments = tuple(
                value.strip() if name == "SEGMENT" else _number(value, _LARGEST[name])
                for name, value in zip(ARGUMENTS[kind], given, strict=True)
            )
            return cls(kind, _number(time_text, _LARGEST["SECONDS"]), arguments)
        except ValueError:
            limits = "".join(f", {name} from 0 to {_LARGEST[name]}" for name in ARGUMENTS[kind] if name in _LARGEST)
            raise LimbnetError(f"--fault {text}: write it as {usage(kind)}, with T in seconds{limits}.") from None

    def check(self, segments: Collection[str], duration_s: float) -> None:
        if self.time_s > duration_s:
            raise LimbnetError(
                f"The {self.kind} fault comes after the recording's end. Use a time up to {duration_s:g} s."
            )
        allowed = [*segments, "hub"] if self.kind == "bus-off" else list(segments)
        if "SEGMENT" in ARGUMENTS[self.kind] and self.arguments[0] not in allowed:
            raise LimbnetError(
                f"The {self.kind} fault names {self.arguments[0]}, which is not worn. Use one of {', '.join(allowed)}."
            )
