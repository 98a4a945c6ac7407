"""What a part's select or latch leaves out: clocks for nobody, and times in which it is stuck."""

import numpy as np

from ...board.part import Part
from ...signals.edges import HIGH, LOW, Chunk, Timebase

_LONG_SELECT = 20e-3
_LONG_AT_THE_END = 1e-3
_CLOCKS_OF_THREE_FRAMES = 48


class SelectLog:
    """Counts the clocks inside and outside a part's frames.

    It costs a search for each frame, and nothing for a clock.
    """

    def __init__(self, part: Part, timebase: Timebase) -> None:
        self._clock, self._framing = part.chip.lines["clock"], part.chip.anchor
        self._gated, self._alone = part.chip.bus.gated, part.alone
        self._long, self._long_at_the_end = map(timebase.ticks, (_LONG_SELECT, _LONG_AT_THE_END))
        self.clocks = self.framed_clocks = 0
        self.since: int | None = None
        """The line's latest edge, or the start of the capture."""
        self.level = HIGH
        self.frame_bits = 0
        """The clocks of the latest frame that has ended."""
        self._clocks_since = self._longest = self._low_for = self._high_for = 0

    @property
    def selected(self) -> bool:
        return self._gated and self.level == LOW

    def add(self, chunk: Chunk) -> list[tuple[int, int]]:
        """Returns the times in which the chip was selected for suspiciously long."""
        clock, (ticks, levels) = chunk.waves[self._clock], chunk.waves[self._framing]
        if self.since is None:
            self.since, self.level = ticks.item(0), levels.item(0)
            ticks, levels = ticks[1:], levels[1:]
        opens_high = len(clock.ticks) and (clock.levels[-1] == HIGH) == len(clock.ticks) % 2
        passed = np.append(clock.ticks.searchsorted(ticks, "right"), len(clock.ticks))
        clocks = np.diff((passed + bool(opens_high)) // 2, prepend=0)
        framed = np.insert(levels, 0, self.level) == LOW
        self.clocks += int(clocks.sum())
        self.framed_clocks += int(clocks[framed].sum() if self._gated else clocks.sum())
        clocks[0] += self._clocks_since
        self._clocks_since = clocks.item(-1)
        if len(ended := clocks[:-1][framed[:-1] & (clocks[:-1] > 0)]):
            self.frame_bits = ended.item(-1)
        if not len(ticks):
            return []
        bounds = np.insert(ticks, 0, self.since)
        lengths = np.diff(bounds)
        self.since, self.level = ticks.item(-1), levels.item(-1)
        self._longest = max(self._longest, int(lengths.max()))
        self._low_for += int(lengths[framed[:-1]].sum())
        self._high_for += int(lengths[~framed[:-1]].sum())
        long = np.flatnonzero(framed[:-1] & (lengths > self._long)) if self._gated else ()
        return [(bounds.item(index), bounds.item(index + 1)) for index in long]

    @property
    def may_be_inverted(self) -> bool:
        strays = self.clocks - self.framed_clocks
        return strays >= _CLOCKS_OF_THREE_FRAMES and self._low_for > self._high_for

    def may_be_stuck(self, now: int) -> bool:
        """Return whether the line has been still for suspiciously many clocks.

        A select or a latch may rest for good on a shared bus, so that takes more.
        """
        still = now - (self.since or 0)
        if self._clocks_since < _CLOCKS_OF_THREE_FRAMES or still <= self._long_at_the_end:
            return False
        earlier_strays = self.clocks - self.framed_clocks - self._clocks_since
        return self.selected or (self._alone and earlier_strays < 16 and still > self._longest)
