"""Measures VSYNC and HSYNC for the chips that dim by counting HSYNC clocks from each VSYNC."""

from collections.abc import Callable
from dataclasses import replace

from ..buses.pulses import Clock, ClockCheckers, Edge
from ..model import rules
from ..model.events import Finding, Revision, finding
from ..model.state import DeviceState
from ..units import format_duration
from .context import ModelContext
from .vsync_pace import Cycle, VsyncPace

_MISSED = 1.5
"""After this many periods, a pulse of VSYNC has been left out, and is not merely late."""
_SHUTDOWN_PERIODS = 10
"""A turn-off sequence gets from stopping VSYNC to the reset within this many longest periods."""
_SHORTEST_HSYNC_SHARE = 0.4
"""Of a cycle, for the high and for the low level."""
_COUNT_TOLERANCE = 0.01


class SyncPins:
    """Measures both pins. The model passes on those edges of VSYNC that its chip heeds."""

    def __init__(
        self,
        context: ModelContext,
        checkers: ClockCheckers,
        longest_period: float,
        lit: Callable[[float], bool],
        sure: Callable[[float], bool],
        *,
        counts_clocks: bool,
    ) -> None:
        """`lit` says whether LEDs depend on VSYNC at a time, so that it must not stop.

        `sure` says whether the capture has shown all the registers on which that answer rests.
        A chip that `counts_clocks` has a rule of its own for a period with too many or too few.
        """
        self._context, self.lit, self._sure = context, lit, sure
        self._frequency = next(
            each for each in context.checkers.values() if each.limit.rule is rules.VSYNC_FREQUENCY
        )
        self.pace = VsyncPace(
            context, lambda now: lit(now) or (False if sure(now) else None), counts_clocks
        )
        self.hsync = Clock("hsync", context.timebase, checkers)
        self._fastest_hsync = checkers.frequency.limit.high if checkers.frequency else None
        self.has_hsync = "hsync" in context.probed
        if self.has_hsync:
            context.tap(self.hsync, context.emit)
        self.rose_at: float | None = None
        self.period: float | None = None
        """Of VSYNC. A gap, or a dropped or extra pulse, leaves it as it was."""
        self.last_period: Cycle | None = None
        self._longest_period = longest_period
        self._undersampled = False
        self._overdue = False
        """Whether the running period has outlasted every legal one, and the one before."""
        self._surely_dark = False
        """Whether the LEDs were known to be off when a period last became overdue."""
        self._stop_held = False
        """VSYNC has stopped under LEDs that the firmware may have disabled before the capture."""
        self._stop_reported = False
        self._fell_at: float | None = None
        self._count_at_rise = 0
        self._duty: float | None = None
        self._steady_after = longest_period
        self._last_edge: Edge | None = None
        context.watch("vsync", self._on_edge)

    @property
    def hsync_measured(self) -> bool:
        """Whether the capture shows every pulse of HSYNC, so that they can be counted."""
        return self.has_hsync and not self._undersampled

    @property
    def stop_reported(self) -> bool:
        """Whether VSYNC has stopped under lit LEDs, which is or will be a finding."""
        return self._stop_reported or self._stop_held

    def hsync_stopped(self, now: float) -> bool:
        """Whether HSYNC is probed and still. An undersampled one may look still for a while."""
        return self.hsync_measured and self.hsync.period(now) is None

    def clock(self, now: float, clocks_in_period: int) -> float | None:
        """The period of HSYNC: as measured, or else as VSYNC implies."""
        if self.hsync_measured:
            return self.hsync.period(now)
        return self.period and self.period / clocks_in_period

    def vsync_late(self, now: float) -> bool:
        """Whether a pulse has been left out, unless VSYNC has just slowed down."""
        last = self.last_period
        return bool(last and now - last.span[1] > _MISSED * last.length)

    def vsync_stopped(self, now: float) -> bool:
        """Whether the pin has been still for longer than any legal period, and than its last."""
        if self.rose_at is not None:
            return now > self.rose_at + self._patience
        return self._last_edge is not None and now > self._last_edge.time + self._patience

    def interrupt(self, time: float) -> None:
        """Discard the running period, since the chip stops heeding VSYNC."""
        if self._stop_held:
            self._stop_held = False
            self._cannot_judge_pause()
        self._end_stop(time)
        self.pace.interrupt()
        self.rose_at = self._fell_at = self.last_period = None

    def finish(self, end: float) -> None:
        self._end_stop(end)
        self.pace.interrupt()

    def fall(self, time: float) -> None:
        self._fell_at = time

    def next_period(self, time: float, needed: tuple[int, int] | None = None) -> Cycle | None:
        """Take a rise of VSYNC. Returns the period that it ends, if that remains to be judged.

        `needed` are the fewest and the most clocks that the chip's settings may call for.
        """
        count, ended = self.hsync.count(time), None
        if self.rose_at is not None and self._fell_at is not None:
            length = time - self.rose_at
            self._duty = (self._fell_at - self.rose_at) / length
            self._steady_after = max(self._longest_period, 2 * length)
            pause = self._overdue and not self._like_the_last(length)
            ended = Cycle((self.rose_at, time), count - self._count_at_rise, pause)
            if needed and not pause:
                self._undersampled = self._may_have_lost_clocks(ended, *needed)
                ended = ended._replace(clocks=needed[0]) if self._undersampled else ended
            self.pace.see(ended, self.hsync_measured)
            self._judge_stop_of_hsync(ended, count)
            if length <= _MISSED * self._longest_period and not self.pace.in_doubt:
                self.period = length
        if self._end_stop(time):
            ended = None
        self.rose_at, self._count_at_rise, self.last_period = time, count, ended
        self._context.alarm(time + self._patience, lambda now: self._on_overdue(time, now))
        return ended

    def judge_frequency(
        self, period: Cycle, starved: bool, fastest: float | None = None
    ) -> Finding | None:
        """The finding for a period that is too long or too short. VSYNC may rest in the dark.

        `starved` says that values waited too long in it. Settings may lower the `fastest` rate.
        """
        if fastest:
            self._frequency.limit = self._frequency.limit._replace(high=fastest)
        found = self._frequency.one(*period.span)
        if period.pause and (self._surely_dark or not starved):
            if not self._surely_dark:
                self._cannot_judge_pause()
            return None
        return as_gap(found) if found and starved else found

    def dimmed_by_vsync(self, state: DeviceState, now: float, unsure: bool = False) -> DeviceState:
        """`state` for the mode in which VSYNC's duty is the brightness of every LED."""
        duty, edge = self._duty, self._last_edge
        if edge and now - edge.time > self._steady_after:
            duty = float(edge.level)
        shown = None if unsure else duty
        leds = (replace(led, duty=shown, duty_setting=duty, dark=None) for led in state.leds)
        return replace(state, leds=tuple(leds))

    def _judge_stop_of_hsync(self, period: Cycle, clocks_so_far: int) -> None:
        """Report a period without a clock, unless the LEDs may be off or dimmed by VSYNC."""
        now = period.span[1]
        still = self.hsync_measured and not period.clocks
        if still and self.lit(now) and (clocks_so_far or self._sure(now)):
            message = "HSYNC stands still for a whole VSYNC period while LEDs should be lit."
            rule, symptom = rules.HSYNC_FREQUENCY, "hsync-missing"
            self._context.emit(finding(rule, period.span, message, subject="stop", symptom=symptom))

    def _on_edge(self, edge: Edge) -> None:
        self._last_edge = edge

    @property
    def _patience(self) -> float:
        """How long after a rise of VSYNC the next is overdue."""
        last = self.last_period
        usual = last.length if last and not last.pause else self.period or self._longest_period
        return max(self._longest_period, _MISSED * usual) + self._context.timebase.uncertainty

    def _like_the_last(self, length: float) -> bool:
        last = self.last_period
        return bool(last and last.pause and 1 / _MISSED < length / last.length < _MISSED)

    def _may_have_lost_clocks(self, period: Cycle, fewest: int, most: int) -> bool:
        """Whether a good HSYNC could show so few clocks, with pulses lost between the samples."""
        resolution = self._context.timebase.resolution
        if not resolution or not 0 < period.clocks < fewest - 1:
            return False
        samples = period.length / resolution
        if fastest := self._fastest_hsync:
            most = min(most, round(fastest * period.length))
        fewest_seen = min(_SHORTEST_HSYNC_SHARE * samples, samples - most)
        return fewest_seen < fewest and period.clocks >= fewest_seen - _COUNT_TOLERANCE * most

    def _on_overdue(self, rose_at: float, now: float) -> None:
        if self.rose_at != rose_at:
            return
        lit, sure = self.lit(now), self._sure(now)
        self._overdue, self._surely_dark = True, sure and not lit
        if lit and sure:
            self._report_stop(now)
        elif lit:
            self._stop_held = True
            limit = now + _SHUTDOWN_PERIODS * self._longest_period
            self._context.alarm(limit, lambda now: self._on_held_too_long(rose_at, now))

    def _on_held_too_long(self, rose_at: float, now: float) -> None:
        if self.rose_at == rose_at:
            self._release_stop(now)

    def _release_stop(self, now: float) -> None:
        """Report a stop that was held back, unless the firmware has since set the enables."""
        held, self._stop_held = self._stop_held, False
        if held and self.lit(now) and not self._sure(now):
            self._report_stop(now)
        elif held:
            self._cannot_judge_pause()

    def _cannot_judge_pause(self) -> None:
        reason = "VSYNC pauses, and the capture does not show whether LEDs are lit then"
        self._context.cannot_check(rules.VSYNC_FREQUENCY, reason)

    def _report_stop(self, now: float) -> None:
        self._stop_reported = True
        self._context.emit(self._stop(now, "stops"))

    def _end_stop(self, time: float) -> bool:
        """If VSYNC has stopped under lit LEDs, report how long for. Returns whether it has."""
        self._release_stop(time)
        reported, self._stop_reported, self._overdue = self._stop_reported, False, False
        if reported and self.rose_at is not None:
            self._frequency.one(self.rose_at, time)  # for its worst value
            stops = f"stops for {format_duration(time - self.rose_at)}"
            self._context.emit(Revision(self._stop(time, stops)))
        return reported

    def _stop(self, now: float, stops: str) -> Finding:
        since, longest = self.rose_at, self._longest_period
        assert since is not None
        message = (
            f"VSYNC {stops} while LEDs are lit; "
            f"it must come at least every {format_duration(longest)}."
        )
        excess = 1 - longest / (now - since)
        return as_gap(finding(rules.VSYNC_FREQUENCY, (since, now), message, excess=excess))


def as_gap(too_slow: Finding) -> Finding:
    """Mark the finding for a long period as a sign that VSYNC went missing."""
    return replace(too_slow, symptom="vsync-missing", subject="gap")
