"""Takes a run of short frames into a register model, with the effect of single frames.

Where it can, it applies a stretch of the run at once, as arrays. The rest it replays: each access
goes through the model's `write` or `read`, and so through its hooks, but no frame is decoded.
"""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterator
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

import numpy as np

from ..buses.clocked import Flags, FrameBatch
from ..model.events import Accesses
from .access_table import AccessTable
from .counted_findings import CountedFindings, bad_values, illegal_frames
from .hooks import D

if TYPE_CHECKING:
    from .register_model import RegisterModel

_LONGEST_IN_A_RUN = 64
"""In bytes. A longer frame is an array by itself."""
_FEWEST_AT_ONCE = 24
"""Fewer accesses cost less to replay."""
_SHORTEST_HALVED = 64
"""In frames. In a shorter stretch, it does not pay to look for a part that goes at once."""


class _Sorted(NamedTuple):
    """A batch's frames, as they pass with one `routing`."""

    table: AccessTable
    bounds: list[int]
    """The start and the stop of each long stretch of frames that may go at once."""
    illegal: CountedFindings
    bad_values: CountedFindings


class RunTaker(Generic[D]):
    """Tells the dispatcher which frames may be in a run, and applies the runs that it forms."""

    def __init__(self, model: "RegisterModel[D, Any]") -> None:
        self._model = model
        self._sorted: dict[Hashable, _Sorted] = {}

    @property
    def routing(self) -> Hashable:
        return self._model.routing

    def ordinary(self, batch: FrameBatch) -> Flags:
        """The frames that may be part of a run."""
        model = self._model
        sound = batch.flawless() & (batch.bits > 0) & (batch.bits <= 8 * _LONGEST_IN_A_RUN)
        if not (table := model.tabulate(batch, sound)):
            return np.zeros_like(sound)
        illegal = illegal_frames(table, partial(model.faults_of, batch))
        sound[illegal.frames] = True
        rows, at = table.rows, np.minimum(table.rows.addresses, model.registers.size - 1)
        sound[rows.frames[at != rows.addresses]] = False
        on_write = model.guards.replayed | model.write_hooks.replayed
        hooked = np.where(rows.reads, model.read_hooks.replayed[at], on_write[at])
        replayed = rows.frames[hooked | ~model.access.no_news(rows)]
        starts, stops = np.append(0, replayed + 1), np.append(replayed, len(sound))
        long = rows.frames.searchsorted(stops) - rows.frames.searchsorted(starts) >= _FEWEST_AT_ONCE
        bounds = [*np.column_stack((starts, stops))[long].ravel().tolist(), len(sound)]
        self._sorted = {r: old for r, old in self._sorted.items() if old.table.batch is batch}
        self._sorted[self.routing] = _Sorted(
            table, bounds, illegal, bad_values(table, model.access)
        )
        return sound

    def take_run(self, batch: FrameBatch, run: slice) -> int:
        """Take frames from the start of a run, and return the index of the first that is left."""
        model, context, frames = self._model, self._model.context, self._sorted[self.routing]
        admitted, stop = model.admits(batch, run), run.stop
        if not np.all(admitted):
            stop = run.start + int(np.argmin(admitted))
        if (reached := int(run.start)) == stop:
            return reached
        context.run_ends, first_event = False, len(context.events)
        while reached < stop and not context.run_ends:
            place = bisect_right(frames.bounds, reached)
            stretch = slice(reached, min(stop, frames.bounds[place]))
            reached = self._take(frames, stretch) if place % 2 else self._replay(frames, stretch)
        taken = slice(run.start, reached)
        context.events[first_event:first_event] = (
            *batch.findings_in(taken),
            *frames.illegal.of(taken),
        )
        model.follow_run(batch, taken)
        return reached

    def _take(self, frames: _Sorted, stretch: slice) -> int:
        """Take frames at once, or else each half in the same way, or else replay them."""
        inside, start, stop = frames.table.rows_in(stretch), int(stretch.start), int(stretch.stop)
        if inside.stop - inside.start < _FEWEST_AT_ONCE:
            return self._replay(frames, stretch)
        if self._at_once(frames, stretch):
            return stop
        if stop - start < _SHORTEST_HALVED:
            return self._replay(frames, stretch)
        reached = self._take(frames, slice(start, (start + stop) // 2))
        return reached if self._model.context.run_ends else self._take(frames, slice(reached, stop))

    def _replay(self, frames: _Sorted, stretch: slice) -> int:
        """Replay frames until one changes what comes next, and return the index after that."""
        model, context, table = self._model, self._model.context, frames.table
        routing = model.routing
        for index, blocks in table.blocks_in(stretch):
            model.replay(table.batch, index, blocks)
            if context.recorder:
                context.recorder.record(table.batch.end_times.item(index), after_frame=True)
            if context.run_ends or model.routing != routing:
                context.run_ends = True
                return index + 1
        return int(stretch.stop)

    def _at_once(self, frames: _Sorted, stretch: slice) -> bool:
        """Apply some frames' accesses as arrays, or refuse and have no effect."""
        model, recorder = self._model, self._model.context.recorder
        if recorder and recorder.every_frame:
            return False
        rows = frames.table.rows.rows(frames.table.rows_in(stretch))
        steps = [self._plan(frames.table, device, own) for device, own in self._shares(rows)]
        if not all(steps):
            return False
        model.context.events += (*frames.bad_values.of(stretch), rows)
        for step in chain.from_iterable(steps):
            step()
        model.follow_rows(frames.table.batch, rows)
        if recorder:
            recorder.record_run(rows)
        return True

    def _shares(self, rows: Accesses) -> Iterator[tuple[D, Accesses]]:
        """Each device that some rows reach, with those rows."""
        named = set(np.flatnonzero(np.bincount(rows.devices)).tolist())
        for device in self._model.possible:
            if named <= {0, device.number}:
                yield device, rows
            elif named & {0, device.number}:
                yield device, rows.rows((rows.devices == 0) | (rows.devices == device.number))

    def _plan(self, table: AccessTable, device: D, rows: Accesses) -> list[Callable[[], object]]:
        """The steps that apply a device's rows, or none if they must be replayed."""
        model, shadow = self._model, device.shadow
        reads = rows.rows(rows.reads) if rows.reads.any() else None
        writes = rows.rows(~rows.reads) if reads else rows
        hooked = [*model.guards.hit_by(writes), *model.write_hooks.hit_by(writes)]
        hooked += model.read_hooks.hit_by(reads) if reads else ()
        if not all(at_once.admits(own, device) for at_once, own in hooked):
            return []
        if reads and not model.access.confirmed(reads, writes, shadow):
            return []
        steps: list[Callable[[], object]]
        if not model.latching:
            steps = [
                partial(shadow.write, model.registers.scattered(writes.addresses), writes.values)
            ]
        elif plan := model.latching.plan(writes, shadow):
            steps = [partial(model.latching.write_run, writes, shadow, plan, table)]
        else:
            return []
        if reads:
            steps.append(partial(model.access.follow_reads, reads, shadow))
        return [*steps, *(partial(at_once.follow, own, device) for at_once, own in hooked)]
