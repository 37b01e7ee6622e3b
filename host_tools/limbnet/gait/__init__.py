"""How the wearer walked: events, strides, turns and their figures."""

from limbnet.gait._figures import GaitSummary, summarise_gait
from limbnet.gait._methods import find_strides
from limbnet.gait._steps import Step, find_steps
from limbnet.gait._strides import Stride
from limbnet.gait._turns import Turn, find_turns

__all__ = ["GaitSummary", "Step", "Stride", "Turn", "find_steps", "find_strides", "find_turns", "summarise_gait"]
