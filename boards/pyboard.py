"""Pyboard v1.1. Sensor: SCL X9, SDA X10. CAN transceiver: RX Y3, TX Y4. The USR button and the board's own LEDs."""

import pyb
import stm
from machine import I2C
from micropython import const

from limbfw.drivers.bxcan import BxCan

_TYPING = const(False)
if _TYPING:
    from typing import Any

NAME = "pyboard"

# Each bus with its SCL and SDA. Sensors belong on the first; `limbnet doctor` looks on all.
I2C_BUSES = ((1, "X9", "X10"), (2, "Y9", "Y10"))
BUTTON = "SW"
GREEN_LED = "LED_GREEN"
RED_LED = "LED_RED"
ANALOGUE = ("X19", "X20", "X21")  # heel, forefoot, EMG


def bench() -> tuple:
    """A controller's joint: PWM timer and pins, encoder timer and pins, enable, encoder-plugged, the guard's timer."""
    return 2, "X1", "X2", 8, "Y1", "Y2", "X3", "X4", 4


def open_i2c(index: int = 0) -> I2C:
    return I2C(I2C_BUSES[index][0], freq=400_000)


def open_can(config: dict, filters: tuple) -> BxCan:
    return BxCan(stm.CAN1, config, filters)


def open_analogue(channel: int) -> "Any":
    """A function that reads the input, with 65535 for 3.3 V."""
    from machine import ADC

    return ADC(ANALOGUE[channel]).read_u16


def open_card() -> "Any":
    card = pyb.SDCard()
    card.power(False)  # or a card that was swapped is never initialised
    return card


def open_console() -> "Any":
    from limbfw.drivers.console import UsbConsole

    return UsbConsole()


def every_second(callback: "Any") -> "Any":
    return pyb.Timer(7, freq=1, callback=callback)
