"""Values that wait for VSYNC, and the ways in which they can fail to take effect."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..buses.clocked import Flags, Indices
from ..model import rules
from ..model.events import Accesses, Block, Finding, Span, Words, finding
from ..model.registers import Region, RegisterMap
from ..model.shadow import Shadow
from ..units import format_duration
from .access_rules import about_words, covered, first_alike
from .access_table import AccessTable
from .context import ModelContext
from .counted_findings import CountedFindings
from .vsync_pace import VsyncPace

_LONGEST_START = 1.0
"""Boards set the chip up first and start VSYNC when they are ready, but not this much later."""


class _Wait(NamedTuple):
    """The first write that a device has had since the last latch."""

    span: Span
    device: int | None
    refreshed: bool = False
    """An overdue value has been written again, as by firmware that takes VSYNC to be running."""


class Plan(NamedTuple):
    """What a run's writes do to one device. The indices are of its rows."""

    region: Region
    waiting: Indices = np.zeros(0, np.int64)
    lost: Indices = np.zeros(0, np.int64)
    """Those that replace a value that waits."""


class Latching:
    def __init__(
        self, context: ModelContext, pace: VsyncPace, longest_period: float, latcher: str = "VSYNC"
    ) -> None:
        """`latcher` is what latches a value, for messages."""
        self._context, self._longest_period, self._latcher = context, longest_period, latcher
        self._pace = pace
        self.seen = "vsync" in context.probed
        """Whether the capture shows the latch. If not, a changed value has no effective one."""
        self.judges: Callable[[Words], bool | None] = lambda addresses: True
        """Whether writes to these registers get `judge`; None if only some do."""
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

    def plan(self, writes: Accesses, shadow: Shadow) -> Plan | None:
        """What one device's writes of a run come to, unless they must be replayed."""
        region = shadow.registers.scattered(writes.addresses)
        if not self.seen or not len(writes.frames):
            return Plan(region)
        earlier = writes._replace(devices=0 * writes.devices).earlier_rows()
        pending, changed, waiting = shadow.foresee(region, writes.values, earlier)
        plan = Plan(region, waiting.nonzero()[0])
        if not np.count_nonzero(pending) or (judged := self.judges(writes.addresses)) is False:
            return plan
        lost = (pending * changed).nonzero()[0]
        wait = self._waits.get(shadow) or _Wait((writes.time, writes.time), None)
        simple = (writes.devices != 0) & _one_field(shadow.registers)[writes.addresses]
        if judged and simple[lost].all() and not self._overdue(wait, writes.end):
            return plan._replace(lost=lost)
        return None

    def write_run(self, writes: Accesses, shadow: Shadow, plan: Plan, table: AccessTable) -> None:
        """`write` for a run, as planned."""
        (shadow.write if self.seen else shadow.write_unseen)(plan.region, writes.values)
        if shadow not in self._waits and len(plan.waiting):
            row = plan.waiting[0]
            frame, device = writes.frames.item(row), writes.devices.item(row)
            span = table.batch.start_times.item(frame), table.batch.end_times.item(frame)
            self._waits[shadow] = _Wait(span, device or None)
        if len(plan.lost):
            counted = self._count_overwritten(writes.rows(plan.lost), shadow.registers, table)
            self._overwritten.setdefault(shadow, []).extend(counted)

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
            self._overwritten.setdefault(shadow, []).append(self._about(registers, block, lost))

    def _count_overwritten(
        self, lost: Accesses, registers: RegisterMap, table: AccessTable
    ) -> Iterable[Finding]:
        frames, firsts = np.unique(lost.frames, return_index=True)

        def make(place: int) -> list[Finding]:
            ((frame, blocks),) = table.blocks_in(slice(frames[place], frames[place] + 1))
            block = next(block for block in blocks if block.device == lost.devices[0])
            indices = lost.addresses[lost.frames == frame] - block.address
            return [self._about(registers, block, indices.tolist())]

        kinds = first_alike(registers)[lost.addresses[firsts]]
        return CountedFindings(table.batch, frames, kinds, make).of(slice(0, frames[-1] + 1))

    def _about(self, registers: RegisterMap, block: Block, lost: list[int]) -> Finding:
        text = _type_of(registers, block.address + lost[0])
        text += f"is written again before {self._latcher} has latched its last value"
        return about_words(rules.OVERWRITTEN_BEFORE_LATCH, registers, block, lost, text)


@cache
def _one_field(registers: RegisterMap) -> Flags:
    """The registers in which just one field waits for the latch."""
    flags = np.zeros(registers.size, np.bool_)
    for register in registers:
        flags[register.address] = sum(field.update.deferred for field in register.fields) == 1
    return flags


@cache
def _type_of(registers: RegisterMap, address: int) -> str:
    """What follows a register's name in a finding, on a chip whose update timings have Types."""
    number = registers[registers.name_at(address)].update_type
    return f"(Type {number}) " if number else ""
