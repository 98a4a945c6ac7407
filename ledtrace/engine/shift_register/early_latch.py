"""Notices a latch that always rises some clocks early.

Each frame then has as many clocks as it should, but begins with the end of the one before. Only
the pauses of the clock show that: they lie inside the frames, and never at the latch.
"""

import numpy as np

from ...model import rules
from ...model.events import Finding
from ...model.timing import Floats
from ...signals.frame import Frame
from ...units import plural
from ..framing import about_frame

_PAUSE = 3
"""In clock periods."""
_FRAMES_TO_TELL = 4
_MOST_WITHOUT_PAUSE = 32


class EarlyLatch:
    """Follows the first frames, until one is ordinary. A later slip would change their lengths."""

    def __init__(self, latch: str) -> None:
        self._latch = latch
        self.ruled_out = False
        self._last_clock: float | None = None
        self._late: int | None = None
        """How many clocks follow the latch."""
        self._shifted = self._without_pause = 0

    def see(self, frame: Frame, room: int, selected: int) -> Finding | None:
        """Take a frame for a chain of `room` bits, of which `selected` follow the latch's fall."""
        before, self._last_clock = self._last_clock, frame.clocks.item(-1)
        if self.ruled_out or before is None or frame.bits != room:
            return None
        late = _clocks_before_pause(np.diff(frame.clocks, prepend=before))
        if late is None:
            self._without_pause += 1
            self.ruled_out = not self._proven and self._without_pause > _MOST_WITHOUT_PAUSE
            return None
        # Firmware pauses between bytes too, but then does not select the chip in that pause.
        if late and self._late in (None, late) and (late % 8 or late + selected == room):
            self._late, self._shifted = late, self._shifted + 1
        else:
            self.ruled_out = not self._proven
        if not self._proven or late != self._late:
            return None
        message = (
            f"{self._latch} rises {plural(late, 'clock')} before the controller's frame ends, "
            "so every word is shifted."
        )
        return about_frame(rules.FRAME_INCOMPLETE, frame, message)

    @property
    def _proven(self) -> bool:
        return self._shifted >= _FRAMES_TO_TELL


def _clocks_before_pause(gaps: Floats) -> int | None:
    """Where a frame first pauses, given the time before each clock. None if it never does."""
    pause = _PAUSE * np.median(gaps)
    inside = np.flatnonzero(gaps > max(pause, 2 * gaps[0]))
    return inside.item(0) if len(inside) else 0 if gaps[0] > pause else None
