"""A chip's frame, declared once in construct, from which it is parsed, built, labelled and sorted.

The declaration is a `Struct` over bits. Its header fields are ordinary constructs, and its
payloads are `Payload` fields, which come after the header. A parse costs tens of microseconds, but
frames with the same header and length have the same layout, so each layout is parsed only once.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np
from construct import Construct, Container, StreamError, Struct, Subconstruct

from ..buses.clocked import Bytes, Indices
from ..model.events import Block, Label, Op, Words
from ..signals.frame import Frame

if TYPE_CHECKING:
    _Field = Construct[Any, Any]
    _Wrapper = Subconstruct[Any, Any, Any, Any]
else:
    _Field, _Wrapper = Construct, Subconstruct

_LAYOUTS_KEPT = 1 << 13
_KEY_BYTES, _LENGTH_BITS = 6, 15
"""Frames are sorted by one integer, made of their first bytes and their length."""
_WHOLE_BYTES = {8: "u1", 16: ">u2"}


class Place(NamedTuple):
    """Where the words of a payload are in a frame. A `Payload` parses to this."""

    first_bit: int
    width: int
    words: int
    """How many whole words the frame holds."""
    declared: int
    """How many it should hold."""

    @property
    def stop_bit(self) -> int:
        return self.first_bit + self.width * self.words

    def read(self, data: bytes) -> Words:
        """The words, from the bytes of either line."""
        first, spare = divmod(self.first_bit, 8)
        if not spare and (dtype := _WHOLE_BYTES.get(self.width)):
            return np.frombuffer(data, dtype, self.words, first).astype(np.int64)
        bits = self.first_bit + self.width * np.arange(self.words)
        return words_at(np.frombuffer(data, np.uint8), bits, self.width)

    def block(
        self, device: int | None, op: Op, address: int, frame: Frame, line: bytes | None
    ) -> Block:
        """The words as accesses from `address` up. Without their `line`, the values are unknown."""
        values = None if line is None else self.read(line)
        return Block(device, op, address, self.words, values, frame, self.first_bit, self.width)


class Payload(_Field):
    """Words of `width` bits: `count` of them, or all up to the end of the frame.

    With `reply`, the words are on the chip's output, and the controller sends only filler.
    """

    def __init__(self, width: int, count: Any = None, *, reply: bool = False) -> None:
        super().__init__()
        self._width, self._count, self._reply = width, count, reply
        self.flagbuildnone = True

    def _declared(self, context: Any) -> Any:
        return self._count(context) if callable(self._count) else self._count

    def _parse(self, stream: IO[bytes], context: Any, path: str) -> Place:
        first = stream.tell()
        room = (stream.seek(0, 2) - first) // self._width
        declared = room if self._count is None else self._declared(context)
        place = Place(first, self._width, min(declared, room), declared)
        stream.seek(place.stop_bit)
        context._params.payloads.append(place)
        return place

    def _build(self, words: Any, stream: IO[bytes], context: Any, path: str) -> Any:
        """Without `words`, as many zeros as it declares."""
        if words is None:
            words = [0] * (self._declared(context) or 0)
        bits = np.fromiter(words, np.int64)[:, None] >> np.arange(self._width)[::-1] & 1
        if self._reply:
            context._params.payloads.append(slice(stream.tell(), stream.tell() + bits.size))
        stream.write(bits.astype(np.uint8).tobytes())
        return words


class Labelled(_Wrapper):
    """A field that is shown on the bits that it covers.

    `texts` gets the field's value and the fields before it, and gives texts from long to short.
    """

    def __init__(self, field: Any, texts: Callable[[Any, Any], tuple[str, ...]]) -> None:
        super().__init__(field)
        self._texts = texts

    def _parse(self, stream: IO[bytes], context: Any, path: str) -> Any:
        first = stream.tell()
        value = self.subcon._parsereport(stream, context, path)
        if bits := stream.tell() - first:
            context._params.labels.append(Label(first, bits, self._texts(value, context)))
        return value


@dataclass(frozen=True, eq=False)
class Layout:
    """What all frames with one header and one length have in common."""

    fields: "Container[Any]"
    labels: tuple[Label, ...]
    header_bits: int


class Built(NamedTuple):
    sent: bytes
    reply: bytes
    """Zeros, but for the payloads that are declared as a reply."""


class Grammar:
    """The keywords of its methods are the declaration's parameters, as in `this._params.name`."""

    def __init__(self, *fields: Any) -> None:
        self._frame = Struct(*fields)
        self._layouts: dict[Hashable, Layout] = {}
        self._header_lengths: list[int] = []

    def parse(self, data: bytes, **params: Hashable) -> Layout | None:
        """The layout of a frame, or None if the frame ends inside its header."""
        shape = len(data), *params.values()
        for bits in self._header_lengths:
            if layout := self._layouts.get((_leading(data, bits), bits, shape)):
                return layout
        labels: list[Label] = []
        payloads: list[Place] = []
        levels = np.unpackbits(np.frombuffer(data, np.uint8)).tobytes()
        try:
            fields = self._frame.parse(levels, labels=labels, payloads=payloads, **params)
        except StreamError:
            return None
        bits = payloads[0].first_bit if payloads else len(levels)
        if bits not in self._header_lengths:
            self._header_lengths.append(bits)
        if len(self._layouts) >= _LAYOUTS_KEPT:
            self._layouts.clear()
        fields.pop("_io", None)
        layout = Layout(fields, tuple(labels), bits)
        self._layouts[_leading(data, bits), bits, shape] = layout
        return layout

    def build(self, fields: Mapping[str, Any], filler: int = 0, **params: Hashable) -> Built:
        """A frame's two lines. `filler` is the byte that the controller sends under a reply."""
        replies: list[slice] = []
        levels = np.frombuffer(self._frame.build(dict(fields), payloads=replies, **params), "u1")
        sent, reply = levels.copy(), np.zeros_like(levels)
        for bits in replies:
            reply[bits] = levels[bits]
            sent[bits] = np.resize(np.unpackbits(np.uint8(filler)), bits.stop - bits.start)
        return Built(np.packbits(sent).tobytes(), np.packbits(reply).tobytes())

    def sort(
        self, data: Bytes, starts: Indices, lengths: Indices, **params: Hashable
    ) -> tuple[list[tuple[Layout, int]], Indices]:
        """Sort many frames, which are slices of `data`, by masking out all but their headers.

        Returns each layout with one frame that has it, and for each frame its place in that list.
        That is -1 if the frame has no layout, or too long a header.
        """
        layouts: list[tuple[Layout, int]] = []
        places = np.full(len(starts), -1)
        if not len(data):
            return layouts, places
        first_bytes = data.take(starts[:, None] + np.arange(_KEY_BYTES), mode="clip")
        heads = first_bytes @ 256 ** np.arange(_KEY_BYTES)[::-1]
        unsorted, bits = np.flatnonzero(lengths >> _LENGTH_BITS == 0), 0
        while len(unsorted) and bits <= 8 * _KEY_BYTES:
            keys = heads[unsorted] >> 8 * _KEY_BYTES - bits << _LENGTH_BITS | lengths[unsorted]
            _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
            found, longer = np.full(len(firsts), -1), {}
            for key, frame in enumerate(unsorted[firsts].tolist()):
                start = starts.item(frame)
                layout = self.parse(data[start : start + lengths.item(frame)].tobytes(), **params)
                if layout and layout.header_bits > bits:
                    longer[key] = layout.header_bits
                elif layout:
                    found[key] = len(layouts)
                    layouts.append((layout, frame))
            places[unsorted] = found[inverse]
            unsorted = unsorted[np.isin(inverse, list(longer))]
            bits = min(longer.values(), default=0)
        return layouts, places


def words_at(data: Bytes, first_bits: Indices, width: int) -> Words:
    """The words of up to 16 bits that start at these bits of `data`."""
    first = first_bits >> 3
    three = sum(data.take(first + n, mode="clip").astype(np.int64) << 16 - 8 * n for n in range(3))
    words: Words = three >> 24 - width - (first_bits & 7) & (1 << width) - 1
    return words


def _leading(data: bytes, bits: int) -> int:
    return int.from_bytes(data[: (bits + 7) // 8]) >> -bits % 8
