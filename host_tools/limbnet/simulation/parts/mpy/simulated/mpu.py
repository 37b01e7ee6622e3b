"""MPU-6050 and MPU-9150 at register level: sleep, ranges, a 1024-byte FIFO on the chip's own clock, and the AK8975.

What the chip senses comes from a source with `read(position, buffer)`: bytes of an endless run of 12-byte samples,
as the chip makes them at 200 Hz, DLPF 2, 16 g and 2000 deg/s.
"""

import micropython
from micropython import const

from simulated import costs
from simulated.here import NEVER

_TYPING = const(False)
if _TYPING:
    from typing import Any

_SMPLRT_DIV = const(0x19)
_CONFIG = const(0x1A)
_GYRO_CONFIG = const(0x1B)
_ACCEL_CONFIG = const(0x1C)
_ACCEL_CONFIG_2 = const(0x1D)
_FIFO_EN = const(0x23)
_INT_PIN_CFG = const(0x37)
_INT_ENABLE = const(0x38)
_INT_STATUS = const(0x3A)
_ACCEL_XOUT_H = const(0x3B)
_GYRO_ZOUT_L = const(0x48)
_USER_CTRL = const(0x6A)
_PWR_MGMT_1 = const(0x6B)
_FIFO_COUNTH = const(0x72)
_FIFO_R_W = const(0x74)
_WHO_AM_I = const(0x75)

_SAMPLE_BYTES = const(12)
_WAKING_US = const(5000)  # asleep, and this long after, the chip drops writes
_CONVERSION_US = const(9000)


