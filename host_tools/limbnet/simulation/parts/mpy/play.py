"""Runs the scenario file named on the command line. Prints `@seconds` as it goes, and writes a results file."""

import json
import random
import sys

import micropython
import simulated

simulated.install()

from simulated import card_reader  # noqa: E402
from simulated.bench import BenchNetwork  # noqa: E402
from simulated.card import Card  # noqa: E402
from simulated.meter import Meter, true_time_of_tick  # noqa: E402
from simulated.network import Network  # noqa: E402

from limbfw.model import RECORD  # noqa: E402

SLICE_US = 100_000
CLOSING_US = 60_000_000  # more than any backlog takes


def run_slice(network: Network, end_us: int) -> None:
    """The heap is locked, as limbfw.app.main locks it, so an allocation in the loop ends the simulation."""
    micropython.heap_lock()
    try:
        network.world.run_until(end_us)
    finally:
        micropython.heap_unlock()


def play(network: Network, scenario: dict, trace: object) -> dict:
    world = network.world
    hub = network.hub.role
    # Time 0 falls on one of the hub's ticks, so that log time is recording time.
    origin_us = true_time_of_tick(network.hub) + scenario["lead_in_us"]
    network.start_chips(origin_us)
    meter = Meter(network, origin_us, trace)
    network.schedule(origin_us, meter.begin)
    for time_us, action, arguments in scenario["script"]:
        network.schedule(origin_us + time_us, getattr(network, action), *arguments)

    stop_us = origin_us + scenario["duration_us"]
    end_us = stop_us + scenario["linger_us"]
    slices = 0
    while network.hub.role and (world.now < end_us or (hub.session.phase and world.now < stop_us + CLOSING_US)):
        until_us = min(world.now + SLICE_US, network.agenda[-1][0] if network.agenda else end_us + CLOSING_US)
        steady = hub.session.phase == RECORD and until_us < stop_us - SLICE_US
        if steady and (not meter.heap_first or until_us >= stop_us - 2 * SLICE_US):
            meter.weigh_heap()
        run_slice(network, max(until_us, world.now))
        if world.now > origin_us:
            meter.compare_clocks()
            meter.compare_dates()
        while network.agenda and network.agenda[-1][0] <= world.now:
            _, action, arguments = network.agenda.pop()
            action(*arguments)
        slices += 1
        if slices % 10 == 0:
            print("@%d" % ((world.now - origin_us) // 1_000_000))
    return meter.results()


def main() -> None:
    with open(sys.argv[1]) as file:
        scenario = json.load(file)
    folder = scenario["folder"]
    random.seed(scenario["seed"] * 100_003 + len(scenario["earlier_logs"]) + 1)
    network = (BenchNetwork if "bench" in scenario else Network)(scenario)
    image = card_reader.new_image(folder + "/card.img", scenario["earlier_logs"], card_reader.EARLIER_LOG)
    card = network.hub.card = Card(image, network.hub)
    trace = open(folder + "/bus.trace", "wb") if scenario["trace"] else None
    card.journal = open(folder + "/card.journal", "wb") if scenario["trace"] else None
    network.boot()

    results = {}
    if hasattr(network.hub.role, "session"):
        results = play(network, scenario, trace)
    else:
        network.world.run_until(scenario["linger_us"])
    results["red_blinks"] = [[n for n in range(1, 20) if board.red_groups >> n & 1] for board in network.boards]
    card.inserted = False  # an open log's finaliser must not reach the image
    card_reader.copy_logs(image, folder + "/logs")
    if trace:
        trace.close()
        card.journal.close()
    with open(folder + "/results.json", "w") as file:
        json.dump(results, file)


main()
