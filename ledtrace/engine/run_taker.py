"""Takes a run of short frames into a register model as arrays, with the effect of single frames."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Generic

import numpy as np

from ..buses.clocked import Flags, FrameBatch
from ..model.events import Accesses, Finding, Repeats, Words
from .hooks import D, InRuns

if TYPE_CHECKING:
    from .register_model import RegisterModel

_LONGEST_IN_A_RUN = 64
"""In bytes. A longer frame is an array by itself."""


class RunTaker(Generic[D]):
    """Tells the dispatcher which frames may be in a run, and applies the runs that it forms."""

    def __init__(self, model: "RegisterModel[D, Any]") -> None:
        self._model = model
        self._tables: dict[Hashable, tuple[Accesses, Words]] = {}
        """By `routing`: the accesses of the present batch, and the kinds of their bad values."""

    @property
    def routing(self) -> Hashable:
        return self._model.routing

    def ordinary(self, batch: FrameBatch) -> Flags:
        """The frames that may be part of a run."""
        sound = batch.flawless() & (batch.bits > 0) & (batch.bits <= 8 * _LONGEST_IN_A_RUN)
        table = self._model.tabulate(batch, sound)
        bad_kinds = self._model.access.bad_value_kinds(table)
        self._tables[self.routing] = table, bad_kinds
        inside = np.minimum(table.addresses, self._model.registers.size - 1)
        writes_barred = self._model.guards.barred | self._model.write_hooks.barred
        if recorder := self._model.context.recorder:
            writes_barred[recorder.singly] = True
        barred = np.where(table.reads, self._model.read_hooks.barred[inside], writes_barred[inside])
        sound[table.frames[barred | ~self._model.access.well_directed(table)]] = False
        # With one bad value, a frame's finding can be counted without being made.
        sound &= np.bincount(table.frames[bad_kinds != 0], minlength=len(sound)) <= 1
        return sound

    def take_run(self, batch: FrameBatch, run: slice) -> bool:
        """Have the effect that these frames would have singly, or refuse and have none."""
        table, bad_kinds = self._tables[self.routing]
        inside = slice(*table.frames.searchsorted((run.start, run.stop)).tolist())
        rows, bad_kinds = table.rows(inside), bad_kinds[inside]
        if not self._model.admits(batch, run, rows):
            return False
        shares = list(self._shares(rows))
        if not all(self._device_admits(*share) for share in shares):
            return False
        self._model.context.events += batch.findings_in(run)
        if bad_kinds.any():
            self._model.context.events += self._count_bad_values(batch, rows.frames, bad_kinds)
        if len(rows.frames):
            self._model.context.emit(rows)
        for device, writes, reads, hooked in shares:
            self._model.store_run(batch, writes, device)
            if reads:
                self._model.access.follow_reads(reads, device.shadow)
            for in_runs, own in hooked:
                in_runs.follow(own, device)
        self._model.follow_run(batch, run, rows)
        if recorder := self._model.context.recorder:
            recorder.record_run(rows)
        return True

    def _count_bad_values(
        self, batch: FrameBatch, frames: Words, kinds: Words
    ) -> Iterator[Finding]:
        """One finding for each kind of bad value in a run, from its first and its last frame."""
        for kind in dict.fromkeys(kinds[kinds != 0].tolist()):
            repeats = frames[kinds == kind]
            for place, first in enumerate(self._bad_values(batch, repeats.item(0))):
                make = partial(self._bad_value, batch, repeats, place)
                yield replace(
                    first,
                    end=make(-1).end,
                    count=len(repeats),
                    worst=(first.time, first.end),
                    repeats=Repeats(batch.end_times[repeats], make),
                )

    def _bad_values(self, batch: FrameBatch, frame: int) -> list[Finding]:
        return [
            found
            for b in self._model.blocks_of(batch, frame)
            for found in self._model.access.bad_values(b)
        ]

    def _bad_value(self, batch: FrameBatch, frames: Words, place: int, index: int) -> Finding:
        return self._bad_values(batch, frames.item(index))[place]

    def _shares(
        self, rows: Accesses
    ) -> Iterator[tuple[D, Accesses, Accesses | None, list[tuple[InRuns[D], Accesses]]]]:
        """Each device with its writes, its reads if any, and the rows for each of its hooks."""
        named = set(rows.devices.tolist())
        for device in self._model.possible:
            if not named & {0, device.number}:
                continue
            everything = named <= {0, device.number}
            own = rows if everything else rows.rows(np.isin(rows.devices, (0, device.number)))
            reads = own.rows(own.reads) if own.reads.any() else None
            writes = own.rows(~own.reads) if reads else own
            hooked = [
                *self._model.guards.hit_by(writes),
                *self._model.write_hooks.hit_by(writes),
                *(self._model.read_hooks.hit_by(reads) if reads else ()),
            ]
            yield device, writes, reads, hooked

    def _device_admits(
        self,
        device: D,
        writes: Accesses,
        reads: Accesses | None,
        hooked: list[tuple[InRuns[D], Accesses]],
    ) -> bool:
        if reads and not self._model.access.confirmed(reads, writes, device.shadow):
            return False
        if self._model.latching and not self._model.latching.admits(writes, device.shadow):
            return False
        return all(in_runs.admits(own, device) for in_runs, own in hooked)
