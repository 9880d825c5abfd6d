"""Road noise maps by China's HJ 2.4."""

import logging

from gisnoise._version import __version__

__all__ = ["__version__"]

logging.getLogger(__name__).addHandler(logging.NullHandler())
