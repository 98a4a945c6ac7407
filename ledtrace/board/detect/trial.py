"""Running a chip's model on an excerpt, to see how well the traffic fits."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ...buses.spi import IDLE_LEVEL
from ...engine.chip import Chip
from ...engine.engine import Engine
from ...errors import CaptureError
from ...model import rules
from ...model.events import Block, Command, Event, Finding, Transfer
from .excerpt import Excerpt

_FRAMES_TRIED = 300
_CLOCKS_TRIED = 150_000
_UNLIKELY = {rules.RESERVED_BITS.id, IDLE_LEVEL.id}
"""No error in the protocol, but rare in traffic that is meant for the chip."""
_COMMON_ADDRESSES = 0x10
"""Countless chips keep a few registers below this, so traffic that stays there says little."""
_TELLING_ENOUGH = {"latch": 2, "spi": 8}
"""Most sensors and radios on SPI take an address byte too; few chips with a latch do."""


@dataclass
class Trial:
    chip: Chip
    pins: Mapping[str, str]
    transfers: list[Transfer] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    frames: int = 0
    misfits: int = 0
    """Frames that break the protocol."""
    accesses: int = 0
    """Registers and commands in the frames that do not."""
    telling: set[int] = field(default_factory=set)
    """Those of their addresses and commands that few other chips would be sent."""

    @property
    def misfit_share(self) -> float:
        return self.misfits / self.frames if self.frames else 1.0

    @property
    def plausible(self) -> bool:
        """Enough to choose a wiring for a chip that is known."""
        if self.chip.bus == "i2c":
            return self.frames > 0  # its address is there, even if nothing answers
        return self.chip.bus == "pins" or (self.accesses > 0 and self.misfit_share <= 0.5)

    @property
    def strict(self) -> bool:
        """Whether the protocol has a bus address or a long header. One command byte fits much."""
        return self.chip.bus == "i2c" or self.chip.registers.width > 8

    @property
    def convincing(self) -> bool:
        """Enough to tell this chip from chips that ledtrace does not know."""
        if self.strict:
            return self.accesses > 0 and self.misfit_share <= 0.35
        return len(self.telling) >= _TELLING_ENOUGH[self.chip.bus] and self.misfit_share <= 0.15

    def new_findings(self, before: "Trial") -> Counter[str]:
        """The warnings and errors that this trial has more of."""
        mine, theirs = (
            Counter(f.rule for f in trial.findings if f.severity != "info")
            for trial in (self, before)
        )
        return mine - theirs

    def _take(self, events: list[Event]) -> None:
        """The events from one transfer up to the next."""
        findings = [event for event in events if isinstance(event, Finding)]
        self.findings += findings
        self.transfers += [event for event in events if isinstance(event, Transfer)]
        if any(self.chip.rules[f.rule].malformed or f.rule in _UNLIKELY for f in findings):
            self.misfits += 1
            return
        for event in events:
            if isinstance(event, Command):
                self.accesses += 1
                self.telling.add(event.code)
            elif isinstance(event, Block):
                self.accesses += event.count
                if event.op == "write" or self.chip.bus == "latch":
                    stop = event.address + event.count
                    self.telling.update(range(max(event.address, _COMMON_ADDRESSES), stop))


def try_wiring(
    chip: Chip, pins: Mapping[str, str], excerpt: Excerpt, options: Mapping[str, str]
) -> Trial:
    trial = Trial(chip, pins)
    engine = Engine(chip, excerpt.timebase, pins, chip.read_options(options))
    try:
        events = engine.feed(excerpt.chunk(pins, _horizon(chip, pins, excerpt))) + engine.finish()
    except CaptureError:
        return trial
    starts = [place for place, event in enumerate(events) if isinstance(event, Transfer)]
    for begin, end in zip([0, *starts], [*starts, len(events)], strict=True):
        trial._take(events[begin:end])
    return replace(trial, frames=engine.frames)


def _horizon(chip: Chip, pins: Mapping[str, str], excerpt: Excerpt) -> int:
    enough = {"select": _FRAMES_TRIED, "latch": _FRAMES_TRIED, "clock": _CLOCKS_TRIED}
    if chip.bus == "i2c":
        enough["clock"] = 64 * _FRAMES_TRIED
    ticks = [excerpt.until]
    for pin in chip.pins:
        if pin.job in enough and pin.role in pins:
            ticks += excerpt.traces[pins[pin.role]].rises[enough[pin.job] :][:1].tolist()
    return min(ticks)
