"""How often the red LED blinks, and for what. A higher count hides a lower one."""

from limbfw import events

CLIPPING = 1
MOVED = 2
TOO_LITTLE = 3
MOUNTING = 4
FILES = 5
SENSOR = 6
DUPLICATE = 7
PROTOCOL = 8
CARD = 9
TOO_MANY = 10  # more sensors than this hub can carry

OF_EVENT = {
    events.CLIPPING: CLIPPING,
    events.MOVED_DURING_STAND: MOVED,
    events.TOO_LITTLE_MOVEMENT: TOO_LITTLE,
    events.MISSED_STAND: MOVED,
    events.MISSED_MOVE: TOO_LITTLE,
    events.GYRO_BIASED: FILES,
    events.SENSOR_FROZEN: SENSOR,
    events.MOUNTED_WRONGLY: MOUNTING,
    events.CONFIG_DAMAGED: FILES,
    events.CALIBRATION_DAMAGED: FILES,
    events.UNCALIBRATED: FILES,
    events.SENSOR_FAULT: SENSOR,
    events.NO_SENSORS: SENSOR,
    events.DUPLICATE_SEGMENT: DUPLICATE,
    events.PROTOCOL_MISMATCH: PROTOCOL,
    events.CARD_FULL: CARD,
    events.NO_CARD: CARD,
}


def worst(codes: int) -> int:
    """The highest count among a mask of event codes."""
    blinks = code = 0
    while codes >> code:
        if codes >> code & 1:
            blinks = max(blinks, OF_EVENT.get(code, 0))
        code += 1
    return blinks
