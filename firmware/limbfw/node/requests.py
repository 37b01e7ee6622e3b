"""What a tick frame asks of one sensor."""

import micropython


@micropython.viper
def read_request(frame: ptr8, segment: int) -> int:
    """The first tick that the frame names << 4 | a bit for each tick from there on that is wanted of `segment`."""
    lag = frame[3]
    wanted = 0
    for offset in range(4):
        lag |= (frame[4 + offset] & 0x80) << (offset + 1)
        wanted |= ((frame[4 + offset] >> segment) & 1) << offset
    return (((frame[0] | (frame[1] << 8)) - lag) & 0xFFFF) << 4 | wanted
