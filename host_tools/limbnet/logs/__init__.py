"""Reading the hub's logs."""

from limbnet.logs._pieces import piece, pieces
from limbnet.logs.reader import _open_log as open_log
from limbnet.logs.reader import read_log

__all__ = ["open_log", "piece", "pieces", "read_log"]
