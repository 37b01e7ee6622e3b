"""limbnet firmware: everything that runs on a node or the hub."""

VERSION = "0.2.0"

state = ""  # what the firmware last said of itself: "running ...", "halted ..." or "crashed ..."


def announce(text: str) -> None:
    """For `limbnet flash` and `doctor`, which read the line, or `state` if they came too late for it."""
    global state
    state = text
    print("limbnet:", text)
