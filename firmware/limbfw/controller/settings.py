"""The `controller` part of the configuration: the bench joint. Without an `angle` to follow, nothing is driven."""

ANGLES = ("left_knee_flexion", "left_ankle_dorsiflexion", "right_knee_flexion", "right_ankle_dorsiflexion")

# name: default, least, most
_NUMBERS = {
    "least_deg": (-10, -120, 0),
    "most_deg": (70, 0, 150),
    "most_effort": (0.9, 0.01, 1),
    "gain_per_deg": (0.03, 0, 0.5),
    "integral_per_deg_s": (0.4, 0, 20),
    "counts_per_deg": (40, -150, 150),
}
_ANKLE_RANGE = {"least_deg": -30, "most_deg": 20}


def complete(stored: dict) -> dict:
    """Fill in the defaults and check every setting. Raises ValueError, naming the setting and what it may be."""
    if not stored:
        return {}
    angle = stored.get("angle")
    if angle not in ANGLES:
        raise ValueError("controller angle is %r: use one of %s" % (angle, ", ".join(ANGLES)))
    settings: dict = {name: limits[0] for name, limits in _NUMBERS.items()}
    if "ankle" in angle:
        settings.update(_ANKLE_RANGE)
    settings.update(stored)
    for name, value in settings.items():
        if name == "angle":
            continue
        if name not in _NUMBERS:
            raise ValueError("controller has no setting %r: use angle, %s" % (name, ", ".join(sorted(_NUMBERS))))
        _, least, most = _NUMBERS[name]
        if type(value) not in (int, float) or not least <= value <= most:
            raise ValueError("controller %s is %r: use a number from %s to %s" % (name, value, least, most))
    if abs(settings["counts_per_deg"]) < 5:
        raise ValueError("controller counts_per_deg is too few to notice a lost encoder in time: use 5 or more")
    if settings["most_deg"] - settings["least_deg"] < 15:
        raise ValueError("controller least_deg and most_deg are too close: leave 15 degrees or more between them")
    return settings
