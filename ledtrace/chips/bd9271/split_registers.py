"""The 12-bit values, whose two bytes firmware may write in separate frames."""

from dataclasses import dataclass

import numpy as np

from ...engine.context import ModelContext
from ...model import rules as shared
from ...model.events import Accesses, Block, Finding, Words, finding
from ...model.registers import Joined
from ...model.shadow import Shadow
from ...units import format_duration
from . import rules
from .registers import DUTIES, REGISTERS

_LIMITED = [
    (joined, *REGISTERS.addresses_of(joined))
    for joined in REGISTERS.joined.values()
    if joined.illegal
]
_LOW_DUTY_BYTES = np.isin(np.arange(REGISTERS.size), np.arange(DUTIES.start, DUTIES.stop, 2))


def twelve_bits(words: Words) -> Words:
    """Join pairs of a low and a high register. The result is -1 where either is unknown."""
    low, high = words[::2], words[1::2]
    codes: Words = np.maximum(high << 8 | low, -1)
    return codes


def lone_halves(block: Block) -> list[tuple[Joined, int, int]]:
    """Values of which a block has one byte: with that byte's address, and the other's."""
    lone = []
    for address, other in (block.address, block.address - 1), (block.stop - 1, block.stop):
        joined = REGISTERS.joined_at(address)
        if joined and joined is REGISTERS.joined_at(other):
            lone.append((joined, address, other))
    return lone


@dataclass(eq=False)
class _Half:
    """A byte written alone. The other may follow."""

    address: int
    block: Block
    awaits_latch: bool
    out_of_range: Finding | None


class Halves:
    def __init__(self, context: ModelContext, shadow: Shadow) -> None:
        self._context, self._shadow = context, shadow
        self._open: dict[str, _Half] = {}

    def check(self, block: Block, changed: Words, period: float | None, timed: bool) -> None:
        """Judge a write that the shadow has taken, and whose `changed` bits it returned.

        Two bytes are one update if they come within a quarter of VSYNC's `period`. `timed` says
        that the moments at which the block's registers are latched are known.
        """
        out_of_range = self._out_of_range(block)
        lone = {joined.name: (joined, address) for joined, address, _ in lone_halves(block)}
        for name in [name for name in self._open if name not in lone]:
            if block.address <= self._open[name].address < block.stop:
                self._close(name)
        for name, (joined, address) in lone.items():
            changes = timed and bool(changed[address - block.address])
            first = self._open.get(name)
            if first and first.address != address:
                # The value between the two bytes was never meant, so it is not judged.
                del self._open[name]
                gap = block.frame.end - first.block.frame.end
                close = gap <= (period or rules.SHORTEST_VSYNC_PERIOD) / 4
                if close and changes and first.awaits_latch and self._latched(first.address):
                    self._context.emit(self._torn(joined, first, block))
                continue
            self._close(name)
            awaits_latch = changes and bool(self._shadow.pending(REGISTERS.region(address, 1))[0])
            half = _Half(address, block, awaits_latch, out_of_range.pop(name, None))
            patience = (period or rules.LONGEST_VSYNC_PERIOD) / 4
            self._await_other(name, half, block.frame.end + patience)
        self._report(list(out_of_range.values()))

    def all_whole(self, writes: Accesses) -> bool:
        """Whether `check` would pass over a run: it writes only duties, each in one frame."""
        (lows, highs), frames = (writes.addresses[::2], writes.addresses[1::2]), writes.frames
        if self._open or len(lows) != len(highs):
            return False
        paired = (frames[::2] == frames[1::2]) & (highs == lows + 1)
        return bool((paired & _LOW_DUTY_BYTES[lows]).all())

    def flush(self) -> None:
        """Judge the bytes that still wait for their partners, since none will follow."""
        for name in list(self._open):
            self._close(name)

    def finish(self) -> None:
        """The capture ends, perhaps between two bytes. Only what no second byte can mend counts."""
        for name, half in self._open.items():
            joined = REGISTERS.joined[name]
            high = half.block.word_at(half.address) or 0
            beyond_mending = half.address == max(REGISTERS.addresses_of(joined)) and all(
                high << 8 | low in joined.illegal for low in (0x00, 0xFF)
            )
            if beyond_mending:
                self._context.report(half.out_of_range)

    def _await_other(self, name: str, half: _Half, until: float) -> None:
        def expire(time: float) -> None:
            if self._open.get(name) is half:
                self._close(name)

        self._open[name] = half
        self._context.alarm(until, expire)

    def _close(self, name: str) -> None:
        if half := self._open.pop(name, None):
            self._context.report(half.out_of_range)

    def _latched(self, address: int) -> bool:
        return not self._shadow.waiting(REGISTERS.region(address, 1))[0]

    def _out_of_range(self, block: Block) -> dict[str, Finding]:
        found = {}
        for joined, low, high in _LIMITED:
            if block.address <= high and low < block.stop:
                low_byte, high_bits = self._shadow.written_words(slice(low, high + 1)).tolist()
                # With the low byte unknown, the high bits alone may still be too much.
                lows = (0x00, 0xFF) if low_byte < 0 else (low_byte,)
                codes = [high_bits << 8 | byte for byte in lows]
                if high_bits >= 0 and all(code in joined.illegal for code in codes):
                    shown = f"{'at least ' if low_byte < 0 else ''}0x{codes[0]:03X}"
                    found[joined.name] = finding(
                        shared.VALUE_OUT_OF_RANGE,
                        (block.frame.time, block.frame.end),
                        f"{joined.name} is set to {shown}; {joined.limits}.",
                        device=1,
                        register=REGISTERS.name_at(max(low, block.address)),
                        subject=joined.family,
                    )
        return found

    def _report(self, found: list[Finding]) -> None:
        """Report the first finding of each family, since its members share one mistake."""
        self._context.report(*{each.subject: each for each in reversed(found)}.values())

    def _torn(self, joined: Joined, first: _Half, second: Block) -> Finding:
        mixed = REGISTERS.whole(joined, first.block.word_at)
        meant = REGISTERS.whole(joined, second.word_at)
        message = (
            f"The bytes of {joined.name} are written "
            f"{format_duration(second.frame.end - first.block.frame.end)} apart, and the chip "
            "latches between them"
        )
        if mixed is not None and meant is not None:
            message += f": it takes {joined.describe(mixed)} on the way to {joined.describe(meant)}"
        return finding(
            rules.TORN_UPDATE,
            (first.block.frame.time, second.frame.end),
            f"{message}.",
            device=1,
            register=REGISTERS.name_at(first.address),
            subject=joined.family,
        )
