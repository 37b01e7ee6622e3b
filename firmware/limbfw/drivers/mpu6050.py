"""MPU-6050 and MPU-9150 at 200 Hz, 16 g and 2000 deg/s, read through the FIFO. Register map RM-MPU-6000A-00."""

from micropython import const

_TYPING = const(False)
if _TYPING:
    from limbfw.drivers.i2c_bus import I2cBus

_SMPLRT_DIV = const(0x19)
_CONFIG = const(0x1A)
_GYRO_CONFIG = const(0x1B)
_ACCEL_CONFIG = const(0x1C)
_ACCEL_CONFIG_2 = const(0x1D)  # MPU-6500 and later
_FIFO_EN = const(0x23)
_INT_PIN_CFG = const(0x37)
_INT_ENABLE = const(0x38)
_INT_STATUS = const(0x3A)
_USER_CTRL = const(0x6A)
_PWR_MGMT_1 = const(0x6B)
_PWR_MGMT_2 = const(0x6C)
_FIFO_COUNTH = const(0x72)
_FIFO_R_W = const(0x74)
_WHO_AM_I = const(0x75)

_FIFO_OFLOW = const(0x10)
_FIFO_SIZE_1024 = const(0x40)  # in _ACCEL_CONFIG_2; without it those chips hold 512 bytes
_DEVICE_RESET = const(0x80)
_FIFO_BYTES = const(1024)
_EIO = const(5)
_GENUINE = const(0x68)

ADDRESSES = (0x68, 0x69)
SAMPLE_BYTES = const(12)  # big-endian ax ay az gx gy gz
FILTER_DELAY_US = const(2800)  # of the gyro at DLPF_CFG 2
WAKE_US = const(100_000)  # this gyro needs 30 ms, and those of its relatives up to 100

# Registers and their values, in pairs: awake on the gyro's clock, 200 Hz, 98 Hz low-pass, widest ranges.
_SET_UP = bytes(
    (_PWR_MGMT_1, 0x01, _PWR_MGMT_2, 0x00, _SMPLRT_DIV, 4, _CONFIG, 2)
    + (_GYRO_CONFIG, 0x18, _ACCEL_CONFIG, 0x18, _FIFO_EN, 0x78, _INT_ENABLE, _FIFO_OFLOW)
)


class Mpu6050:
    """Every method raises OSError when the chip does not answer."""

    def __init__(self, bus: "I2cBus", address: int) -> None:
        self.bus = bus
        self.address = address
        self.identity = self.odd_counts = 0
        self._count = bytearray(2)

    def reset(self) -> None:
        """As at power-up. Call `wake` WAKE_US later."""
        self.bus.write(self.address, _PWR_MGMT_1, _DEVICE_RESET)

    def wake(self) -> None:
        """Call `start_fifo` WAKE_US later: a chip that is still waking drops what is written to it."""
        self.identity = self.bus.read(self.address, _WHO_AM_I)
        self.bus.write(self.address, _PWR_MGMT_1, 0x01)
        self.bypass(False)

    def start_fifo(self) -> None:
        # Read back, since a lost write raises nothing, and a wrong range would make every value 8 times too large.
        for pair in range(0, len(_SET_UP), 2):
            self.bus.write(self.address, _SET_UP[pair], _SET_UP[pair + 1])
            if self.bus.read(self.address, _SET_UP[pair]) != _SET_UP[pair + 1]:
                raise OSError(_EIO)
        if self.identity != _GENUINE:
            self.bus.write(self.address, _ACCEL_CONFIG_2, _FIFO_SIZE_1024 | 2)
        self.odd_counts = 0
        # The reset bit works only while the FIFO is off.
        for value in (0x00, 0x04):
            self.bus.write(self.address, _USER_CTRL, value)
        self.overflowed()
        self.bus.write(self.address, _USER_CTRL, 0x40)

    def waiting(self) -> int:
        """Samples in the FIFO; 0 if the count is no whole number of them, which `odd_counts` counts.

        That happens once if the chip is in mid-write, and goes on happening once a byte has been lost.
        """
        count = self._count
        self.bus.i2c.readfrom_mem_into(self.address, _FIFO_COUNTH, count)
        size = count[0] << 8 | count[1]
        if size % SAMPLE_BYTES or size > _FIFO_BYTES:
            self.odd_counts += 1
            return 0
        self.odd_counts = 0
        return size // SAMPLE_BYTES

    def read_into(self, samples: "bytearray | memoryview") -> None:
        self.bus.i2c.readfrom_mem_into(self.address, _FIFO_R_W, samples)

    def overflowed(self) -> int:
        """Whether bytes were dropped since the last call. The FIFO is then out of step until `start_fifo`."""
        return self.bus.read(self.address, _INT_STATUS) & _FIFO_OFLOW

    def bypass(self, on: bool) -> None:
        """Connect the MPU-9150's magnetometer to the bus."""
        self.bus.write(self.address, _INT_PIN_CFG, 0x02 if on else 0x00)
