"""What every reader gives: a capture that can be streamed any number of times."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..signals.edges import Chunk, Timebase

DUMP_FORMATS = "vcd", "fst", "ghw"
"""Those that a simulator may have written."""


class Dumped(NamedTuple):
    """One value of a register dump."""

    line: int
    device: int
    register: int | str
    """Its address or its name."""
    value: int


class Capture(ABC):
    """An opened file. It holds no handle between calls of `chunks`, so it needs no closing."""

    format: str
    """A short id, such as `vcd` or `saleae-csv`."""
    timebase: Timebase
    timed: bool = True
    """False if nothing gives the time axis. A tick then stands in as 1 ns, and no time is real."""
    how_to_time = "The file does not say how fast it was sampled. Add --sample-rate."
    """What to tell the user if the capture is not `timed`."""
    start: int
    """The tick of the first sample."""
    channels: Sequence[str]
    """The unique, full dotted names of the one-bit channels, in the file's order."""
    vectors: Mapping[str, range] = {}
    """Wider signals and their bit numbers. `chunks` takes one bit of them as `name[3]`."""
    hints: Sequence[Mapping[str, str]] = ()
    """The bus analyzers that were set up in the software that saved the file. Each gives its `bus`,
    `spi` or `i2c`, and the channel of each job that it has: `select`, `clock`, `data`, `reply`."""
    registers: Sequence[Dumped] = ()
    """What a register dump holds in place of channels."""
    has_ends = True
    """False for a table that does not say when its frames end."""
    incomplete_frames = 0
    """How many frames of a table lack some of their bytes, or all."""
    gaps = 0
    """In how many places the file lacks samples. `chunks` gives the longest stretch without one."""
    unchecked: Mapping[str, str] = {}
    """The ids of rules for which the file lacks the evidence, each with the reason."""
    notes: list[str]
    """What the user should know about the file, each said once. Streaming may add to them."""
    progress: float = 0.0
    """How much of the file the running `chunks` has read, from 0 to 1."""

    def net(self, name: str) -> Hashable:
        """Return a key that all names of one net share. A dump may declare it in many scopes."""
        return name

    @abstractmethod
    def chunks(self, channels: Sequence[str]) -> Iterator[Chunk]:
        """Stream the named channels from the start. There is always at least one chunk."""
