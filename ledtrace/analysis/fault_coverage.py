"""Whether a fault of a part's LEDs would have shown in the capture."""

from collections.abc import Iterator
from functools import lru_cache, partial

from ..board.part import Part
from ..engine.engine import Engine
from ..model.events import Accesses, Block, Event
from ..model.gaps import Gap
from ..model.options import REPLIES
from ..model.state import Snapshot
from ..signals.edges import Chunk, Timebase

_FIRST_WAIT, _SHARE_WAITED = 2e-3, 0.25
"""The looks at the chip's settings thin out, so that a long capture takes only dozens."""
_UNKNOWN = Gap("faults-unseen", "Some faults", "fault detection is not known to be on")


class FaultCoverage:
    """Follows the reads of the fault status, and the detection that is on while LEDs are lit."""

    def __init__(self, part: Part, engine: Engine) -> None:
        self._part, self._chip, self._engine = part, part.chip, engine
        self._has_status, self.status_read = part.chip.reports_faults, False
        self._ticks_seen = 0
        self._switched_off: list[Gap] = []
        self._holds_faults = lru_cache(maxsize=1024)(self._covers_faults)
        self._places = {register.name: n for n, register in enumerate(part.chip.registers)}

    def expect(self, chunk: Chunk, timebase: Timebase) -> None:
        """Take a chunk before the engine does. The looks start with the part's first traffic."""
        ticks = chunk.waves[self._chip.anchor].ticks
        # The first tick of all is no edge, but the opening level.
        if self._chip.detection and self._ticks_seen < 2 <= self._ticks_seen + len(ticks):
            start = timebase.seconds(ticks.item(1 - self._ticks_seen))
            self._engine.alarm(start + _FIRST_WAIT, partial(self._look_again, start))
        self._ticks_seen += len(ticks)

    def see(self, event: Event) -> None:
        if self.status_read or not self._has_status:
            return
        if isinstance(event, Accesses):
            read = set(event.addresses[event.reads].tolist())
            self.status_read |= any(self._holds_faults(address, 1) for address in read)
        elif isinstance(event, Block) and event.op == "read" and event.values is not None:
            self.status_read |= not event.dropped and self._holds_faults(event.address, event.count)

    def look(self, now: float) -> None:
        """Note what is switched off, unless all is dark, as at start-up and after a shutdown."""
        if not self._chip.detection:
            return
        devices = zip(range(1, self._engine.devices + 1), self._engine.snapshots(now), strict=False)
        if lit := [(device, snapshot) for device, snapshot in devices if snapshot.duties.any()]:
            self._switched_off = [gap for each in lit for gap in self._undetected(*each)]

    def gaps(self) -> Iterator[Gap]:
        chip, part = self._chip, self._part
        yield from dict.fromkeys(self._switched_off)
        if self.status_read:
            return
        pins = {pin.role for pin in chip.pins if pin.job == "fault"}
        driven = chip.read_options(part.settings.options)[REPLIES]
        if pins and not (driven and pins & part.pins.keys()):
            status = ", and its status is never read" if chip.reports_faults else ""
            reason = f"no fault pin of the chip is probed{status}"
            yield Gap("faults-unseen", "Open or shorted LEDs", reason, decisive=True)
        elif chip.reports_faults:
            yield Gap("faults-unseen", "Open or shorted LEDs", "no status read is captured")

    def _look_again(self, start: float, now: float) -> None:
        self.look(now)
        wait = max(_FIRST_WAIT, _SHARE_WAITED * (now - start))
        self._engine.alarm(now + wait, partial(self._look_again, start))

    def _undetected(self, device: int, snapshot: Snapshot) -> Iterator[Gap]:
        for switch in self._chip.detection:
            register, field = self._chip.registers.field(switch.field)
            if (word := snapshot.written.item(self._places[register.name])) < 0:
                yield _UNKNOWN
                continue
            code, fault = field.extract(word), switch.fault
            hidden = [
                self._chip.leds.names[led]
                for bit, led in enumerate(switch.leds)
                if code >> bit & 1 == switch.off and snapshot.duties[led]
            ]
            if hidden:
                what = f"Any {fault} at {', '.join(hidden)} of device {device}"
                yield Gap("faults-unseen", what, f"{register.name} masks {fault} detection", True)
            elif code == switch.off and not switch.leds:
                reason = f"{fault} detection is off ({field.name} is {code})"
                yield Gap("faults-unseen", f"Any {fault} of device {device}", reason, True)

    def _covers_faults(self, address: int, count: int) -> bool:
        spans = self._chip.registers.region(address, count).spans
        return any(field.faults for span in spans for field in span.register.fields)
