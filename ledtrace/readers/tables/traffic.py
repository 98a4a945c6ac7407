"""The frames that a table lists for one bus, and the waves that stand in for them.

The engine takes edges, so a frame's bits are spread evenly between its time and its end. Nothing
may measure or show those edges: `Timebase.decoded` says so.
"""

from array import array
from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np

from ... import input_limits as limits
from ...signals.edges import HIGH, LOW, UNDEFINED, Chunk, Levels, Ticks, Wave
from ..source import over_limit
from ..waves import CHUNK_CHANGES
from .text import BadLineError

UNKNOWN = 0x100
"""In place of a byte that the table does not give."""

_BYTES = [bytes(byte >> bit & 1 for bit in range(7, -1, -1)) for byte in range(0x100)]
_BYTES.append(bytes([UNDEFINED] * 8))
_STEPS = 4
"""Of a clock cycle. Data stands across both edges, so that no SPI mode is suggested."""


def levels(values: Iterable[int]) -> bytes:
    """Return a level for each bit of some bytes."""
    return b"".join(map(_BYTES.__getitem__, values))


def i2c_levels(address: int, read: bool, data: Iterable[int], acks: Iterable[bool]) -> bytes:
    """Return SDA at each clock of a message. `acks` open with the address's."""
    head = UNKNOWN if address == UNKNOWN else address << 1 | read
    answers = (bytes([not ack]) for ack in acks)
    return b"".join(_BYTES[byte] + next(answers, b"") for byte in (head, *data))


def usual_acks(read: bool, length: int) -> list[bool]:
    """Return those of a message that succeeds: only the last byte of a read has none."""
    return [True] * length + [not (read and length)]


class Traffic:
    def __init__(self, bus: Literal["spi", "i2c"]) -> None:
        self.bus = bus
        self.cut_start = self.cut_end = False
        """Whether the first frame had begun before the table, and the last goes on after it."""
        self.incomplete = 0
        """How many frames have bytes that the table does not give."""
        self._has_reply = False
        self._time = -limits.MAX_TICK
        self._starts, self._ends, self._offsets = array("q"), array("q"), array("q", [0])
        self._sent, self._reply = bytearray(), bytearray()

    def __len__(self) -> int:
        return len(self._starts)

    @property
    def start(self) -> int:
        return self._starts[0] - (not self.cut_start)

    @property
    def end(self) -> int:
        return self._ends[-1] + (not self.cut_end)

    @property
    def lines(self) -> dict[str, str]:
        """The names of its channels, by job."""
        if self.bus == "i2c":
            return {"clock": "SCL", "data": "SDA"}
        reply = {"reply": "MISO"} if self._has_reply else {}
        return {"select": "CS", "clock": "SCLK", "data": "MOSI"} | reply

    def add(self, line: int, time: int, end: int, sent: bytes, reply: bytes = b"") -> None:
        """Add a frame, given as levels. One whose end is not known has its time as its `end`."""
        if time < self._time or end < time:
            raise BadLineError(line, "time runs backwards. Keep the rows in the order of the bus.")
        if self.cut_end:
            raise BadLineError(line, "it follows a frame that the end of the capture has cut.")
        if len(sent) > limits.MAX_FRAME_CLOCKS:
            advice = "Check that the analyzer had the right select."
            raise over_limit(f"The frame of line {line:,}", limits.MAX_FRAME_CLOCKS, "bits", advice)
        if len(self._sent) + len(sent) > limits.MAX_TABLE_CLOCKS:
            raise over_limit("The table", limits.MAX_TABLE_CLOCKS, "bits", "Export less of it.")
        if not sent:
            return
        # Rounded times may coincide, and a frame at 0 would need the bus to rest before 0.
        start = max(time, self._ends[-1] + _STEPS) if self._ends else time or 1
        self._time = time
        self._starts.append(start)
        self._ends.append(max(end, start + _STEPS * (len(sent) + 1)))
        self._sent += sent
        self.incomplete += UNDEFINED in sent
        if self.bus == "spi":
            self._reply += reply.ljust(len(sent), bytes([UNDEFINED]))
            self._has_reply |= bool(reply.strip(bytes([UNDEFINED])))
        self._offsets.append(len(self._sent))

    def add_lost(self, line: int, time: int) -> None:
        """Add a frame that may have said anything, to any device."""
        self.add(line, time, time, levels([UNKNOWN]) + bytes(self.bus == "i2c"))

    def assignments(self, start: int, end: int) -> Iterator[Chunk]:
        """Yield the levels of its lines, by job, as `settle` takes them."""
        resting = {"select": HIGH, "clock": LOW, "data": LOW, "reply": LOW}
        if self.bus == "i2c":
            resting = {"clock": HIGH, "data": HIGH}
        if self.cut_start:
            resting["select" if self.bus == "spi" else "data"] = LOW
        yield Chunk(start, {job: _wave((np.array([start]), at)) for job, at in resting.items()})
        offsets, first = np.frombuffer(self._offsets, np.int64), 0
        while first < len(self):
            stop = int(offsets.searchsorted(offsets[first] + CHUNK_CHANGES // 2))
            stop = min(stop, len(self))
            yield Chunk(self._ends[stop - 1], self._draw(first, stop))
            first = stop
        yield Chunk(end, {})

    def _draw(self, first: int, stop: int) -> dict[str, Wave]:
        starts, ends = np.array(self._starts[first:stop]), np.array(self._ends[first:stop])
        offsets = np.array(self._offsets[first : stop + 1])
        bits, sizes = slice(offsets[0], offsets[-1]), np.diff(offsets)
        steps = (ends - starts) // (_STEPS * (sizes + 1))
        step = steps.repeat(sizes)
        places = np.arange(bits.start, bits.stop) - offsets[:-1].repeat(sizes)
        cycles = starts.repeat(sizes) + (_STEPS * places + 1) * step
        sent = np.frombuffer(self._sent[bits], np.uint8)
        closed = slice(-1 if self.cut_end and stop == len(self) else None)
        if self.bus == "spi":
            return {
                "select": _wave((starts, LOW), (ends[closed], HIGH)),
                "clock": _wave((cycles + step, HIGH), (cycles + 2 * step, LOW)),
                "data": Wave(cycles, sent),
                "reply": Wave(cycles, np.frombuffer(self._reply[bits], np.uint8)),
            }
        stops, last = ends[closed], steps[closed]
        rises, falls = (cycles + 2 * step, HIGH), (cycles + 3 * step, LOW)
        before_stop = stops - 2 * last, LOW
        return {
            "clock": _wave((starts + steps, LOW), rises, falls, (stops - last, HIGH)),
            "data": _wave((starts, LOW), (cycles + step, sent), before_stop, (stops, HIGH)),
        }


def _wave(*assignments: tuple[Ticks, Levels | int]) -> Wave:
    ticks = np.concatenate([at for at, _ in assignments])
    values = np.concatenate([np.full(len(at), level, np.uint8) for at, level in assignments])
    order = ticks.argsort(kind="stable")
    return Wave(ticks[order], values[order])
