"""What SOUT shows besides answers: the silence of a reset, and a clock too fast for it."""

import math

from ...buses.clocked import Flags
from ...engine.context import ModelContext
from ...engine.framing import about_frame
from ...engine.shift_register.echo import Mismatch
from ...engine.shift_register.model import ChainModel
from ...model.events import Finding, Reset
from ...model.timing import Floats, surely_under
from ...signals.frame import Frame
from ...units import format_duration
from . import rules
from .device import Lc75760Device
from .pins import ErrPin
from .status import Status

_TOO_BRIEF = rules.SOUT_DELAY * (1 - 1e-6)


class Silence:
    """Takes words that come out as zeros for a reset, where ERR allows that.

    Datasheet, "Pin States during System Reset Period": a reset clears the shift register, and
    while it lasts the device holds SOUT and ERR low and takes no data.
    """

    def __init__(self, chain: ChainModel[Lc75760Device], err: ErrPin, status: Status) -> None:
        self._chain, self._err, self._status = chain, err, status
        self.lasts = False
        """Until SOUT moves again, nothing shows whether the latest frame was taken."""
        self.in_latest_frame = False
        self._latest_start = math.inf
        self._unexplained: Finding | None = None

    def explains(self, frame: Frame, mismatch: Mismatch | None) -> bool:
        """Take a frame's echo, and return whether a reset accounts for what is wrong with it."""
        self.in_latest_frame = bool(mismatch and self._looks_like_reset(frame, mismatch))
        self._latest_start = frame.time
        if mismatch and self.in_latest_frame:
            self._lose_settings(frame, mismatch)
        elif frame.reply and any(frame.reply):
            self.lasts = False
        return self.in_latest_frame

    def await_flags(self, found: Finding) -> None:
        """Report lost words later, unless ERR or a status read confirms the reset."""
        if not (self._err.low or self._unexplained):
            self._unexplained, self._status.reset_seen = found, False
            self._chain.context.alarm(found.end + rules.STATUS_ROUND, self.settle)

    def settle(self, now: float) -> None:
        if not self._status.reset_seen:
            self._chain.context.report(self._unexplained)
        self._unexplained = None

    def _looks_like_reset(self, frame: Frame, mismatch: Mismatch) -> bool:
        err = self._err
        if not mismatch.only_zeros or err.low is False:
            return False
        if not (self._chain.echo.works or err.fell_since(self._latest_start)):
            return False  # the line may always have been dead
        return bool(mismatch.lost) or self.in_latest_frame or err.fell_since(frame.time)

    def _lose_settings(self, frame: Frame, mismatch: Mismatch) -> None:
        devices = self._chain.present()
        certain = self._err.low and len(devices) == 1 and mismatch.silent
        for device in devices:
            # The others may have had fillers to lose.
            device.words_lost, device.flags_read_at = True, -math.inf
            if certain:
                device.lose_settings(frame.end)
            elif mismatch.silent or not mismatch.lost or device.number in mismatch.lost:
                device.forget_settings()
        if not self.lasts:
            cause = (
                "SOUT and ERR are low" if certain else "SOUT is silent; a device may be in reset"
            )
            self._chain.context.emit(Reset(frame.time, frame.time, 1 if certain else None, cause))
        self.lasts = mismatch.silent


class SoutSpeed:
    """Reports the first of each series of frames that are too fast for SOUT."""

    def __init__(self, context: ModelContext) -> None:
        self._context = context
        self._reported = False

    def check(self, frame: Frame, use: str) -> None:
        """Judge a frame in which SOUT matters. `use` says why it does."""
        low = frame.shortest_low or 0
        if not too_brief(frame.shortest_low):
            self._reported = False
        elif not self._reported and surely_under(low, rules.SOUT_DELAY, self._context.timebase):
            self._reported = True
            message = (
                f"From here on, CLK is low for only {format_duration(low)} in {use}; "
                f"SOUT may take {format_duration(rules.SOUT_DELAY)} to follow."
            )
            self._context.emit(about_frame(rules.SOUT_TOO_SLOW, frame, message))

    def unchanged(self, shortest_lows: Floats) -> Flags:
        """The frames for which `check` would do nothing now."""
        if self._reported:
            return shortest_lows < _TOO_BRIEF
        surely = surely_under(shortest_lows.min(), rules.SOUT_DELAY, self._context.timebase)
        return shortest_lows >= (_TOO_BRIEF if surely else 0)


def too_brief(low: float | None) -> bool:
    """Whether CLK is low for less time than SOUT may take."""
    return low is not None and low < _TOO_BRIEF
