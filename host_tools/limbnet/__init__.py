"""Host tools for the limbnet wearable. docs/api.md lists the supported names."""

from limbfw import VERSION as __version__
from limbnet import _moved
from limbnet.toolchain import _viper_shim as viper_shim

_moved.install()
# The firmware's modules hold the format definitions, and they import `micropython`.
viper_shim.install()

__all__ = ["__version__"]
