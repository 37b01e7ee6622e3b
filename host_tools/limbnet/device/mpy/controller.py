"""The board's side of the doctor's look at a controller."""

from limbfw.controller import modes


def model_state() -> str:
    """The word stored, the word none, or why the stored model cannot be used."""
    try:
        return "stored" if modes.load() else "none"
    except ValueError as error:
        return str(error)
