"""Has a controller a model of the walking modes, and does it drive a joint?"""

from collections.abc import Iterator

from limbnet.device import settings
from limbnet.device.board import Board
from limbnet.device.doctor.finding import Finding, note, ok, problem

_STORE_ONE = "Train one with `limbnet modes train`, and store it with `limbnet flash --model FILE`."


def check_controller(board: Board, config: dict) -> Iterator[Finding]:
    board.load("controller")
    match board.call("model_state"):
        case "stored":
            yield ok("The model of the walking modes is stored, and loads.")
        case "none":
            yield note("No model is stored, so no mode is announced.", _STORE_ONE)
        case _:
            yield problem("The stored model is damaged, or from a newer limbnet.", _STORE_ONE)
    if joint := settings._bench_joint(config):
        yield note(
            f"It drives a joint to follow {joint['angle']}, from {joint['least_deg']:g}° to {joint['most_deg']:g}°.",
            "That is for a bench, never for a person. `limbnet flash --bench-angle none` turns it off.",
        )
    else:
        yield ok("No joint is driven.")
    yield note("References need the hub's angles.", "Make sure that the hub was flashed with --publish-angles.")