@micropython.viper
def add_flicker(buffer: ptr8, length: int, position: int) -> object:
    """A live chip's last bits never rest. Here ax and gx go -1, 0, +1, which no stride of a filter can pick out."""
    index = (6 - position % 6) % 6
    while index + 1 < length:
        value = ((buffer[index] << 8) | buffer[index + 1]) ^ 0x8000
        value += ((position + index) // _SAMPLE_BYTES) % 3 - 1
        if value >> 16 == 0:
            buffer[index] = (value >> 8) ^ 0x80
            buffer[index + 1] = value
        index += 6
    return None


class FileSource:
    """Samples from a file; the last one lasts for ever."""

    def __init__(self, path: str, sample_bytes: int = _SAMPLE_BYTES) -> None:
        self._file = open(path, "rb")
        self._size = self._position = self._file.seek(0, 2)
        self._file.seek(self._size - sample_bytes)
        self._last = self._file.read(sample_bytes)

    @micropython.native
    def read(self, position: int, buffer: "Any") -> None:
        got = 0
        if position < self._size:
            if position != self._position:
                self._file.seek(position)
            got = self._file.readinto(buffer)
            self._position = position + got
        for index in range(got, len(buffer)):
            buffer[index] = self._last[(position + index) % len(self._last)]


class Mpu:
    def __init__(self, board: "Any", source: "Any", period_ns: int = 5_000_000, identity: int = 0x68) -> None:
        self.board = board
        self.source = source
        self.period_ns = period_ns
        self.first_sample_us = 0
        self.identity = identity
        self.connected = True
        self.magnetometer: Any = None
        self._stuck = bytearray(_SAMPLE_BYTES)
        self._stuck_from = self._stuck_until = 0  # byte positions in the source
        self._reset_cures = False
        self._registers = bytearray(128)
        self.power_up()

    def power_up(self) -> None:
        for register in range(128):
            self._registers[register] = 0
        self._registers[_PWR_MGMT_1] = 0x40
        self._registers[_WHO_AM_I] = self.identity
        if self._reset_cures:
            self._stuck_until = 0
        self._capacity = 1024 if self.identity == 0x68 else 512
        self._filling = False
        self._awake_us = 0
        self._oldest = self._newest = 0  # the FIFO, as byte positions in the source

    @micropython.native
    def samples_taken(self) -> int:
        return max(0, (self.board.now - self.first_sample_us) * 1000 // self.period_ns + 1)

    def lose_byte(self) -> None:
        """A glitch on SCL has clocked one byte too many out of the FIFO."""
        self._oldest += 1

    def freeze(self, now_us: int, duration_us: int, zeros: bool = False) -> None:
        """Repeat the last sample, or zeros, for that long; with no duration, until the chip is reset."""
        sample = (now_us - self.first_sample_us) * 1000 // self.period_ns
        self.source.read(sample * _SAMPLE_BYTES, self._stuck)
        if zeros:
            self._stuck[:] = bytes(_SAMPLE_BYTES)
        self._reset_cures = not duration_us
        self._stuck_from = sample * _SAMPLE_BYTES
        self._stuck_until = (sample + duration_us * 1000 // self.period_ns) * _SAMPLE_BYTES if duration_us else NEVER

    def in_step(self) -> bool:
        return self._filling and self._oldest % _SAMPLE_BYTES == 0

    def oldest_sample_us(self) -> int:
        """When the next sample to be read was, or will be, taken."""
        return self.first_sample_us + self._oldest // _SAMPLE_BYTES * self.period_ns // 1000

    def bypassed(self) -> bool:
        return self._registers[_INT_PIN_CFG] & 0x02 != 0 and not self._registers[_USER_CTRL] & 0x20

    def write(self, register: int, value: int) -> None:
        registers = self._registers
        self._fill()
        if register == _PWR_MGMT_1 and value & 0x80:
            self.power_up()
            return
        if register == _PWR_MGMT_1:
            if registers[register] & 0x40:
                self._awake_us = self.board.now + _WAKING_US
        elif registers[_PWR_MGMT_1] & 0x40 or self.board.now < self._awake_us:
            return
        if register == _USER_CTRL:
            if value & 0x04 and not (value | registers[register]) & 0x40:
                self._oldest = self._newest
            value &= ~0x07
        if register == _ACCEL_CONFIG_2 and self.identity != 0x68:
            self._capacity = 512 << (value >> 6)
        if register != _WHO_AM_I:
            registers[register] = value
        filling = bool(registers[_USER_CTRL] & 0x40 and registers[_FIFO_EN] and not registers[_PWR_MGMT_1] & 0x40)
        if filling and not self._filling:
            if registers[_SMPLRT_DIV] != 4 or registers[_CONFIG] != 2 or registers[_FIFO_EN] != 0x78:
                raise NotImplementedError("only 200 Hz, DLPF 2 and accelerometer plus gyro are simulated")
            kept = self._newest - self._oldest
            self._newest = self.samples_taken() * _SAMPLE_BYTES
            self._oldest = self._newest - kept
        self._filling = filling

    @micropython.native
    def read(self, register: int, buffer: "Any") -> None:
        self._fill()
        if register == _FIFO_COUNTH:
            count = max(0, self._newest - self._oldest)
            buffer[0] = count >> 8
            if len(buffer) > 1:
                buffer[1] = count & 0xFF
        elif register == _FIFO_R_W:
            if len(buffer) > self._newest - self._oldest:
                raise NotImplementedError("reading past the FIFO's end gives stale bytes")
            self._sense(self._oldest, buffer)
            self._oldest += len(buffer)
            self.board.now += costs.SAMPLE_US * len(buffer) // _SAMPLE_BYTES
        else:
            if register <= _GYRO_ZOUT_L and register + len(buffer) > _ACCEL_XOUT_H:
                self._update_outputs()
            for index in range(len(buffer)):
                buffer[index] = self._registers[register + index]
            if register <= _INT_STATUS < register + len(buffer):
                self._registers[_INT_STATUS] = 0

    @micropython.native
    def _fill(self) -> None:
        if self._filling:
            self._newest = self.samples_taken() * _SAMPLE_BYTES
            if self._newest - self._oldest > self._capacity:
                # Bytes are dropped, not samples, so what remains is out of step.
                self._oldest = self._newest - self._capacity
                self._registers[_INT_STATUS] |= self._registers[_INT_ENABLE] & 0x10

    @micropython.native
    def _sense(self, position: int, buffer: "Any") -> None:
        self.source.read(position, buffer)
        add_flicker(buffer, len(buffer), position)
        if position < self._stuck_until:
            for index in range(len(buffer)):
                if self._stuck_from <= position + index < self._stuck_until:
                    buffer[index] = self._stuck[(position + index) % _SAMPLE_BYTES]
        registers = self._registers
        if registers[_ACCEL_CONFIG] & registers[_GYRO_CONFIG] & 0x18 != 0x18:
            for index in range(0, len(buffer) - 1, 2):
                setting = registers[_ACCEL_CONFIG if (position + index) % _SAMPLE_BYTES < 6 else _GYRO_CONFIG]
                value = ((buffer[index] << 8 | buffer[index + 1]) ^ 0x8000) - 0x8000
                value = max(-32768, min(value << (3 - (setting >> 3 & 3)), 32767))
                buffer[index] = value >> 8 & 0xFF
                buffer[index + 1] = value & 0xFF

    def _update_outputs(self) -> None:
        if not self._registers[_PWR_MGMT_1] & 0x40:
            sample = bytearray(_SAMPLE_BYTES)
            self._sense(max(0, self.samples_taken() - 1) * _SAMPLE_BYTES, sample)
            self._registers[_ACCEL_XOUT_H : _GYRO_ZOUT_L + 1] = sample[:6] + b"\xf0\xb0" + sample[6:]  # 25 C between


class Ak8975:
    """Its source has a 6-byte little-endian sample, in the AK8975's own axes, for each of the IMU's."""

    def __init__(self, imu: Mpu, source: "Any", trim: tuple) -> None:
        self._imu = imu
        self._source = source
        self._trim = trim
        self._registers = bytearray(0x13)
        self._registers[0] = 0x48
        self._sample = bytearray(6)
        self._done_us = 0

    def write(self, register: int, value: int) -> None:
        self._convert()
        if register == 0x0A:
            self._registers[0x0A] = value & 0x0F
            self._done_us = self._imu.board.now + _CONVERSION_US
            if value == 0x01:
                self._source.read(6 * self._imu.samples_taken(), self._sample)

    @micropython.native
    def read(self, register: int, buffer: "Any") -> None:
        self._convert()
        registers = self._registers
        for axis in range(3):
            registers[0x10 + axis] = self._trim[axis] if registers[0x0A] == 0x0F else 0
        if registers[0x0A] == 0x01 and register <= 0x08 and register + len(buffer) > 0x03:
            registers[0x09] |= 0x04  # data read outside the readable period
        for index in range(len(buffer)):
            buffer[index] = registers[register + index]
        if register <= 0x09 and register + len(buffer) > 0x03:
            registers[0x02] = 0
            self._imu.board.now += costs.FIELD_US

    def _convert(self) -> None:
        registers = self._registers
        if registers[0x0A] == 0x01 and self._imu.board.now >= self._done_us:
            total = 0
            for index in range(0, 6, 2):
                registers[0x03 + index] = self._sample[index]
                registers[0x04 + index] = self._sample[index + 1]
                total += abs(((self._sample[index] | self._sample[index + 1] << 8) ^ 0x8000) - 0x8000)
            registers[0x02] = 0x01
            registers[0x09] = 0x08 if total >= 8000 else 0  # 2400 uT in all
            registers[0x0A] = 0x00
