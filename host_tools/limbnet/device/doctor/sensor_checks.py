"""Is each sensor where the firmware expects it, what it claims to be, alive, and calibrated?"""

from collections.abc import Iterator

import numpy as np

from limbfw.config import ConfigError
from limbfw.drivers.mpu6050 import ADDRESSES
from limbfw.model import CALIBRATION_FIELDS
from limbnet.calibration.burst import Burst
from limbnet.calibration.inertial import LEAST_GRAVITY_G
from limbnet.calibration.poses import is_still
from limbnet.device.doctor.finding import Finding, note, ok, problem
from limbnet.device.files import BoardFiles
from limbnet.device.sensors import Chip, I2cScan, read_calibration, scan_buses
from limbnet.session import Floats

_GENUINE = 0x68
_RELATIVES = {
    0x70: "an MPU-6500",
    0x71: "an MPU-9250",
    0x73: "an MPU-9255",
    0x72: "a clone",
    0x98: "a clone or an ICM-20689",
}
_AXES = tuple(f"{sensor} {axis}" for sensor in ("accelerometer", "gyro") for axis in "xyz")
_LIMITS = {name: limit for name, _, limit, _ in CALIBRATION_FIELDS}
_CALIBRATED_ERROR_G = 0.1  # beyond what temperature does to the offsets
_CALIBRATED_ERROR_DPS = 3.0  # only a note: warmth moves a gyro's bias, and the stand measures it afresh

_REPLACE = "Check its supply and switch it off and on; if that does not help, replace it."
_LAY_DOWN = "Lay it on the table and try again."
_CALIBRATE = "Run `limbnet calibrate`."


def judge_identity(name: str, who_am_i: int) -> Iterator[Finding]:
    if who_am_i != _GENUINE:
        yield note(
            f"{name} is {_RELATIVES.get(who_am_i, 'an unknown chip')} (WHO_AM_I {who_am_i:#04x}), not an MPU-6050.",
            "Its noise and filter delay may differ. Use it only if it calibrates well, or fit a genuine chip.",
        )


def _could_be_gravity(mean_g: Floats) -> bool:
    """With some offsets and scales that calibration accepts."""
    offset_g, scale = _LIMITS["acc_offset_g"], _LIMITS["acc_scale"]
    least_g = (1 - scale) * np.linalg.norm(np.maximum(np.abs(mean_g) - offset_g, 0))
    return bool(least_g <= 1 and np.linalg.norm(mean_g) >= LEAST_GRAVITY_G)


def judge_readings(name: str, burst: Burst) -> Finding:
    """Of a chip's uncalibrated readings."""
    readings = np.hstack([burst.acc_g, burst.gyr_dps])
    if not readings.any():
        return problem(f"{name} reads nothing but zero.", _REPLACE)
    # A live axis has a count or more of noise, even at the widest range.
    if frozen := [axis for axis, spread in zip(_AXES, np.ptp(readings, axis=0), strict=True) if spread == 0]:
        return problem(f"{name} is frozen on {', '.join(frozen)}.", _REPLACE)
    if not is_still(burst.acc_g, burst.gyr_dps):
        return note(f"{name} is moving or very noisy, so its offsets were not checked.", _LAY_DOWN)
    gravity_g = float(np.linalg.norm(burst.acc_g.mean(axis=0)))
    if not _could_be_gravity(burst.acc_g.mean(axis=0)):
        return problem(f"{name} measures gravity as {gravity_g:.2f} g, which is past calibrating.", _REPLACE)
    if (turning_dps := np.abs(burst.gyr_dps.mean(axis=0)).max()) > _LIMITS["gyr_bias_dps"]:
        return problem(f"{name} reads {turning_dps:.0f} °/s at rest, which is past calibrating.", _REPLACE)
    return ok(f"{name} delivers live data: gravity reads {gravity_g:.2f} g before calibration.")


def judge_absence(name: str, address: int, buses: list[I2cScan], taken: list[int]) -> Finding:
    """For a sensor that does not answer on the first bus. `taken` are the addresses that have a segment."""
    missing = f"{name} does not answer at {address:#x} on {buses[0]}"
    if buses[0].stuck:
        return problem(f"{missing}: SCL or SDA is held low.", "Look for a short, and check that the sensor has power.")
    for bus in buses[1:]:
        if set(bus.addresses) & set(ADDRESSES):
            return problem(f"{missing}, but a sensor answers on {bus}.", f"Move its wires to {buses[0]}.")
    for other in set(buses[0].addresses) & set(ADDRESSES) - set(taken):
        return problem(
            f"{missing}, but a sensor answers at {other:#x}.", "Join AD0 to GND for 0x68, or to 3V3 for 0x69."
        )
    return problem(f"{missing}.", "Check its power and ground, that SCL and SDA are not swapped, and AD0.")


def _judge_calibration(name: str, stored: dict | None, uses_magnetometer: bool, burst: Burst | None) -> Finding:
    """`burst` is of a sound chip at rest, if there is one."""
    if stored is None:
        return problem(f"{name} is not calibrated.", _CALIBRATE)
    if burst:
        gravity_g = np.linalg.norm((burst.acc_g.mean(axis=0) - stored["acc_offset_g"]) * stored["acc_scale"])
        turning_dps = np.abs(burst.gyr_dps.mean(axis=0) - stored["gyr_bias_dps"]).max()
        if abs(gravity_g - 1) > _CALIBRATED_ERROR_G or turning_dps > _CALIBRATED_ERROR_DPS:
            level = problem if abs(gravity_g - 1) > _CALIBRATED_ERROR_G else note
            return level(
                f"{name} does not match its calibration: at rest it gives {gravity_g:.2f} g and {turning_dps:.1f} °/s.",
                f"It may have been replaced. {_CALIBRATE}",
            )
    if uses_magnetometer and not any(stored["mag_offset_ut"]):
        return problem(f"{name} has an uncalibrated magnetometer.", _CALIBRATE)
    return ok(f"{name} is calibrated.")


def check_sensors(files: BoardFiles, config: dict) -> Iterator[Finding]:
    try:
        calibrations = read_calibration(files)
    except ConfigError:
        yield problem("The calibration file is damaged, or from a newer limbnet.", _CALIBRATE)
        calibrations = {}
    buses = scan_buses(files.board)
    segments = dict(zip(ADDRESSES, config["segments"], strict=False))
    for address, segment in segments.items():
        name = f"The {segment} sensor"
        if address not in buses[0].addresses:
            yield judge_absence(name, address, buses, list(segments))
            continue
        chip = Chip(files.board, address)
        yield ok(f"{name} answers at {address:#x} on {buses[0]}{', with a magnetometer' * chip.has_magnetometer}.")
        yield from judge_identity(name, chip.who_am_i)
        wants_magnetometer = config["filter"]["magnetometer"]
        if wants_magnetometer and not chip.has_magnetometer:
            yield note(f"{name} has no magnetometer.", "Fit an MPU-9150, or run `limbnet flash --no-magnetometer`.")
        burst = chip.burst()
        yield (readings := judge_readings(name, burst))
        yield _judge_calibration(
            name,
            calibrations.get(hex(address)),
            wants_magnetometer and chip.has_magnetometer,
            burst if readings.level == "ok" else None,
        )
    if set(segments) <= set(buses[0].addresses):
        for address in sorted(set(buses[0].addresses) & set(ADDRESSES) - set(segments)):
            yield note(f"The sensor at {address:#x} has no segment.", "To use it, add a --segment to `limbnet flash`.")
