"""Whether a fault of a part's LEDs would have shown in the capture."""

from collections.abc import Iterator
from functools import lru_cache, partial

from ..board.part import Part
from ..engine.engine import Engine
from ..model.events import Accesses, Block, Event
from ..model.gaps import Gap
from ..model.options import REPLIES
from ..model.registers import RegisterMap
from ..model.state import Snapshot
from ..readers.names import listing
from ..signals.edges import Chunk, Timebase

_FIRST_WAIT, _SHARE_WAITED = 2e-3, 0.25
"""The looks at the chip's settings thin out, so that a long capture takes only dozens."""
_UNKNOWN = Gap("faults-unseen", "Some faults", "fault detection is not known to be on")


class FaultCoverage:
    """Follows the reads of the fault status, and the detection that is on while LEDs are lit."""

    def __init__(self, part: Part, engine: Engine) -> None:
        self._part, self._chip, self._engine = part, part.chip, engine
        self._has_status = part.chip.reports_faults
        self.status_read: set[int] = set()
        """The devices of which a read of the fault status is captured."""
        self._ticks_seen = 0
        self._switched_off: list[Gap] = []
        self._holds_faults = partial(_covers_faults, part.chip.registers)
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
        if not self._has_status or len(self.status_read) >= self._engine.devices:
            return
        if isinstance(event, Accesses):
            columns = event.devices[event.reads].tolist(), event.addresses[event.reads].tolist()
            read = set(zip(*columns, strict=True))
            self.status_read |= {n or 1 for n, address in read if self._holds_faults(address, 1)}
        elif isinstance(event, Block) and event.op == "read":
            answered = event.values is not None and not event.dropped
            if answered and self._holds_faults(event.address, event.count):
                self.status_read.add(event.device or 1)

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
        unread = [str(n) for n in range(1, self._engine.devices + 1) if n not in self.status_read]
        if not unread:
            return
        whose = f"the status of device {listing(unread)}" if self.status_read else "its status"
        pins = {pin.role for pin in chip.pins if pin.job == "fault"}
        driven = chip.read_options(part.settings.options)[REPLIES]
        if pins and not (driven and pins & part.pins.keys()):
            status = f", and {whose} is never read" if self._has_status else ""
            reason = f"no fault pin of the chip is probed{status}"
            yield Gap("faults-unseen", "Open or shorted LEDs", reason, decisive=True)
        elif self._has_status:
            reason = f"{whose} is never read" if self.status_read else "no status read is captured"
            yield Gap("faults-unseen", "Open or shorted LEDs", reason)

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


@lru_cache(maxsize=1024)
def _covers_faults(registers: RegisterMap, address: int, count: int) -> bool:
    spans = registers.region(address, count).spans
    return any(field.faults for span in spans for field in span.register.fields)
