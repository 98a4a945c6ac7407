"""Builds the table of the accesses of many short frames.

A run is a series of frames that only store values or confirm them. No rule is stated here: a frame
that any rule or hook might mind is left to the model, which takes it singly.
"""

from collections.abc import Iterable

import numpy as np

from ..buses.clocked import FrameBatch, Indices
from ..model.events import Accesses, Block
from .grammar import words_at


def repeat_blocks(
    batch: FrameBatch,
    frames: Indices,
    kinds: Indices,
    blocks: Iterable[Iterable[Block]],
    width: int,
) -> Accesses:
    """The accesses of `frames`, each of which does what the `blocks` of its kind do."""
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
    bits = 8 * batch.offsets[frames] + bits
    values = words_at(batch.data, bits, width)
    if batch.reply is not None:
        values[reads] = words_at(batch.reply, bits[reads], width)
    return Accesses(frames, devices, reads, addresses, values, batch.end_times[frames])


def spread_rows(counts: Indices) -> tuple[Indices, Indices]:
    """For items that have `counts` rows each: every row's item, and its place in that item."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
