"""Names, order and units of what the system measures. Shared by firmware and host."""

# A segment's index here is its number on the bus, and its bit in every mask.
SEGMENTS = ("pelvis", "left_thigh", "left_shank", "left_foot", "right_thigh", "right_shank", "right_foot")

ANGLES = (
    "left_hip_flexion",
    "left_hip_adduction",
    "left_hip_rotation",
    "left_knee_flexion",
    "left_ankle_dorsiflexion",
    "right_hip_flexion",
    "right_hip_adduction",
    "right_hip_rotation",
    "right_knee_flexion",
    "right_ankle_dorsiflexion",
)

FRAME_RATE_HZ = 100
FRAME_US = 10_000
SAMPLE_US = 5_000

# A record is one segment at one tick, as int16: qw qx qy qz, ax ay az, gx gy gz.
RECORD_WORDS = 10
QUAT_ONE = 16384
ACC_PER_G = 2048
GYR_PER_DPS = 16.4

ANGLE_PER_DEG = 100
ANGLE_MISSING = -32768

# A record's flags.
PRESENT = 1
CLIPPED = 2
SETTLING = 4  # the filter has just started: its heading is new and its tilt is still converging
# Why a record is not present, where its node knows.
FROZEN = 8
OVERFLOWED = 16  # the chip's FIFO; also on the records that follow, in case the hub had stopped asking
WITH_ANALOGUE = 32  # on the bus only: a frame of analogue inputs belongs to this record

# A session's phases.
PHASES = ("idle", "stand", "move", "record")
IDLE = 0
STAND = 1
MOVE = 2
RECORD = 3

# A chip's calibration: name, neutral value, largest distance from it, counts per unit on the bus
CALIBRATION_FIELDS = (
    ("acc_offset_g", (0, 0, 0), 0.5, 20_000),
    ("acc_scale", (1, 1, 1), 0.2, 20_000),
    ("gyr_bias_dps", (0, 0, 0), 50, 500),
    ("mag_offset_ut", (0, 0, 0), 1200, 25),
    ("mag_matrix", (1, 0, 0, 0, 1, 0, 0, 0, 1), 0.9, 10_000),
)
