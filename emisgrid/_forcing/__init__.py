"""A user's own climate files, read as they are.

`scan` settles names, units and times from metadata and samples; `Forcing.stage` copies the needed points of
a year to scratch files; `read_staged` turns those into the weather of a block of cells.
"""

from emisgrid._forcing.block import read_staged
from emisgrid._forcing.describe import describe
from emisgrid._forcing.forcing import Forcing, open_forcing

__all__ = ["Forcing", "describe", "open_forcing", "read_staged"]
