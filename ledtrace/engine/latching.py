"""Values that wait for VSYNC, and the ways in which they can fail to take effect."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..model import rules
from ..model.events import Accesses, Block, Finding, Span, Words, finding
from ..model.registers import RegisterMap
from ..model.shadow import Shadow
from ..signals.edges import Ticks
from ..units import format_duration
from .access_rules import about_words, covered
from .context import ModelContext
from .vsync_pace import VsyncPace

_LONGEST_START = 1.0
"""Boards set the chip up first and start VSYNC when they are ready, but not this much later."""


class _Wait(NamedTuple):
    """The first write that a device has had since the last latch."""

    span: Span
    device: int | None
    refreshed: bool = False
    """An overdue value has been written again, as by firmware that takes VSYNC to be running."""


class Latching:
    def __init__(
        self, context: ModelContext, pace: VsyncPace, longest_period: float, latcher: str = "VSYNC"
    ) -> None:
        """`latcher` is what latches a value, for messages."""
        self._context, self._longest_period, self._latcher = context, longest_period, latcher
        self._pace = pace
        self.seen = "vsync" in context.probed
        """Whether the capture shows the latch. If not, a changed value has no effective one."""
        self._waits: dict[Shadow, _Wait] = {}
        self._overwritten: dict[Shadow, list[Finding]] = {}
        """Held back until the latch: if VSYNC is missing, that is the one cause."""

    def write(self, block: Block, shadow: Shadow, *, judge: bool = True) -> Words:
        """Apply a write, and return the known bits that it changes."""
        region, values = covered(shadow.registers, block)
        if not region.has_deferred:
            return shadow.write(region, values)
        if not self.seen:
            changed = shadow.write(region, values)
            shadow.doubt(region)
            return changed
        wait = self._waits.get(shadow)
        pending = shadow.pending(region) if judge else None
        changed = shadow.write(region, values)
        if wait is None and np.count_nonzero(shadow.waiting(region)):
            self._waits[shadow] = _Wait((block.frame.time, block.frame.end), block.device)
        if pending is not None and np.count_nonzero(pending):
            if wait and self._overdue(wait, block.frame.end):
                self._waits[shadow] = wait._replace(refreshed=True)
            else:
                self._find_overwritten(block, shadow, pending, changed)
        return changed

    def admits(self, writes: Accesses, shadow: Shadow) -> bool:
        """Whether a run's writes surely replace no value that waits."""
        if not self.seen:
            return True
        whole = shadow.registers.everywhere
        times = np.bincount(writes.addresses, minlength=shadow.registers.size)
        return not ((times + (shadow.pending(whole) != 0) > 1) & (whole.deferred != 0)).any()

    def write_run(self, writes: Accesses, shadow: Shadow, starts: Ticks) -> None:
        """`write` for a run that it admits. `starts` are those of the batch's frames."""
        region = shadow.registers.scattered(writes.addresses)
        if not self.seen:
            shadow.write_unseen(region, writes.values)
            return
        shadow.write(region, writes.values)
        if shadow not in self._waits and (waiting := shadow.waiting(region)).any():
            row = waiting.argmax()
            start = self._context.timebase.seconds(starts.item(writes.frames[row]))
            span = start, writes.times.item(row)
            self._waits[shadow] = _Wait(span, writes.devices.item(row) or None)

    def latch(self, time: float, *, by_pin: bool = True) -> bool:
        """Take a latch, and return whether a value had waited longer than is legal."""
        overdue = {shadow for shadow, wait in self._waits.items() if self._overdue(wait, time)}
        # A broadcast overwrites the same value in every device, which is one finding.
        held = (f for s, found in self._overwritten.items() if s not in overdue for f in found)
        (self._pace.report if by_pin else self._context.report)(*dict.fromkeys(held))
        self._waits.clear()
        self._overwritten.clear()
        return bool(overdue)

    def recheck(self, shadow: Shadow) -> None:
        """End a device's wait if it has taken its values between two VSYNCs."""
        if not shadow.waiting().any():
            self._waits.pop(shadow, None)

    def forget(self, *shadows: Shadow) -> None:
        """End the waits of devices that were reset. What was overwritten before stays so."""
        held = [found for shadow in shadows for found in self._overwritten.pop(shadow, ())]
        self._context.report(*dict.fromkeys(held))
        for shadow in shadows:
            self._waits.pop(shadow, None)

    def finish(
        self,
        end: float,
        shadows: Iterable[Shadow],
        aside: str = "",
        *,
        unstarted: bool = False,
        stopped: bool = False,
    ) -> None:
        """Report the values that VSYNC has never latched.

        `aside` is added to the message about a value that still waits. `unstarted` says that there
        has been no VSYNC since a reset, so that it may yet begin. `stopped` says that a stop of
        VSYNC has been reported, which is about no one device.
        """
        stuck = [
            (wait, shadow)
            for shadow in shadows
            if (wait := self._waits.get(shadow))
            and self._overdue(wait, end)
            and shadow.waiting().any()
        ]
        if unstarted and not any(w.refreshed or end - w.span[1] > _LONGEST_START for w, _ in stuck):
            if stuck:
                reason = "values wait for a VSYNC that has not started by the end of the capture"
                self._context.cannot_check(rules.NEVER_LATCHED, reason)
            return
        self.latch(end, by_pin=False)
        if stuck:
            wait, shadow = min(stuck, key=lambda pair: pair[0].span)
            name = shadow.registers.name_at(address := int(shadow.waiting().argmax()))
            message = (
                f"{name} {_type_of(shadow.registers, address)}is still waiting for VSYNC "
                "at the end of the capture, after "
                f"{format_duration(end - wait.span[1])}; VSYNC must come at least every "
                f"{format_duration(self._longest_period)}.{aside}"
            )
            self._context.emit(
                finding(
                    rules.NEVER_LATCHED,
                    (wait.span[0], end),
                    message,
                    device=wait.device if len(stuck) == 1 and not stopped else None,
                    register=name,
                    symptom="vsync-missing",
                )
            )

    def _overdue(self, wait: _Wait, now: float) -> bool:
        return now - wait.span[1] > self._longest_period + self._context.timebase.uncertainty

    def _find_overwritten(
        self, block: Block, shadow: Shadow, pending: Words, changed: Words
    ) -> None:
        registers, lost = shadow.registers, []
        for index in (pending * changed).nonzero()[0].tolist():
            register = registers[registers.name_at(block.address + index)]
            masks = (field.mask for field in register.fields if field.update.deferred)
            if any(pending.item(index) & mask and changed.item(index) & mask for mask in masks):
                lost.append(index)
        if lost:
            text = _type_of(registers, block.address + lost[0])
            text += f"is written again before {self._latcher} has latched its last value"
            found = about_words(rules.OVERWRITTEN_BEFORE_LATCH, registers, block, lost, text)
            self._overwritten.setdefault(shadow, []).append(found)


@cache
def _type_of(registers: RegisterMap, address: int) -> str:
    """What follows a register's name in a finding, on a chip whose update timings have Types."""
    number = registers[registers.name_at(address)].update_type
    return f"(Type {number}) " if number else ""
