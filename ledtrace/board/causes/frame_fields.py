"""Words an illegal frame field by field, beside a legal frame like it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...engine.chip import Chip
from ...model.events import Block
from ...units import format_time, plural
from ..trial import Trial, TriedFrame

_WORDS_SHOWN, _FIELDS_SHOWN, _HEADER_BYTES = 4, 6, 8


def show_frame(trial: Trial, illegal: TriedFrame) -> tuple[tuple[float, str], ...]:
    """Return a time and a sentence for the frame, and for the most similar legal one, if any."""
    frames = {"The first illegal frame": illegal}
    similar = max(trial.legal, key=lambda each: _likeness(each, illegal), default=None)
    if similar and 2 * _likeness(similar, illegal) >= _HEADER_BYTES:
        frames["A legal frame like it"] = similar
    return tuple((f.frame.time, describe_frame(name, trial.chip, f)) for name, f in frames.items())


def describe_frame(name: str, chip: Chip, tried: TriedFrame) -> str:
    return f"{name}, at {format_time(tried.frame.time)}, {_fields(chip, tried).removesuffix('.')}."


def _likeness(one: TriedFrame, other: TriedFrame) -> int:
    """Count the equal bytes in their headers. An equal length is worth a whole header."""
    pairs = zip(one.frame.data[:_HEADER_BYTES], other.frame.data, strict=False)
    return sum(a == b for a, b in pairs) + _HEADER_BYTES * (one.frame.bits == other.frame.bits)


def _fields(chip: Chip, tried: TriedFrame) -> str:
    frame, names = tried.frame, {first: (stop, name) for first, stop, name in _named(chip, tried)}
    rows = np.unpackbits(np.frombuffer(frame.data, np.uint8)).reshape(-1, 8).astype(str)
    # A space stands for an acknowledge, which has a place in the frame and is no part of a word.
    bits = "".join("".join(row) + " " * (chip.bus.byte_clocks - 8) for row in rows)
    if (stray := frame.bits - len(bits)) > 0:
        bits += f"{frame.tail:0{stray}b}"
    bounds = sorted({0, len(bits), *names, *(stop for stop, _ in names.values())})
    fields = [
        words + (f" ({names[first][1]})" if first in names else "")
        for first, stop in pairwise(bounds)
        if (words := _hex(bits[first:stop].replace(" ", ""), chip.registers.width))
    ]
    more = ", ..." * (len(fields) > _FIELDS_SHOWN)
    byte = chip.bus.byte_clocks
    size = plural(frame.bits, "clock") if frame.bits % byte else plural(frame.bits // byte, "byte")
    return f"has {size}: {', '.join(fields[:_FIELDS_SHOWN])}{more}".removesuffix(": ")


def _named(chip: Chip, tried: TriedFrame) -> Iterator[tuple[int, int, str]]:
    """Yield the first bit, the stop and the name of each field and of each register's data."""
    for first, bits, texts in tried.transfer.labels:
        yield first, first + bits, texts[0]
    for block in tried.said:
        if isinstance(block, Block) and block.frame is tried.frame and block.op == "write":
            ends = dict.fromkeys(map(chip.registers.name_at, (block.address, block.stop - 1)))
            yield block.first_bit, block.first_bit + block.count * block.stride, " to ".join(ends)


def _hex(bits: str, width: int) -> str:
    """Return the first words in hex. Bits that make no whole byte are in binary."""
    words = [bits[first : first + width] for first in range(0, len(bits), width)]
    shown = [
        f"0b{word}" if len(word) % 8 else f"{int(word, 2):0{len(word) // 4}X}"
        for word in words[:_WORDS_SHOWN]
    ]
    return " ".join(shown) + f" and {len(words) - len(shown):,} more" * (len(words) > len(shown))
