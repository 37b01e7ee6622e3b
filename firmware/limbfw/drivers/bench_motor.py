"""An H-bridge and a quadrature encoder on the STM32's timers, through pyb.Timer."""

import micropython
from micropython import const
from pyb import Pin, Timer

_TYPING = const(False)
if _TYPING:
    from typing import Any

_PWM_HZ = const(20_000)
_GUARD_HZ = const(200)
_PATIENCE = const(5)  # guard periods without a `drive`


class BenchMotor:
    """The bridge is enabled only while `drive` keeps being called: a timer's interrupt lets go if the loop stops."""

    def __init__(self, wiring: tuple) -> None:
        pwm_timer, forward, backward, encoder_timer, first, second, enable, plugged, guard_timer = wiring
        self.tripped = False
        self._enable = Pin(enable, Pin.OUT, value=0)
        self._unplugged = Pin(plugged, Pin.IN, Pin.PULL_UP)
        pwm: Any = Timer(pwm_timer, freq=_PWM_HZ)
        self._full_width = pwm.period() + 1
        self._forward = pwm.channel(1, Timer.PWM, pin=Pin(forward), pulse_width=0)
        self._backward = pwm.channel(2, Timer.PWM, pin=Pin(backward), pulse_width=0)
        self._encoder: Any = Timer(encoder_timer, prescaler=0, period=0xFFFF)
        self._encoder.channel(1, Timer.ENC_AB, pin=Pin(first))
        self._encoder.channel(2, Timer.ENC_AB, pin=Pin(second))
        self._counter = self._encoder.counter()
        self._hungry = -1  # not driving
        self._guard: Any = Timer(guard_timer, freq=_GUARD_HZ, callback=self._watch)

    # Native code cannot be hit by Ctrl-C, which a timer's callback would swallow.
    @micropython.native
    def _watch(self, _timer: object) -> None:
        if self._hungry >= _PATIENCE:
            self._enable.value(0)
            self.tripped = True
        elif self._hungry >= 0:
            self._hungry += 1

    def take_counts(self) -> int:
        """Since the last call."""
        counter = self._encoder.counter()
        moved = (counter - self._counter + 0x8000 & 0xFFFF) - 0x8000
        self._counter = counter
        return moved

    def encoder_plugged(self) -> bool:
        return not self._unplugged.value()

    def drive(self, thousandths: int) -> None:
        width = abs(thousandths) * self._full_width // 1000
        self._forward.pulse_width(width if thousandths > 0 else 0)
        self._backward.pulse_width(0 if thousandths > 0 else width)
        self._hungry = 0
        self._enable.value(not self.tripped)

    def release(self) -> None:
        self._enable.value(0)
        self._hungry = -1
        self._forward.pulse_width(0)
        self._backward.pulse_width(0)

    def close(self) -> None:
        self.release()
        self._guard.deinit()
