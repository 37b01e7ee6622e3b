"""The button and the two LEDs."""

from machine import Pin
from micropython import const

_TYPING = const(False)
if _TYPING:
    from typing import Any

# Besides these, a pattern of n > 0 is n blinks and a pause.
OFF = const(0)
STEADY = const(-1)
_FLICKER = const(-2)
SLOW = const(-3)

_DEBOUNCE_TICKS = const(5)


def _lit(pattern: int, tenths: int) -> bool:
    if pattern > 0:
        tenths %= 4 * pattern + 12
        return tenths < 4 * pattern and tenths & 3 < 2
    if pattern == _FLICKER:
        return tenths & 1 == 0
    return pattern == STEADY or (pattern == SLOW and tenths % 20 < 10)


class Panel:
    def __init__(self, board: "Any") -> None:
        self.pressed = self._fell = False
        self._button = Pin(board.BUTTON, Pin.IN, Pin.PULL_UP)
        self._button.irq(self._on_fall, Pin.IRQ_FALLING)
        self._green = Pin(board.GREEN_LED, Pin.OUT, value=0)
        self._red = Pin(board.RED_LED, Pin.OUT, value=0)
        self._deaf_ticks = 0
        self._tenths = 0

    def _on_fall(self, _pin: object) -> None:
        self._fell = True

    def button_changed(self, ticks: int) -> bool:
        """Call once a tick, with the ticks since the last call. An edge counts at once; its bounces do not."""
        if not self._deaf_ticks and not self._fell and self._button.value() != self.pressed:
            return False
        # The interrupt catches a tap made during a card stall. At other times it could only add noise.
        missed = self._fell and ticks > _DEBOUNCE_TICKS and not self.pressed and not self._deaf_ticks
        self._fell = False
        self._deaf_ticks = max(0, self._deaf_ticks - ticks)
        if not self._deaf_ticks and (missed or self._button.value() == self.pressed):
            self.pressed = not self.pressed
            self._deaf_ticks = _DEBOUNCE_TICKS
            return True
        return False

    def show(self, green: int, red: int) -> None:
        """Call ten times a second."""
        tenths = self._tenths = (self._tenths + 1) & 0xFFFFFF
        self._green.value(_lit(green, tenths))
        self._red.value(_lit(red, tenths))
