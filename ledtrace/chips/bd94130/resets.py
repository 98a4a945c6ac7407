"""Checks the wait after SWRST, which binds only the device that was reset: Table 6."""

from collections import deque
from collections.abc import Callable, Iterable
from functools import partial

from ...engine.bench import Bench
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

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._resets: dict[int, tuple[float, float | None]] = {}
        """By device: when it had SWRST and no access since, and the period of HSYNC then."""
        self._unjudged: deque[_Access] = deque(maxlen=_ACCESSES_KEPT)

    @property
    def running(self) -> bool:
        """Whether a device has had no access since its SWRST."""
        return bool(self._resets)

    def begin(self, block: Block, devices: Iterable[int], clock: float | None) -> None:
        """Take a write that resets `devices`. `clock` is the period of HSYNC."""
        self._resets |= dict.fromkeys(devices, (block.frame.end, clock))
        if block.count > 1:
            self._judge(partial(self._rest_of_block, block), clock)

    def access(self, block: Block, devices: Iterable[int]) -> None:
        """Judge an access in a later frame. The wait is for "other registers", so not for SRSST."""
        if self._resets and block.stop != _SRSST + 1:
            resets = [self._resets.pop(device) for device in devices if device in self._resets]
            if resets:
                since, clock = max(resets, key=lambda reset: reset[0])
                self._judge(partial(self._later_frame, block.frame, since), clock)

    def clock_known(self, clock: float) -> None:
        """Judge the accesses that came before the period of HSYNC was known."""
        while self._unjudged:
            self._judge(self._unjudged.popleft(), clock)

    def end(self) -> None:
        """Give up the waits, at a hardware reset or the end of the capture."""
        if self._unjudged:
            reason = "an access follows SWRST closely, and the capture does not show HSYNC's rate"
            self._bench.cannot_check(shared.ACCESS_TOO_SOON, reason)
        self._unjudged.clear()
        self._resets.clear()

    def _judge(self, access: _Access, clock: float | None) -> None:
        if found := access(_CLOCKS_AFTER_SWRST * (clock or 1 / rules.FASTEST_HSYNC)):
            self._bench.emit(found)
        elif clock is None and access(_CLOCKS_AFTER_SWRST * SLOWEST_CLOCK):
            self._unjudged.append(access)

    def _later_frame(self, frame: Frame, since: float, wait: float) -> Finding | None:
        return too_soon(self._bench, frame, since, wait, "SWRST")

    def _rest_of_block(self, block: Block, wait: float) -> Finding | None:
        gap = block.word_span(1)[0] - block.word_span(0)[1]
        if not surely_under(gap, wait, self._bench.timebase):
            return None
        message = (
            f"A block goes on to {REGISTERS.name_at(_SRSST + 1)} straight after SWRST; "
            f"the chip needs {format_duration(wait)}."
        )
        return finding(shared.ACCESS_TOO_SOON, block.span, message, device=block.device, excess=1)
