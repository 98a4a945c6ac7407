"""Splits the value changes of a VCD into timestamps and assignments, a block at a time."""

import re
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import input_limits as limits
from ...errors import CaptureError
from ...signals.edges import Ticks
from ..digits import PADDING, Positions, Spans, Text
from ..source import CUT_SHORT, damaged, excerpt, over_limit
from .decimals import ticks_of

Keys = NDArray[np.uint64] | NDArray[np.uint8]

_MIXER = np.uint64(0x9E3779B97F4A7C15)
_INVALID, _TIME, _KEYWORD, _SCALAR, _VECTOR = range(5)
_KINDS = np.full(256, _INVALID, np.uint8)
_KINDS[ord("#")], _KINDS[ord("$")] = _TIME, _KEYWORD
_KINDS[list(b"01xXzZuUwWlLhH-")] = _SCALAR
_KINDS[list(b"bBrRsSp")] = _VECTOR

_REMARK = re.compile(rb"\$(?:comment|attrbegin|date|version)\s")


class ParsedText(NamedTuple):
    text: Text
    times: Ticks
    """The time at which the block begins, and then each of its timestamps."""
    moments: Positions
    """For each assignment, its index in `times`."""
    keys: Keys
    letters: NDArray[np.uint8]
    """The last letter of each value."""
    values: Spans | None
    """None if each value is one letter."""


def id_keys(text: Text, ids: Spans) -> Keys:
    """A number for each id: its own bytes up to eight of them, and a hash of a longer one."""
    lengths = ids.ends - ids.starts
    keys = text.tails(ids.ends, lengths).byteswap()
    for skipped in range(8, min(int(lengths.max(initial=0)), limits.MAX_ID_CHARACTERS + 1), 8):
        (long,) = np.nonzero(lengths > skipped)
        mixed = keys[long] * _MIXER
        mixed ^= mixed >> np.uint64(29)
        keys[long] = mixed + text.tails(ids.ends[long] - skipped, lengths[long] - skipped)
    return keys


