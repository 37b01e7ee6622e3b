"""How the wearer walked: events, strides and their figures."""

from limbnet.gait._figures import GaitSummary, summarise_gait
from limbnet.gait._methods import find_strides
from limbnet.gait._strides import Stride

__all__ = ["GaitSummary", "Stride", "find_strides", "summarise_gait"]
