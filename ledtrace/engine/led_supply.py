"""Tells a lost LED supply from broken LEDs. A chip sees no current in either, and flags an open."""

import numpy as np

from ..buses.clocked import Flags
from ..model.events import Words


def unpowered(opens: Words, driven: Flags, fewest: int) -> Flags:
    """For each row of LEDs on one supply, whether all that are driven read as open.

    `opens` is 1 for an LED that is flagged, 0 for one that is not, and -1 if it has not been read.
    It takes `fewest` flags, since so many LEDs do not fail together.
    """
    some_good = ((opens == 0) & driven).any(axis=1)
    dead: Flags = ~some_good & (np.count_nonzero(opens == 1, axis=1) >= fewest)
    return dead
