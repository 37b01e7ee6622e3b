"""limbnet calibrate"""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from limbfw.drivers.mpu6050 import ADDRESSES
from limbnet.calibration import guided
from limbnet.calibration.inertial import InertialFit
from limbnet.calibration.magnetometer import MagnetometerFit
from limbnet.calibration.saved import calibrate_file
from limbnet.device.board import connect, say
from limbnet.device.files import BoardFiles
from limbnet.device.port import add_port_option
from limbnet.device.sensors import Chip, scan_buses, store_calibration
from limbnet.device.settings import require_config
from limbnet.errors import LimbnetError
from limbnet.tables import add_sensor_options, sensor_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_option(parser)
    parser.add_argument(
        "--from", dest="file", type=Path, metavar="FILE", help="fit saved poses; with --port, store the result too"
    )
    parser.add_argument(
        "--address", choices=[hex(a) for a in ADDRESSES], help="one chip only (default: each; with --from, 0x68)"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON, a line for each chip")
    add_sensor_options(parser)


def _show(inertial: InertialFit, magnetic: MagnetometerFit | None, as_json: bool) -> None:
    if as_json:
        print(json.dumps(asdict(inertial) | (asdict(magnetic) if magnetic else {})))
        return
    held_out = (
        "too few poses to leave one out" if inertial.held_out_mg is None else f"{inertial.held_out_mg:.2f} mg RMS"
    )
    rows = {
        "Poses": str(inertial.poses),
        "Accelerometer offset (g)": " ".join(f"{value:8.4f}" for value in inertial.acc_offset_g),
        "Accelerometer scale": " ".join(f"{value:8.4f}" for value in inertial.acc_scale),
        "Gyro bias (°/s)": " ".join(f"{value:8.2f}" for value in inertial.gyr_bias_dps),
        "Error left": f"{inertial.residual_mg:.2f} mg RMS",
        "Error on poses left out": held_out,
    }
    if magnetic:
        rows["Magnetometer offset (µT)"] = " ".join(f"{value:8.1f}" for value in magnetic.mag_offset_ut)
        rows["Field"] = f"{magnetic.field_ut:.1f} µT, within {magnetic.mag_residual_ut:.2f} µT RMS"
    for name, value in rows.items():
        print(f"{name:<26}{value}")


def _from_file(args: argparse.Namespace) -> None:
    inertial, magnetic = calibrate_file(args.file, **sensor_options(args))
    if args.port:
        address = int(args.address, 16) if args.address else ADDRESSES[0]
        with connect(args.port) as board:
            fields = inertial.stored_fields() | (magnetic.stored_fields() if magnetic else {})
            store_calibration(BoardFiles(board), address, fields)
        say(f"Stored for the sensor at {address:#x}.")
    _show(inertial, magnetic, args.json)


def _guide(files: BoardFiles, address: int, config: dict, as_json: bool) -> None:
    chip = Chip(files.board, address)
    inertial = guided.guide_poses(chip.bursts())
    store_calibration(files, address, inertial.stored_fields())
    say(f"Stored the accelerometer's and gyro's calibration for the sensor at {address:#x}.")
    magnetic = None
    if chip.has_magnetometer and config["filter"]["magnetometer"]:
        magnetic = guided.guide_magnetometer(chip.bursts())
        store_calibration(files, address, magnetic.stored_fields())
        say("Stored the magnetometer's calibration.")
    _show(inertial, magnetic, as_json)


def run(args: argparse.Namespace) -> None:
    if args.file:
        _from_file(args)
        return
    with connect(args.port) as board:
        files = BoardFiles(board)
        config = require_config(files)
        segments = dict(zip(ADDRESSES, config["segments"], strict=False))
        addresses = [int(args.address, 16)] if args.address else list(segments)
        if config["role"] == "controller":
            raise LimbnetError("A controller has no sensor to calibrate. Plug in the hub or a node.")
        if not addresses:
            raise LimbnetError(
                "This hub is set up without a sensor. Give it one with `limbnet flash --segment pelvis`."
            )
        bus = scan_buses(board)[0]
        for address in addresses:
            if address not in bus.addresses:
                raise LimbnetError(f"No sensor answers at {address:#x} on {bus}. Run `limbnet doctor`.")
        for address in addresses:
            say(f"Calibrating the sensor at {address:#x} ({segments.get(address, 'no segment')}).")
            _guide(files, address, config, args.json)
