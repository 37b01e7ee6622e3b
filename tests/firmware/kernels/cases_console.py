"""The console's packets, sealed as the hub does it."""

from array import array

from limbfw.hub import live


def case_both_lengths_with_extreme_words():
    for first_angle in (live.FIRST_ANGLE, live.LONG_FIRST_ANGLE):
        for value, frame_number in ((0, 0), (-32768, 2**30 - 1), (32767, 32768), (-1, 12345)):
            packet, angles = (array("h", [value] * words) for words in (first_angle + 11, 10))
            live.seal(packet, first_angle, angles, frame_number, 3)
