"""Microseconds that a board is charged for its own work.

Those for computing are instruction counts on an emulated Pyboard (docs/performance.md) at 13 ns an instruction.
Those for the ESP32's buses, the card and the boot are estimates; docs/simulator.md says what they rest on.
"""

POLL_US = 55
LEAST_NOTICE_US = 10  # from a frame's arrival to the loop's next look, plus up to one nap
NAP_US = 40
IDLE_US = 250
# Of the first release, which polled between naps instead of waiting for frames.
RELEASED_POLL_US = 100
RELEASED_NAP_US = 120

CAN_CALL_US = 3
CAN_RECEIVE_US = 35  # recv, and filing the frame
CAN_FETCH_US = 15  # the same from the registers
CAN_INTERRUPT_US = 8
CAN_SEND_US = 35
SPI_CALL_US = 110  # on an ESP32: chip select, and ESP-IDF's queued transaction
TICK_US = 330  # the hub planning a round, with its share of roll calls

I2C_CALL_US = {"pyboard": 40, "esp32": 430}
I2C_HZ = {"pyboard": 336_000, "esp32": 400_000}
I2C_TIMEOUT_US = {"pyboard": 50_000, "esp32": 1_000_000}
SAMPLE_US = 150  # checks, calibration, filter, resampling and following the chip's clock
FIELD_US = 100
ADC_US = {"pyboard": 20, "esp32": 100}

FRAME_US = 600  # the hub's joints and log packing
PHASE_US = 80_000  # importing the floating-point alignment, running it and collecting the garbage, once per phase
BLOCK_US = 500  # checksum and file system

CARD_START_US = 200_000
CARD_READ_US = 350
CARD_WRITE_US = 900

BOOT_US = 600_000
