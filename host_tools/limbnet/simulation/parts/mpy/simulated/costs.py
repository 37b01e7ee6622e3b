"""Microseconds that a board is charged for its own work.

Those for computing are instruction counts on an emulated Cortex-M4 (docs/performance.md) at 10 ns an instruction.
Those for the ESP32's SPI, the card and the boot are estimates.
"""

POLL_US = 100
LEAST_NOTICE_US = 20  # from a frame's arrival to the loop's next look, plus up to one nap
NAP_US = 100
IDLE_US = 250

CAN_CALL_US = 4
CAN_RECEIVE_US = 35  # recv, and filing the frame
CAN_INTERRUPT_US = 10
CAN_SEND_US = 70
SPI_CALL_US = 60  # on an ESP32: the driver's own bytecode, chip select, and ESP-IDF's queued transaction
TICK_US = 350  # the hub planning a round

I2C_CALL_US = 40
I2C_HZ = {"pyboard": 336_000, "esp32": 400_000}
I2C_TIMEOUT_US = 50_000
SAMPLE_US = 200  # calibration, filter, resampling and following the chip's clock
FIELD_US = 100

FRAME_US = 420  # the hub's joints and log packing
PHASE_US = 30_000  # the floating-point alignment and a garbage collection, once per phase
BLOCK_US = 350  # checksum and file system

CARD_START_US = 30_000
CARD_READ_US = 350
CARD_WRITE_US = 900

BOOT_US = 600_000
