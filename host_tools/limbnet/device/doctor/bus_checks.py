"""Who is on the CAN bus, and how well does it carry their frames?"""

from collections.abc import Iterator

from limbfw import VERSION, events, sizes
from limbfw.bus import protocol
from limbfw.hub.roster import Roster
from limbfw.model import SEGMENTS
from limbnet.device.board import Board, BoardError
from limbnet.device.doctor.finding import Finding, note, ok, problem
from limbnet.device.doctor.sensor_checks import judge_identity

_WIRING = "Check CANH, CANL and ground, 120 ohm at each end only, and that all boards have the same --bitrate."
_ON_THAT_BOARD = "Plug that board in and run `limbnet {}`."
_TROUBLES = {
    events.DUPLICATE_SEGMENT: ("is claimed by two boards", "Give one another segment with `limbnet flash --segment`."),
    events.PROTOCOL_MISMATCH: ("speaks another version of the protocol", _ON_THAT_BOARD.format("flash")),
    events.CONFIG_DAMAGED: ("has a damaged configuration", _ON_THAT_BOARD.format("flash")),
    events.CALIBRATION_DAMAGED: ("has a damaged calibration", _ON_THAT_BOARD.format("calibrate")),
    events.UNCALIBRATED: ("is not calibrated", _ON_THAT_BOARD.format("calibrate")),
    events.SENSOR_FAULT: ("gets no answer from its sensor", _ON_THAT_BOARD.format("doctor")),
    events.SENSOR_FROZEN: (
        "reads only zeros, or repeats one reading",
        _ON_THAT_BOARD.format("doctor"),
    ),
    events.BUS_OFF: ("has been thrown off the bus by errors", _WIRING),
}


def _judge_node(roster: Roster, index: int, own_segments: list[str]) -> Iterator[Finding]:
    segment = SEGMENTS[index]
    troubles = roster.troubles(index) | (segment in own_segments) << events.DUPLICATE_SEGMENT
    for code, (text, remedy) in _TROUBLES.items():
        if troubles >> code & 1:
            yield problem(f"{segment} {text}.", remedy)
    description = roster.describe(index)
    if description.get("who_am_i"):
        yield from judge_identity(f"The {segment} sensor", description["who_am_i"])
    if description.get("firmware", VERSION) != VERSION:
        yield note(f"{segment} runs limbnet {description['firmware']}, not {VERSION}.", _ON_THAT_BOARD.format("flash"))
    if errors := roster.words[3 * (index * protocol.PAGES + protocol.PAGE_HEALTH) + 1]:
        yield note(f"{segment} has met bus errors (its counter is at {errors}).", _WIRING)


def judge_survey(survey: dict, config: dict, platform: str = "pyboard") -> Iterator[Finding]:
    """`survey` is what mpy/bus.py heard."""
    roster = Roster()
    for frame_id, payload in survey["frames"]:
        roster.hear(frame_id & 7, frame_id >> 3 & 31, bytearray.fromhex(payload))
    roster.pack_call(bytearray(8))  # which brings its masks up to date
    heard = [index for index in range(len(SEGMENTS)) if (roster.present | roster.foreign) >> index & 1]
    rate = f"{config['bitrate'] // 1000} kbit/s"

    if survey["hub"] and config["role"] == "hub":
        yield problem("Another hub is running on this bus.", "Flash one of the two with --role node.")
    elif survey["hub"]:
        yield ok(f"The hub is heard at {rate}.")
    if heard:
        yield ok(f"Nodes heard at {rate}: {', '.join(SEGMENTS[index] for index in heard)}.")
    elif not survey["hub"]:
        # With nobody to acknowledge a frame, the error counter says nothing more.
        level = note if config["segments"] else problem
        yield level(f"No other board answers at {rate}.", f"If there should be one, check its power. {_WIRING}")
        return
    worn = {*config["segments"], *(SEGMENTS[index] for index in heard)}
    if config["role"] == "hub" and len(worn) > (most := sizes.most_sensors(config, platform)):
        yield problem(
            f"There are {len(worn)} sensors, and this hub can carry {most}: it will refuse a session.",
            "Unplug some, or use a Pyboard as the hub.",
        )
    for index in heard:
        yield from _judge_node(roster, index, config["segments"])
    if survey["errors"] or survey["bus_offs"]:
        yield problem(
            f"Bus errors: the counter is at {survey['errors']}, after {survey['bus_offs']} bus-offs.", _WIRING
        )
    else:
        yield ok("No bus errors.")


def check_bus(board: Board, config: dict) -> Iterator[Finding]:
    board.load("bus")
    try:
        survey = board.call("survey")
    except BoardError as error:
        if not error.is_about_a_part:
            raise
        yield problem(
            f"The CAN controller does not start ({error.reason}).",
            "Check the transceiver's power and wires, and on an ESP32 the MCP2515's and --crystal-mhz.",
        )
    else:
        yield from judge_survey(survey, config, board.identity.platform)
