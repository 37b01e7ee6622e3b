"""The poses in which a wearer can keep still for a zero, and for how long. Logs store the poses' numbers."""

STANDING = 0
SITTING = 1
LYING = 2
ANY_POSE = 3  # found from the data

STAND_FRAMES = 200
