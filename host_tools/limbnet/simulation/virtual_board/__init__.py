"""A board without hardware: real MicroPython behind a port, with the simulator's parts wired to it."""

from limbnet.simulation.virtual_board._supervisor import ACTIONS, VirtualBoard

__all__ = ["ACTIONS", "VirtualBoard"]
