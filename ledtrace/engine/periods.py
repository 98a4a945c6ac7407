"""Keeps the record of each VSYNC period: what was written in it, and with how much time to spare.

A period's updates are the frames that begin in it and write registers that wait for VSYNC. So a
VSYNC that rises inside a frame is reported only once that frame has ended.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..buses.pulses import LatestEdge
from ..model import options, rules
from ..model.events import Accesses, Block, Finding, Late, Period, Span, Sync, finding
from ..model.registers import RegisterMap
from ..model.timing import Limit, LimitChecker
from ..signals.edges import LOW, Ticks
from ..signals.frame import Frame
from .chip import Check
from .context import ModelContext
from .refreshes import Refreshes
from .register_bits import RegisterBits, of_flags, of_places
from .sync_pins import SyncPins

_MOST_VSYNCS_IN_A_FRAME = 64
"""A select that stays low for longer is stuck, and the periods go on without its frame."""


def period_checks(section: str) -> list[Check]:
    """The rules that rest on the record. `section` is where the datasheet describes the latch."""
    by_habit = rules.REFRESH_SPLIT, rules.REFRESH_MISSED, rules.VSYNC_IRREGULAR
    return [
        *(Check(rule, section, needs=("vsync",)) for rule in by_habit),
        Check(rules.LOW_SLACK, section, needs=("vsync",), option=options.MIN_SLACK),
    ]


class Schedule(Protocol):
    """What a chip knows of when its values take effect."""

    @property
    def devices(self) -> int: ...

    @property
    def sync(self) -> SyncPins: ...

    def delay(self, device: int, registers: NDArray[np.bool_], now: float) -> float | None:
        """The time from a VSYNC until all these registers are in effect, if it is known."""

    def still_in_time(self) -> int:
        """The registers that would yet take effect in this period, as `RegisterBits`."""


@dataclass(slots=True)
class _Updates:
    """Those since the last VSYNC. Registers are `RegisterBits`."""

    time: float | None = None
    end: float = 0.0
    writes: int = 0
    broadcasts: int = 0
    """Of those writes, the ones that go to every device."""
    written: int = 0
    waiting: int = 0
    late: int = 0
    overran: bool = False


class PeriodRecorder:
    """Takes a chip's frames and VSYNCs, and emits each `Sync` and `Period`."""

    def __init__(
        self,
        context: ModelContext,
        registers: RegisterMap,
        duties: slice,
        select: str,
        schedule: Schedule,
    ) -> None:
        self._context, self._registers, self._schedule = context, registers, schedule
        self._bits, self._duties = RegisterBits(registers.size), duties
        self._is_deferred = registers.everywhere.deferred != 0
        self._deferred = of_flags(self._is_deferred)
        self._duty_bits = self._bits.of_range(0, range(duties.start, duties.stop))
        self._select = LatestEdge(select, context.timebase)
        context.tap(self._select, lambda _: None)
        self._updates = _Updates()
        self._refreshes = Refreshes(context, schedule.sync.lit, self._split)
        self._began: float | None = None
        self._held: list[tuple[Sync, bool]] = []
        """The VSYNCs inside the open frame, and whether each ends a whole period."""
        self._slack: LimitChecker | None = None
        if least := context.options[options.MIN_SLACK]:
            limit = Limit(rules.LOW_SLACK, "The slack before VSYNC", least)
            self._slack = context.checkers[limit.what] = LimitChecker(limit, context.timebase)

    @property
    def overrun_at(self) -> float | None:
        """The first VSYNC inside the frame that is still open, or is being handled."""
        return self._held[0][0].time if self._held else None

    def frame(
        self, frame: Frame, blocks: Iterable[Block], late: Sequence[Late] | None = None
    ) -> None:
        """Take a frame that the chip has carried out.

        A chip that forbids VSYNC inside a frame says which registers are `late` in such a one.
        Otherwise all are, since the chip takes a frame as it ends.
        """
        if self._held and frame.time >= self._held[0][0].time:
            self._settle(frame.end)
        updates, span = self._updates, (frame.time, frame.end)
        for block in blocks:
            if block.op != "write" or block.dropped:
                continue
            addresses = range(block.address, block.stop)
            if bits := self._bits.of_range(block.device, addresses, self._deferred):
                count = bits.bit_count()
                waiting = self._note(bits, span, count, 0 if block.device else count)
                if self._held and late is None:
                    updates.late |= waiting
                duties = self._bits.of_range(block.device, addresses, self._duty_bits)
                if duties and self._began is not None:
                    self._refreshes.write(duties, span, duties & waiting)
        if self._held:
            updates.overran = late is not None
            for each in late or ():
                updates.late |= self._bits.of_range(each.device, each.addresses, self._deferred)
            self._settle(frame.end)

    def run(self, rows: Accesses, starts: Ticks) -> None:
        """`frame` for a run of frames. `starts` are those of the batch's frames."""
        rows = rows.rows(~rows.reads & self._is_deferred[rows.addresses])
        if not len(rows.frames):
            return
        places = self._bits.places(rows)
        times = self._context.timebase.all_seconds(starts[rows.frames])
        span = times.item(0), rows.end
        broadcasts = int(np.count_nonzero(rows.devices == 0))
        waiting = self._note(of_places(set(places.tolist())), span, len(places), broadcasts)
        if self._began is None:
            return
        of_duties = (rows.addresses >= self._duties.start) & (rows.addresses < self._duties.stop)
        numbers, firsts, ends = (each[of_duties].tolist() for each in (places, times, rows.times))
        sweeps = (n for n, number in enumerate(numbers) if not n or number <= numbers[n - 1])
        for first, stop in pairwise((*sweeps, len(numbers))):
            bits = of_places(numbers[first:stop])
            self._refreshes.write(bits, (firsts[first], ends[stop - 1]), bits & waiting)

    def rise(self, sync: Sync) -> None:
        """Take a rise of the VSYNC pin, once the chip has latched its values."""
        select = self._select.at(sync.time)
        if self._held and (
            select.time >= self._held[0][0].time or len(self._held) >= _MOST_VSYNCS_IN_A_FRAME
        ):
            self._settle(sync.time)  # that frame had nothing for the chip
        self._held.append((sync, not self._schedule.sync.pace.early))
        if select.level != LOW or select.time == sync.time:
            self._settle(sync.time)

    def latch(self, sync: Sync) -> None:
        """Take a latch that a frame commands. It has no deadline, and so ends no period."""
        self.interrupt(sync.time)
        self._context.emit(replace(self._with_updates(sync, sync.time), slack=None))
        self._updates = _Updates()

    def interrupt(self, now: float) -> None:
        """Discard the running period, since the chip stops heeding VSYNC."""
        self._settle(now)
        self._refreshes.interrupt()
        self._began = None

    def forget(self, now: float) -> None:
        """`interrupt` for a reset, which also discards the values that wait."""
        self.interrupt(now)
        self._updates = _Updates()

    def finish(self, end: float) -> None:
        self.interrupt(end)
        if self._slack and not self._slack.lowest:
            self._context.cannot_check(rules.LOW_SLACK, "no whole VSYNC period has an update")

    def _note(self, bits: int, span: Span, writes: int, broadcasts: int) -> int:
        """Count some writes, and return those of their registers that wait for VSYNC."""
        updates, waiting = self._updates, bits & ~self._schedule.still_in_time()
        updates.time = span[0] if updates.time is None else updates.time
        updates.end = span[1]
        updates.writes += writes
        updates.broadcasts += broadcasts
        updates.written |= bits
        updates.waiting |= waiting
        return waiting

    def _settle(self, now: float) -> None:
        """Emit the VSYNCs that are held, and the periods that they end."""
        for bare, whole in self._held:
            sync = self._with_updates(bare, now)
            self._context.emit(sync)
            if self._began is not None:
                self._end_period(self._began, sync, whole, now)
            self._began, self._updates = sync.time, _Updates()
        self._held.clear()

    def _with_updates(self, sync: Sync, now: float) -> Sync:
        updates, devices = self._updates, self._schedule.devices
        delay = self._delay(updates.waiting & ~updates.late, now)
        end = max(sync.end, sync.time + (delay or 0))
        return replace(
            sync,
            end=end,
            estimated=sync.estimated and end > sync.time,
            written=updates.writes + updates.broadcasts * (devices - 1),
            late=self._bits.count(updates.late, devices),
            slack=None if updates.time is None else sync.time - updates.end,
        )

    def _end_period(self, time: float, sync: Sync, whole: bool, now: float) -> None:
        updates, start, latency = self._updates, None, None
        split = self._refreshes.end_period(sync.time, overran=updates.overran, whole=whole)
        if updates.time is not None:
            start, last = updates.time - time, updates.late or updates.waiting or updates.written
            latch = sync.time if updates.waiting else time
            latch += sync.time - time if updates.late else 0
            if (delay := self._delay(last, now)) is not None:
                latency = latch + delay - updates.time
            if self._slack:
                self._context.report(self._slack.one(updates.end, sync.time))
        late = self._bits.count(updates.late | split & updates.written, self._schedule.devices)
        self._context.emit(Period(time, sync.time, sync.written, late, start, sync.slack, latency))

    def _delay(self, bits: int, now: float) -> float | None:
        shares = self._bits.by_device(bits, self._schedule.devices)
        delays = [self._schedule.delay(device, registers, now) for device, registers in shares]
        known = [delay for delay in delays if delay is not None]
        return max(known, default=0.0) if len(known) == len(delays) else None

    def _split(self, pause: Span, in_time: int, late: int) -> Finding:
        devices = self._schedule.devices
        parts = tuple(
            Late(device, range(int(own.argmax()), len(own) - int(own[::-1].argmax())), pause[1])
            for device, own in self._bits.by_device(late, devices)
        )
        message = (
            f"VSYNC splits a refresh. It takes {self._bits.count(in_time, devices):,} of its "
            f"registers, and {self._bits.count(late, devices):,} more come after it: "
            f"{name_late(parts, self._registers, devices)}."
        )
        return replace(finding(rules.REFRESH_SPLIT, pause, message), late=parts)


def name_late(late: Sequence[Late], registers: RegisterMap, devices: int) -> str:
    """Name the first and the last of some late registers, with their devices in a chain."""
    first, last = late[0], late[-1]
    names = registers.name_at(first.addresses[0]), registers.name_at(last.addresses[-1])
    if first.device != last.device:
        return f"from {names[0]} of device {first.device} to {names[1]} of device {last.device}"
    whose = f" of device {first.device}" if devices > 1 else ""
    return " to ".join(dict.fromkeys(names)) + whose
