"""Counts the findings that repeat in a run of frames, and makes only the first and the last."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..buses.clocked import FrameBatch, Indices
from ..model.events import Finding, Repeats
from .access_rules import AccessRules
from .access_table import AccessTable


class CountedFindings(NamedTuple):
    """Places in a batch that have findings. Those of one kind have repeats of the same ones."""

    batch: FrameBatch
    frames: Indices
    kinds: Indices
    make: Callable[[int], list[Finding]]
    """Gives the findings of one place."""

    def of(self, run: slice) -> Iterator[Finding]:
        if not len(self.frames):
            return
        start, stop = self.frames.searchsorted((run.start, run.stop)).tolist()
        kinds = self.kinds[start:stop]
        for kind in dict.fromkeys(kinds.tolist()):
            places = start + np.flatnonzero(kinds == kind)
            if len(places) == 1:
                yield from self.make(places.item())
                continue
            frames = self.frames[places]
            for number, first in enumerate(self.make(places.item(0))):
                make = partial(self._one, places, number, first)
                repeats = Repeats(
                    self.batch.start_times[frames], self.batch.end_times[frames], make
                )
                worst, end = (first.time, first.end), make(-1).end
                yield replace(first, end=end, count=len(places), worst=worst, repeats=repeats)

    def _one(self, places: Indices, number: int, first: Finding, index: int) -> Finding:
        # If it is asked for much later, the chip may no longer take the frame as it did.
        found = self.make(places.item(index))
        return found[number] if number < len(found) else first


def illegal_frames(
    table: AccessTable, faults_of: Callable[[int], list[Finding]]
) -> CountedFindings:
    """Those of a table's illegal frames that have nothing but `faults_of` beside their rows."""
    frames = np.flatnonzero(table.illegal != -1)
    _, firsts, ways = np.unique(table.illegal[frames], return_index=True, return_inverse=True)
    samples = map(faults_of, frames[firsts].tolist())
    numbers: dict[Hashable, int] = {(): 0}
    keys = (tuple(found.repeat_key for found in sample) for sample in samples)
    kinds = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)[ways]
    frames, kinds = frames[kinds != 0], kinds[kinds != 0]
    return CountedFindings(table.batch, frames, kinds, lambda place: faults_of(frames.item(place)))


def bad_values(table: AccessTable, access: AccessRules) -> CountedFindings:
    """The blocks of a table that set unused bits or illegal codes."""
    of_rows, numbers = access.bad_value_kinds(table.rows), dict[bytes, int]()
    bounds = table.block_bounds if of_rows.any() else np.zeros(1, np.int64)
    blocks = np.flatnonzero(np.diff(np.flatnonzero(of_rows).searchsorted(bounds)))
    spans = zip(bounds[blocks].tolist(), bounds[blocks + 1].tolist(), strict=True)
    kinds = [numbers.setdefault(of_rows[slice(*span)].tobytes(), len(numbers)) for span in spans]

    def make(place: int) -> list[Finding]:
        ((_, (block,)),) = table.blocks(slice(blocks.item(place), blocks.item(place) + 1))
        return access.bad_values(block)

    return CountedFindings(table.batch, table.rows.frames[bounds[blocks]], np.array(kinds), make)
