"""Checks the wait after SWRST, which binds only the device that was reset: Table 6."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial

from ...engine.context import ModelContext
from ...engine.side_pins import too_soon
from ...model import rules as shared
from ...model.events import Block, Finding, finding
from ...model.timing import surely_under
from ...signals.frame import Frame
from ...units import format_duration
from . import rules
from .registers import REGISTERS
from .schedule import SLOWEST_CLOCK

_CLOCKS_AFTER_SWRST = 10
_SRSST = REGISTERS["SRSST"].address
_ACCESSES_KEPT = 64

_Access = Callable[[float], Finding | None]
"""Judges an access after SWRST, given the seconds that the chip needs."""


class ResetWaits:
    """Counts the wait in HSYNC clocks. Until their rate is known, early accesses are kept."""

    def __init__(self, context: ModelContext) -> None:
        self._context = context
        self._resets: dict[int | None, tuple[float, float | None]] = {}
        """By device, or None for all: when SWRST came, and the period of HSYNC then."""
        self._unjudged: deque[_Access] = deque(maxlen=_ACCESSES_KEPT)

    def begin(self, block: Block, clock: float | None) -> None:
        """Take a write that sets SWRST. `clock` is the period of HSYNC."""
        known = self._resets.get(block.device)
        if known and known[0] == block.frame.end:
            return  # another device of the same broadcast
        self._resets[block.device] = block.frame.end, clock
        if block.count > 1:
            self._judge(partial(self._rest_of_block, block), clock)

    def over(self, now: float) -> bool:
        """Whether no device may still be in its wait."""
        waits = self._resets.values()
        return all(now > at + _CLOCKS_AFTER_SWRST * (clock or SLOWEST_CLOCK) for at, clock in waits)

    def access(self, frame: Frame, blocks: Sequence[Block]) -> None:
        """Judge a later frame. The wait is for "other registers", so not for SRSST."""
        if self.over(frame.time):
            self._resets.clear()
            return
        devices = {block.device for block in blocks if block.stop != _SRSST + 1}
        hit = [d for d in self._resets if d in devices or None in devices or (devices and not d)]
        if hit:
            since, clock = max(map(self._resets.pop, hit), key=lambda reset: reset[0])
            self._judge(partial(self._later_frame, frame, since), clock)

    def clock_known(self, clock: float) -> None:
        """Judge the accesses that came before the period of HSYNC was known."""
        while self._unjudged:
            self._judge(self._unjudged.popleft(), clock)

    def end(self) -> None:
        """Give up the waits, at a hardware reset or the end of the capture."""
        if self._unjudged:
            reason = "an access follows SWRST closely, and the capture does not show HSYNC's rate"
            self._context.cannot_check(shared.ACCESS_TOO_SOON, reason)
        self._unjudged.clear()
        self._resets.clear()

    def _judge(self, access: _Access, clock: float | None) -> None:
        if found := access(_CLOCKS_AFTER_SWRST * (clock or 1 / rules.FASTEST_HSYNC)):
            self._context.emit(found)
        elif clock is None and access(_CLOCKS_AFTER_SWRST * SLOWEST_CLOCK):
            self._unjudged.append(access)

    def _later_frame(self, frame: Frame, since: float, wait: float) -> Finding | None:
        return too_soon(self._context, frame, since, wait, "SWRST")

    def _rest_of_block(self, block: Block, wait: float) -> Finding | None:
        gap = block.word_span(1)[0] - block.word_span(0)[1]
        if not surely_under(gap, wait, self._context.timebase):
            return None
        message = (
            f"A block goes on to {REGISTERS.name_at(_SRSST + 1)} straight after SWRST; "
            f"the chip needs {format_duration(wait)}."
        )
        return finding(shared.ACCESS_TOO_SOON, block.span, message, device=block.device, excess=1)
