"""Edits inside frames: bytes or clocks are dropped, supplied or put in another order."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...signals.edges import Levels
from .. import weights
from .edit import Edit
from .frames import Frames, Indices, Marks
from .wires import Wires

_ORDINALS = "first", "second", "third", "fourth", "fifth", "sixth"
CHECK_LENGTH = "Check how the frame's buffer is filled, and the length that the transfer is given."
_WIDTH = "Give the buffer, the DMA and the data register the same width."


class _Bytes:
    """The whole bytes that the controller writes to the chip, after the address on I2C."""

    def __init__(self, frames: Frames, chosen: Marks) -> None:
        self.frames, header = frames, frames.byte * frames.chip.bus.address_bytes
        opens = (frames.places % frames.byte == 0) & (frames.left >= frames.byte - 1)
        self.firsts = np.flatnonzero(
            opens & (frames.places >= header) & frames.for_each_bit(chosen)
        )
        self.places = (frames.places[self.firsts] - header) // frames.byte
        self.left = (frames.left[self.firsts] + 1) // frames.byte - 1

    @cached_property
    def values(self) -> Indices:
        return self.frames.values(self.firsts)

    def bits(self, marks: Marks) -> Indices:
        """Return a row of indices for the bits of each marked byte."""
        return self.firsts[marks, None] + np.arange(self.frames.byte)

    def without(self, marks: Marks) -> Frames:
        dropped = np.zeros(len(self.frames.bits), np.bool_)
        dropped[self.bits(marks)] = True
        return self.frames.without(dropped)

    def variety(self, marks: Marks) -> int:
        """Count how often the marked bytes are seen beside a value that is new."""
        beside = np.unique(self.values[~marks & (self.places > 0)])
        return min(int(marks.sum()), len(beside)) - 1

    def pattern(self, marks: Marks) -> str | None:
        """Return what all the marked bytes are, if that follows from the rest of the frame."""
        values = self.values[marks]
        if self.variety(marks) < 1:
            return None
        if not values.any():
            return "zero"
        if np.array_equal(values, self.left[marks]):
            return "count"
        if (values == values[0]).all():  # further on, it may be data that does not change
            return None if self.places[marks].any() else "constant"
        copies = (np.roll(self.values, shift)[marks] for shift in (1, -1))
        return "copy" if any(np.array_equal(values, copy) for copy in copies) else None


def byte_edits(wires: Wires) -> Iterator[Edit]:
    """Drop or reorder bytes in every frame, and then only in the illegal ones."""
    every = _Bytes(wires.frames, wires.frames.writes)
    yield from (*_reordered(every), *_dropped_at_one_place(every), *_dropped_from_each_word(every))
    # Settings are often sent word by word, and only the picture by DMA.
    if wires.illegal.any() and not wires.illegal.all():
        some = _Bytes(wires.frames, wires.frames.writes & wires.illegal)
        for edit in *_reordered(some), *_dropped_at_one_place(some), *_dropped_from_each_word(some):
            if not edit.frame_cost:
                claim = f"In some frames, {edit.claim[0].lower()}{edit.claim[1:]}"
                yield edit._replace(claim=claim, cost=weights.MISTAKE + weights.SOME_FRAMES)


def _reordered(data: _Bytes) -> Iterator[Edit]:
    swap = "Swap the bytes of each word, or let the SPI send words of 16 bits."
    orders = [
        ([1, 0], False, "the low byte of each word first", "Read low byte first", swap),
        ([3, 2, 1, 0], False, "bytes reversed in fours, as 32-bit little-endian words",
         "Reversed in fours", _WIDTH),
        ([2, 3, 0, 1], False, "the low half of each 32-bit word first", "Read low half first",
         _WIDTH),
        ([0], True, "each byte LSB first", "Read LSB first", "Send MSB first."),
        ([1, 0], True, "each word LSB first", "Read LSB first", "Send MSB first."),
        ([3, 2, 1, 0], True, "each 32 bits LSB first", "Read LSB first", "Send MSB first."),
    ]  # fmt: skip
    ways = [(0, *order) for order in orders]
    # A header is usually put together byte by byte, and the values are copied from memory.
    other_order = "the two bytes of each value in the wrong order", "With them swapped"
    ways += [(header, [1, 0], False, *other_order, swap) for header in (1, 4)]
    frames = data.frames
    for header, order, lsb_first, what, reading, remedy in ways:
        places = data.places - header
        whole = (places >= 0) & (data.left >= len(order) - 1 - places % len(order))
        words = data.bits(whole).reshape(-1, len(order), frames.byte)[:, :, :8]
        bits = frames.bits.copy()
        bits[words] = frames.bits[words[:, order, :: -1 if lsb_first else 1]]
        if np.array_equal(bits, frames.bits):
            continue
        cause_id = "bit-order" if lsb_first else "bytes-swapped"
        claim = f"The controller {'seems to send' if header else 'sends'} {what}."
        yield Edit(
            replace(frames, bits=bits), cause_id, claim, reading, remedy, is_a_hint=header > 0
        )


def _dropped_at_one_place(data: _Bytes) -> Iterator[Edit]:
    i2c = data.frames.chip.bus.address_bytes
    places = {f"its {name} byte": (data.places == n) & (data.left > 0)
              for n, name in enumerate(_ORDINALS)}  # fmt: skip
    places["its last byte"] = (data.left == 0) & (data.places > 0)
    places["its first two bytes"] = (data.places < 2) & (data.places + data.left >= 2)
    places["its last two bytes"] = (data.left < 2) & (data.places + data.left >= 2)
    for number, (where, marks) in enumerate(places.items()):
        if not marks.any():
            continue
        pattern, remedy = data.pattern(marks), CHECK_LENGTH
        claim = f"The frame has too much in it: {where} should not be there."
        if pattern == "copy":
            claim = f"The controller sends a byte twice: the frame repeats {where}."
            remedy = "Look for a data register that is written by hand and then by the DMA."
        elif pattern == "count" and i2c and number == 1:
            claim = "An SMBus block write adds a count after the register address."
            remedy = "Use a plain I2C write, such as i2c_smbus_write_i2c_block_data."
        elif pattern == "zero" and i2c and number < 2:
            claim = "The register address is sent as two bytes, and the chip takes one."
            remedy = "Set the size of the register address to 8 bits."
        elif pattern == "count":
            claim = f"The controller adds a count: the frame has its length in {where}."
        yield _extra_bytes(data, marks, pattern, claim, remedy)


def _dropped_from_each_word(data: _Bytes) -> Iterator[Edit]:
    for size, kept, what in [
        (2, [0], "after each byte, as when bytes go out as 16-bit words"),
        (2, [1], "before each byte, as when bytes go out as 16-bit words"),
        (4, [0, 1], "twice after each word, as when words go out as 32 bits"),
        (4, [2, 3], "twice before each word, as when words go out as 32 bits"),
        (4, [0], "three times after each byte, as when bytes go out as 32 bits"),
        (4, [3], "three times before each byte, as when bytes go out as 32 bits"),
    ]:
        if (marks := ~np.isin(data.places % size, kept)).any():
            pattern = data.pattern(marks)
            filler = {"zero": "a zero", "copy": "a copy"}.get(pattern or "", "a spare byte")
            yield _extra_bytes(
                data, marks, pattern, f"The controller sends {filler} {what}.", _WIDTH
            )


def _extra_bytes(data: _Bytes, marks: Marks, pattern: str | None, claim: str, remedy: str) -> Edit:
    edit = Edit(data.without(marks), "extra-bytes", claim, "Without that", remedy)
    if not pattern:
        whole = data.frames.are_whole_words
        return edit._replace(frame_cost=weights.DISCARDED_BYTE if whole else weights.ODD_BYTE)
    return edit._replace(cost=edit.cost + weights.REGULAR_BYTE * data.variety(marks))


def clock_edits(wires: Wires) -> Iterator[Edit]:
    """Drop one clock from each frame, or from each of its bytes or words."""
    frames, byte = wires.frames, wires.frames.byte
    idle = "Let the clock take its idle level before the frame starts, and keep it until the end."
    # On I2C, a message that a repeated START ends may be sound.
    odd = frames.for_each_bit((frames.sizes % byte > 0) | bool(frames.chip.bus.framing)) > 0
    ways = [
        (frames.places == 0, "Each frame starts with an extra clock edge.", idle),
        ((frames.left == 0) & odd, "Each frame ends with an extra clock edge.", idle),
    ]
    for unit, size in ("byte", byte + 1), ("word", 2 * byte + 1):
        claim, remedy = f"Each {unit} has {size} clocks.", "Correct the controller's word size."
        ways += [(frames.places % size == place, claim, remedy) for place in (0, size - 1)]
    # Eight bytes of nine clocks look like a frame with a spare byte, and must cost as much.
    cost = weights.ODD_BYTE * (not (frames.sizes % byte).any())
    for bits, claim, remedy in ways:
        edited = frames.without(bits)
        yield Edit(edited, "extra-clock", claim, "Without that clock", remedy, frame_cost=cost)


def supplied_bits(wires: Wires, are_legal: Callable[[Frames], Marks]) -> Iterator[Edit]:
    """Supply a clock, a byte or two bytes at the start or the end of every frame."""
    frames = wires.frames
    for count, what in (1, "bit"), (8, "byte"), (16, "two bytes"):
        for at_start in (False, True) if count <= 8 else (False,):
            bits = np.zeros((len(frames), count), np.uint8)
            longer = frames.extended(bits, at_start=at_start)
            if at_start and longer.are_whole_words:
                # What was lost differs from frame to frame, so each gets the first value that fits.
                for guess in _guesses(frames, count):
                    bits = np.where(are_legal(longer)[:, None], bits, guess).astype(np.uint8)
                    longer = frames.extended(bits, at_start=True)
            yield Edit(
                longer,
                "missing-bytes",
                f"Each frame lacks its {'first' if at_start else 'last'} {what}.",
                "With that supplied",
                "Check the length that the transfer is given, which must count any dummy words, "
                "and that all of the buffer goes out while the chip is selected.",
                frame_cost=weights.SUPPLIED_BIT * count,
            )


def supplied_clocks(wires: Wires) -> Iterator[Edit]:
    """Supply a clock to each byte or word, which a loop that ends too soon leaves out."""
    frames = wires.frames
    for unit, size in ("byte", 7), ("word", 15):
        # Frames of whole words are a multiple of that size only by chance.
        if not frames.are_whole_words and 2 * (frames.sizes % size == 0).sum() > len(frames):
            for last in 1, 0:
                short = frames.places % size == last * (size - 1)
                bits = np.insert(frames.bits, np.flatnonzero(short) + last, 0)
                sizes = frames.sizes + np.add.reduceat(short, frames.starts, dtype=np.int64)
                yield Edit(
                    replace(frames, bits=bits, sizes=sizes),
                    "missing-bytes",
                    f"Each {unit} has only {size} clocks.",
                    f"If it is the {'last' if last else 'first'} bit that is lost",
                    "Correct the controller's word size, or the loop that shifts the bits out.",
                    frame_cost=weights.SUPPLIED_BIT * 2,
                )


def _guesses(frames: Frames, count: int) -> Iterator[Levels]:
    """Yield what the first `count` bits may have been, if not zeros."""
    # Headers keep their flags in the top bits, and the devices of a chain often get one command.
    yield from (np.unpackbits(np.uint8(flags))[:count] for flags in (0x80, 0x40, 0xC0)[:count])
    yield frames.bits.take(frames.starts[:, None] + np.arange(16 - count, 16), mode="clip")