class Body:
    """One pass over the changes. What comes before the first timestamp is at time 0."""

    def __init__(self, ids: Collection[bytes], parts: int, note: Callable[[str], None]) -> None:
        """`parts` is the number of ticks in a step of the timescale."""
        self._ids = ids
        self._parts = parts
        self._note = note
        self._time = 0
        self._unfinished = b""

    def blocks(self, raw_blocks: Iterator[bytes]) -> Iterator[ParsedText]:
        for raw in raw_blocks:
            yield self._parse(Text(self._unfinished, raw))
            if len(self._unfinished) > limits.MAX_LINE_BYTES:
                advice = "The file is probably damaged; export it again."
                raise over_limit("A value or comment", limits.MAX_LINE_BYTES, "bytes", advice)
        if self._is_whole(self._unfinished):
            yield self._parse(Text(self._unfinished, b"\n"))
        if self._unfinished.strip():
            self._note(CUT_SHORT)

    def _is_whole(self, tail: bytes) -> bool:
        """Whether a last word with no line end after it is complete."""
        words = tail.split()
        if len(words) == 1 and words[0].startswith(b"#"):
            time = ticks_of(words[0], self._parts)
            return time is not None and time >= self._time
        if len(words) not in (1, 2):
            return False
        code = words[1] if len(words) == 2 else words[0][1:]
        return words == [b"$end"] or [i for i in self._ids if i.startswith(code)] == [code]

    def _parse(self, text: Text) -> ParsedText:
        """Parse a block. It is fast if there are only timestamps and words such as `1!`."""
        spaces = np.flatnonzero(text.bytes[:-PADDING] <= ord(" "))[PADDING - 1 :]
        self._unfinished = text.raw[spaces[-1] + 1 : -PADDING]
        before, ends = spaces[:-1], spaces[1:]  # of each word
        first = text.bytes[1:].take(before)
        if not (filled := first > ord(" ")).all():
            words = np.flatnonzero(filled)
            before, ends, first = before.take(words), ends.take(words), first.take(words)

        is_time = first == ord("#")
        assignments = np.flatnonzero(~is_time)
        letters, places = first.take(assignments), before.take(assignments)
        keys: Keys = text.bytes[2:].take(places)
        if not (((letters | 1) == ord("1")) & (keys > ord(" "))).all():
            return self._parse_any(text, Spans(before + 1, ends))
        if (text.bytes[3:].take(places) > ord(" ")).any():
            keys = id_keys(text, Spans(places + 2, ends.take(assignments)))
        stamps = np.flatnonzero(is_time)
        digits = Spans(before.take(stamps) + 2, ends.take(stamps))
        assignments -= np.arange(assignments.size)
        return ParsedText(text, self._times(text, digits), assignments, keys, letters, None)

    def _parse_any(self, text: Text, words: Spans) -> ParsedText:
        """Parse a block that has vectors, keywords, comments, or values apart from their ids."""
        words = self._without_remarks(text, words)
        kinds = _KINDS.take(text.bytes.take(words.starts))
        wants_id = (kinds == _VECTOR) | ((kinds == _SCALAR) & (words.ends - words.starts == 1))
        # An id can look like a value, so in a run of such words every second one is an id.
        index = np.arange(kinds.size)
        run_start = np.maximum.accumulate(np.where(wants_id, 0, index + 1))
        wants_id &= (index - run_start) & 1 == 0
        kinds[1:][wants_id[:-1]] = _KEYWORD
        if wants_id[-1:].any():
            self._unfinished = text.raw[words.starts[-1] : words.ends[-1] + 1] + self._unfinished
            kinds[-1] = _KEYWORD
        if (invalid := np.flatnonzero(kinds == _INVALID)).size:
            word = text.raw[words.starts[invalid[0]] : words.ends[invalid[0]]]
            raise damaged(f"{excerpt(word)} is neither a time nor a value")

        is_time = kinds == _TIME
        assignments = np.flatnonzero(kinds >= _SCALAR)
        apart = wants_id[assignments]
        starts, ends = words.pick(assignments)
        values = Spans(starts + (kinds[assignments] == _VECTOR), np.where(apart, ends, starts + 1))
        id_starts, id_ends = words.pick(assignments + apart)
        keys = id_keys(text, Spans(id_starts + ~apart, id_ends))
        stamps = words.pick(np.flatnonzero(is_time))
        times = self._times(text, Spans(stamps.starts + 1, stamps.ends))
        moments = np.cumsum(is_time).take(assignments)
        return ParsedText(text, times, moments, keys, text.bytes.take(values.ends - 1), values)

    def _without_remarks(self, text: Text, words: Spans) -> Spans:
        keep = np.ones(words.starts.size, np.bool_)
        position, size = 0, len(text.raw) - PADDING - len(self._unfinished)
        while remark := _REMARK.search(text.raw, position, size):
            position = text.raw.find(b"$end", remark.end(), size)
            if position < 0:
                self._unfinished, position = text.raw[remark.start() : -PADDING], size
            first, last = words.starts.searchsorted([remark.start(), position + 1])
            keep[first:last] = False
        return words.pick(np.flatnonzero(keep)) if position else words

    def _times(self, text: Text, digits: Spans) -> Ticks:
        lengths = digits.ends - digits.starts
        values, valid = text.integers(digits.ends, lengths)
        if self._parts > 1:
            values = np.minimum(values, limits.MAX_TICK // self._parts + 1) * np.uint64(self._parts)
        for index in np.flatnonzero(~valid | (lengths == 0)):
            word = text.raw[digits.starts[index] - 1 : digits.ends[index]]
            if (time := ticks_of(word, self._parts)) is None:
                raise damaged(f"{excerpt(word)} is not a time in whole steps of the timescale")
            values[index] = min(time, limits.MAX_TICK)
        if values.max(initial=0) >= limits.MAX_TICK:
            raise CaptureError("The times are too large. Dump again with a coarser timescale.")
        times = np.concatenate([[self._time], values.view(np.int64)])
        if (falls := times[1:] < times[:-1]).any():
            before, after = times[falls.argmax() :][:2]
            raise damaged(f"time runs backwards, from #{before} to #{after}")
        self._time = int(times[-1])
        return times
