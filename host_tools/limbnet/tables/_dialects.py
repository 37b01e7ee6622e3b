"""How vendors' files differ from a plain table. A new vendor is a new row of DIALECTS."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from limbnet.tables import _arduino as arduino
from limbnet.tables import _lab_layouts as lab
from limbnet.tables._opensim_names import COORDINATE_STEMS
from limbnet.tables._sheet import Sheet

_LINES_SEARCHED = 2000
_CHARACTERS_SEARCHED = 2000


@dataclass(frozen=True)
class Dialect:
    name: str = ""
    # Each of these is found in some line near the file's start.
    marks: Sequence[re.Pattern[str] | str] = ()
    # Finds the file's tables, where their header is not one plain line. `parts` is what to call them.
    tables: Callable[[Sheet], lab.Parts] | None = None
    parts: str = "sensors"
    usual_part: str = ""
    wraps: bool = False  # what `tables` leaves may be in another dialect
    # Patterns of plain column names, and our name for each; of two for one name, the first. A group named
    # `device` tells sensors apart, as do the cells of `device_column`.
    columns: Mapping[str, str] = field(default_factory=dict)
    device_column: str = ""
    # For "acc" and "gyr", where the header names none.
    units: Mapping[str, str] = field(default_factory=dict)
    may_be_counts: bool = False  # large whole numbers are an MPU chip's raw counts
    wall_clock: bool = False  # its times are dates, so they are counted from the first sample
    bursts: bool = False  # its times are when a radio delivered each sample
    # Of a sensor whose quantities each have a file: the files that must be added to "acc" for gravity to be in it,
    # and the one that says whether an iPhone reversed its sign.
    gravity_file: str = ""
    platform_file: str = ""
    # Patterns of the plain names of our angles, with our signs; {s} is l or r. They are known in any table.
    angles: Mapping[str, str] = field(default_factory=dict)
    advice: str = ""  # added to a message that something is missing


PLAIN = Dialect()

DIALECTS = (
    Dialect("Arduino serial monitor", [arduino.STAMP], arduino.without_stamps, wraps=True),
    Dialect("Arduino I2Cdev sketch", [arduino.PREFIX], arduino.without_prefix, may_be_counts=True),
    Dialect(
        "Adafruit sketch",
        [arduino.LABELLED, r"accelx *:|acceleration x *:"],
        arduino.labelled_values,
        columns={"rotation_([xyz])": r"gyr_\1"},
        units={"gyr": "rad/s"},
    ),
    Dialect("Arduino serial plotter", [arduino.LABELLED], arduino.labelled_values, may_be_counts=True),
    Dialect("Arduino register names", [r"\bacx\b", r"\bgyx\b"], may_be_counts=True),
    Dialect(
        "Vicon Nexus",
        [lab.VICON_HEADER],
        lab.vicon_sections,
        parts="sections",
        usual_part="Model Outputs",
        angles={
            "hip_flexion": "{s}_?hip_?angles_x",
            "hip_adduction": "{s}_?hip_?angles_y",
            "hip_rotation": "{s}_?hip_?angles_z",
            "knee_flexion": "{s}_?knee_?angles_x",
            "ankle_dorsiflexion": "{s}_?ankle_?angles_x",
        },
        advice="Nexus writes joint angles in the section Model Outputs, once a model has been run.",
    ),
    Dialect(
        "Visual3D",
        [lab.VISUAL3D_HEADER],
        lab.visual3d_trials,
        parts="trials",
        advice="Visual3D's signs are each laboratory's choice, and its knee is usually negative in flexion: -NAME.",
    ),
    Dialect(
        "OpenSim",
        [r"^\W*endheader"],
        angles={motion: stem + "_{s}_value" for motion, stem in COORDINATE_STEMS.items()},
    ),
    Dialect(
        "Xsens MT Manager",
        [r'^"?//', r"^(?!\"?//).*\b((packet[ _]?)?counter|sample[ _]?time[ _]?fine)\b"],
        units={"gyr": "rad/s"},
    ),
    Dialect(
        "Shimmer Consensys",
        [r"_(accel_[a-z]+|gyro)_[xyz]_(un)?cal\b"],
        lab.units_below,
        columns={
            r"(?P<device>.*?)_?accel_ln_(?P<axis>[xyz])_cal": r"acc_\g<axis>",
            r"(?P<device>.*?)_?accel_wr_(?P<axis>[xyz])_cal": r"acc_\g<axis>",
            r"(?P<device>.*?)_?gyro_(?P<axis>[xyz])_cal": r"gyr_\g<axis>",
            r"(?P<device>.*?)_?mag_(?P<axis>[xyz])_cal": r"mag_\g<axis>",
            r"(?P<device>.*?)_?(?:system_)?timestamp(?:sync)?(?:_unix|_formattedunix|_shimmer)?_cal": "time_ms",
        },
        wall_clock=True,
        advice="In Consensys, export calibrated data with an accelerometer and the gyroscope.",
    ),
    Dialect(
        "WitMotion",
        [r"\basx ?\(|device ?name.*angular velocity x|chip ?time|角速度x"],
        columns={
            "(?:as|角速度)([xyz])": r"gyr_\1",
            "加速度([xyz])": r"acc_\1",
            "(?:h|磁场)([xyz])": r"mag_\1",
            "时间": "time",
            "device_?name.*|设备名称": "device",
        },
        device_column="device",
        wall_clock=True,
        bursts=True,
    ),
    Dialect(
        "Delsys",
        [f"{lab.DELSYS_TIME.pattern}|{lab.RATES_ROW.pattern}", r"\b(acc|gyro|emg)[ .]*[xyz\d]|\bemg\b"],
        lab.delsys_sensors,
        units={"acc": "g"},
        advice="Record with a sensor mode that has both ACC and GYRO.",
    ),
    Dialect(
        "MetaWear",
        [r"epoch? ?\(ms\).*[xyz]-axis|[xyz]-axis.*epoch? ?\(ms\)"],
        columns={"epoch?": "time"},  # `elapsed` starts anew in each of a sensor's files
        wall_clock=True,
    ),
    Dialect(
        "Sensor Logger",
        [r"\bseconds[ _]elapsed\b"],
        columns={"seconds_elapsed": "time_s"},
        units={"gyr": "rad/s"},
        gravity_file="Gravity",
        platform_file="Metadata",
    ),
)


def recognise(lines: Sequence[str], other_than: Collection[Dialect] = ()) -> Dialect:
    # Below the first few, rows of numbers alone hold no mark, and are most of the file.
    opening = [
        line[:_CHARACTERS_SEARCHED]
        for n, line in enumerate(lines[:_LINES_SEARCHED])
        if n < 20 or line.strip("0123456789+-.,;eE \t")
    ]

    def found(mark: re.Pattern[str] | str) -> bool:
        return any(map((re.compile(mark, re.IGNORECASE) if isinstance(mark, str) else mark).search, opening))

    return next((known for known in DIALECTS if known not in other_than and all(map(found, known.marks))), PLAIN)
