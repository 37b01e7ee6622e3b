"""pyb.Timer's channels on an STM32F405: PWM and the quadrature encoder, as far as a bench joint uses them."""

from micropython import const

from simulated import machine_module

_TYPING = const(False)
if _TYPING:
    from typing import Any

_SOURCE_HZ = 84_000_000
# Timer and channel: the pins that can carry it.
_PINS = {(2, 1): ("X1", "X6"), (2, 2): ("X2",), (8, 1): ("Y1",), (8, 2): ("Y2",)}


class Channel:
    def __init__(self, timer: "Timer", width: int) -> None:
        self._timer = timer
        self._width = width

    def pulse_width(self, width: int) -> None:
        self._width = width

    def duty_thousandths(self) -> int:
        return min(1000 * self._width // (self._timer.period() + 1), 1000)


class Timer(machine_module.Timer):
    PWM = 0
    ENC_AB = 11

    def __init__(
        self, number: int, *, freq: int = 0, prescaler: int = 0, period: int = 0, callback: "Any" = None
    ) -> None:
        super().__init__(number)
        self._number = number
        self._period = _SOURCE_HZ // freq - 1 if freq else period
        self._encoder_pins = 0
        if callback:
            self.init(freq=freq, callback=callback)

    def period(self) -> int:
        return self._period

    def channel(self, number: int, mode: int, *, pin: "Any", pulse_width: int = 0) -> Channel:
        if pin.name not in _PINS.get((self._number, number), ()):
            raise ValueError("Pin(%s) doesn't have an af for Timer(%d)" % (pin.name, self._number))
        channel = Channel(self, pulse_width)
        if mode == Timer.PWM:
            self._board.pulses[pin.name] = channel
        else:
            self._encoder_pins |= 1 << number
        return channel

    def counter(self) -> int:
        return self._board.encoder_counts & self._period if self._encoder_pins == 6 else 0
