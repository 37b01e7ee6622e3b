"""The original ESP32 (WROOM-32), with an MCP2515 for CAN and, as hub, an SPI card. docs/hardware.md has the wiring."""

import machine
from machine import I2C, SPI, Pin, Timer
from micropython import const

from limbfw.drivers.mcp2515 import Mcp2515

_TYPING = const(False)
if _TYPING:
    from typing import Any

NAME = "esp32"

# GPIO numbers. None is a strapping pin (0, 2, 5, 12, 15) or belongs to the flash (6 to 11).
I2C_BUSES = ((0, 22, 21),)
CAN_SPI = {"sck": 14, "mosi": 13, "miso": 27}
CAN_SELECT = 26
CAN_INTERRUPT = 34  # input only; the MCP2515 drives it both ways
CARD_SPI = {"sck": 18, "mosi": 23, "miso": 19, "cs": 4}
BUTTON = 25
GREEN_LED = 32
RED_LED = 33
ANALOGUE = (36, 39, 35)  # heel, forefoot, EMG

_cards: list = []  # the open one, which holds its SPI host until it is closed


def open_i2c(index: int = 0) -> I2C:
    bus, scl, sda = I2C_BUSES[index]
    return I2C(bus, scl=Pin(scl), sda=Pin(sda), freq=400_000)


def open_can(config: dict, filters: tuple) -> Mcp2515:
    machine.freq(240_000_000)  # from 160 MHz: the loop has to outrun the bus
    pins: Any = {name: Pin(number) for name, number in CAN_SPI.items()}
    spi = SPI(1, baudrate=8_000_000, **pins)
    return Mcp2515(spi, Pin(CAN_SELECT, Pin.OUT, value=1), Pin(CAN_INTERRUPT, Pin.IN), config, filters)


def open_analogue(channel: int) -> "Any":
    """A function that reads the input, with 65535 for 3.3 V. Only microvolts carry the chip's factory calibration."""
    adc: Any = machine.ADC(Pin(ANALOGUE[channel]), atten=machine.ADC.ATTN_11DB)
    return lambda: min(adc.read_uv() * 20 // 1007, 0xFFFF)


def open_card() -> "Any":
    if _cards:
        _cards.pop().deinit()
    pins: Any = {name: Pin(number) for name, number in CARD_SPI.items()}
    _cards.append(machine.SDCard(slot=2, **pins))
    return _cards[0]


def open_console() -> "Any":
    from limbfw.drivers.console import StdioConsole

    return StdioConsole()


def every_second(callback: "Any") -> "Any":
    timer = Timer(0)
    timer.init(mode=Timer.PERIODIC, period=1000, callback=callback)
    return timer
