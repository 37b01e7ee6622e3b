"""What the controller sends on the bus. docs/controller.md lays the frames out."""

from micropython import const

LEG_ID = const(0x090)  # the left leg; the next id is the right
JOINT_ID = const(0x092)

# id, mask, id, mask: the hub's own frames, and the samples.
HEARS = (0x000, 0x700, 0x100, 0x700)

PHASE_NAMES = ("", "contact", "foot_flat", "heel_off", "swing")
UNKNOWN = const(0)
CONTACT = const(1)
FOOT_FLAT = const(2)
HEEL_OFF = const(3)
SWING = const(4)
FORESEEN = const(16)  # beside the phase: the references are a generated swing, and not the wearer's own angles

NO_MODE = const(255)

# Why the bench joint is or is not driven. From ENCODER_LOST on, and after a start, it takes a press of the button.
JOINT_STATES = ("absent", "released", "driving", "stale_data", "encoder_lost", "out_of_range", "loop_stopped")
ABSENT = const(0)
RELEASED = const(1)
DRIVING = const(2)
STALE_DATA = const(3)
ENCODER_LOST = const(4)
OUT_OF_RANGE = const(5)
LOOP_STOPPED = const(6)
