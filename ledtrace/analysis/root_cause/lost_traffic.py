"""Judges a bus that has brought the chip no frame yet: idle, other devices', or lost."""

from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

from ...board.part import Part
from ...buses.i2c import BYTE_CLOCKS
from ...input_limits import MAX_TICK
from ...model import rules
from ...model.events import Finding, Span, finding
from ...signals.edges import Timebase
from .backoff import Backoff
from .verdict import FEWEST_FRAMES, WRONG_PINS

if TYPE_CHECKING:
    from ...board.causes.explanation import Explanation
    from ...board.causes.wires import Wires
    from .redecode import Redecoder

_EDGES_OF_A_BYTE = 16
_CLOCKS_OF_JUNK = 64
"""More than the pulses that free or wake a bus."""
_ACKNOWLEDGE = 8


class LostTraffic:
    def __init__(self, part: Part, timebase: Timebase) -> None:
        self._part, self._timebase = part, timebase
        self._first_edge, self._read_until = MAX_TICK, -MAX_TICK
        self._i2c: Counter[str] = Counter()
        """Messages that are `answered`, `unanswered` or `broken`, and clocks that are `junk`."""
        self._backoff = Backoff()
        self._lost: Finding | None = None

    def follow(self, redecoder: "Redecoder", now: float, ended: bool) -> None:
        """Go through the pieces that are settled by `now`."""
        i2c = self._part.chip.bus_addresses
        while not self._lost and (i2c or self._backoff.is_due("answered")):
            start, first = self._read_until, redecoder.first_to_make(1, self._read_until)
            if first is None or (until := redecoder.end_after(first, now, ended)) is None:
                return
            self._first_edge, self._read_until = min(self._first_edge, first), until
            counts = _count_messages(redecoder.wires(start, until)) if i2c else Counter[str]()
            self._i2c += counts
            busy = (redecoder.first_to_make(_EDGES_OF_A_BYTE, start) or MAX_TICK) <= until
            topic = "unanswered" if (+counts).keys() - {"answered"} else "answered"
            if busy and self._backoff.allows(topic):
                found = redecoder.explain(redecoder.decode(start, until))
                message = "The bus is busy, but no frame reaches the chip."
                self._lost = found and lost_traffic(found, self._part, message)

    def verdict(self) -> Finding | None:
        """Return the finding, if any, for a capture in which no frame has reached the chip."""
        counts = self._i2c
        if self._lost:
            return self._lost
        whole = counts["answered"] + counts["unanswered"]
        if counts["junk"] >= _CLOCKS_OF_JUNK and counts["broken"] >= whole:
            message = f"SCL and SDA are busy, but {counts['junk']:,} clocks form no I2C message."
        elif not counts["answered"] and whole >= FEWEST_FRAMES:
            message = f"Nothing acknowledges any of {whole:,} messages."
        else:
            return None
        span = self._timebase.seconds(self._first_edge), self._timebase.seconds(self._read_until)
        return finding(rules.TRAFFIC_LOST, span, message, symptom=WRONG_PINS)


def lost_traffic(found: "Explanation", part: Part, message: str) -> Finding:
    """Return the finding for frames that a mistake keeps from the chip."""
    span = found.mended[0].frame.time, found.mended[-1].frame.end
    if found.cause_id == rules.LINE_STUCK.id:
        return line_stuck(found, part, span)
    return replace(finding(rules.TRAFFIC_LOST, span, message), cause=found.cause(part.typed_pins))


def line_stuck(found: "Explanation", part: Part, span: Span) -> Finding:
    """Return the finding for frames that go by while the select or latch stands still."""
    cause, name = found.cause({}), part.chip.anchor.upper()
    return finding(rules.LINE_STUCK, span, f"{cause.claim} {cause.meant}", subject=name)


def _count_messages(wires: "Wires") -> Counter[str]:
    """Count the I2C messages of a piece by how they go, and the clocks that are in none."""
    whole = wires.frames.only(wires.frames.sizes % BYTE_CLOCKS == 0)
    unanswered = int(whole.bits[whole.starts + _ACKNOWLEDGE].sum())
    bits = wires.line("data").level_at(wires.clocks)
    # Inside one long message every ninth bit is an acknowledge. Clocks alone free a bus.
    only_clocks = bits.all() and len(wires.line("data").edges) < len(bits)
    acknowledged = not all(bits[place::BYTE_CLOCKS].any() for place in range(BYTE_CLOCKS))
    harmless = only_clocks or acknowledged
    return Counter(
        answered=len(whole) - unanswered,
        unanswered=unanswered,
        broken=len(wires.frames) - len(whole),
        junk=0 if harmless else len(bits) - len(whole.bits) - len(whole),
    )
