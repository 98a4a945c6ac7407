"""The table of the accesses of many short frames. No rule is stated here."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..buses.clocked import FrameBatch, Indices
from ..model.events import Accesses, Block, Op
from .grammar import words_at

_OPS: tuple[Op, Op] = "write", "read"


@dataclass(eq=False)
class AccessTable:
    """The accesses of a batch's frames, as rows of arrays or as blocks."""

    batch: FrameBatch
    rows: Accesses
    first_bits: Indices
    """Where each row's word starts in its frame."""
    stride: int
    illegal: Indices
    """For each frame: -1, or a number that it shares with those that may be illegal in one way."""
    gap: int = 0
    answers_follow: bool = False
    """A read is placed on the frame before the one that brings its answer."""

    def rows_in(self, run: slice) -> slice:
        return slice(self._first_rows[run.start], self._first_rows[run.stop])

    def blocks_in(self, run: slice) -> Iterator[tuple[int, list[Block]]]:
        """Yield each frame that has accesses, with its blocks."""
        return self.blocks(slice(self._first_blocks[run.start], self._first_blocks[run.stop]))

    def blocks(self, numbers: slice) -> Iterator[tuple[int, list[Block]]]:
        """Likewise for some blocks, by their places in `block_bounds`."""
        values, stride, gap, frame_at = self.rows.values, self.stride, self.gap, self.batch.frame
        owner, placed, blocks = -1, -1, list[Block]()
        for index, place, device, read, address, bit, first, stop in self._blocks[numbers].tolist():
            if index != owner and blocks:
                yield owner, blocks
                blocks = []
            if place != placed:
                frame = frame_at(place)
            owner, placed, op, words = index, place, _OPS[read], values[first:stop]
            blocks.append(
                Block(device or None, op, address, stop - first, words, frame, bit, stride, gap=gap)
            )
        if blocks:
            yield owner, blocks

    @cached_property
    def block_bounds(self) -> Indices:
        """The first row of each block, and then the number of rows."""
        frames, devices, reads, addresses = self.rows[:4]
        begins = np.ones(len(frames) + 1, np.bool_)
        begins[1:-1] = np.diff(frames) | np.diff(devices) | np.diff(reads) | np.diff(addresses) - 1
        return np.flatnonzero(begins)

    @cached_property
    def _blocks(self) -> Indices:
        frames, devices, reads, addresses = self.rows[:4]
        places = frames - (reads & self.answers_follow)
        columns = frames, places, devices, reads, addresses, self.first_bits
        firsts, stops = self.block_bounds[:-1], self.block_bounds[1:]
        return np.column_stack((*(column[firsts] for column in columns), firsts, stops))

    @cached_property
    def _first_rows(self) -> memoryview:
        return self.rows.frames.searchsorted(np.arange(len(self.illegal) + 1)).data

    @cached_property
    def _first_blocks(self) -> memoryview:
        return self.block_bounds.searchsorted(np.asarray(self._first_rows)).data


def repeat_blocks(
    batch: FrameBatch,
    frames: Indices,
    kinds: Indices,
    blocks: Iterable[Iterable[Block]],
    width: int,
) -> tuple[Accesses, Indices]:
    """The accesses of `frames`, each of which does what the `blocks` of its kind do.

    Returns their first bits too.
    """
    rows = [
        [
            (block.device or 0, block.op == "read", block.address + n, bit)
            for block in own
            for n, bit in enumerate(range(block.first_bit, block.stop_bit, block.stride))
        ]
        for own in blocks
    ]
    counts = np.array([len(own) for own in rows], np.int64)
    table = np.array([row for own in rows for row in own], np.int64).reshape(-1, 4)
    owners, places = spread_rows(counts[kinds])
    devices, reads, addresses, bits = table[(np.cumsum(counts) - counts)[kinds][owners] + places].T
    frames, reads = frames[owners], reads != 0
    in_batch = 8 * batch.offsets[frames] + bits
    values = words_at(batch.data, in_batch, width)
    if batch.reply is not None:
        values[reads] = words_at(batch.reply, in_batch[reads], width)
    return Accesses(frames, devices, reads, addresses, values, batch.end_times[frames]), bits


def spread_rows(counts: Indices) -> tuple[Indices, Indices]:
    """For items that have `counts` rows each: every row's item, and its place in that item."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
