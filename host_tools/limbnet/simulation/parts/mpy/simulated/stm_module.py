"""`stm`: where the registers of the running board's CAN controller are. Here that is a buffer, not an address."""

from simulated import here
from simulated.bxcan import BxCan


def __getattr__(name: str) -> bytearray:
    if name != "CAN1":
        raise AttributeError(name)
    board = here.board
    board.can = board.can or BxCan(board)
    return board.can.registers
