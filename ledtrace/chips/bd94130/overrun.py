"""Gives the account of a frame that VSYNC rises inside: which registers miss it, and their fate.

"PWM Duty Setting" says only that such a frame "is not reflected correctly".
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...engine.context import ModelContext
from ...engine.periods import name_late
from ...model.events import Block, Finding, Late, Revision, Words, finding
from ...signals.frame import Frame
from ...units import format_duration, format_time, plural
from . import rules
from .device import Bd94130Device
from .grammar import WORD_BITS
from .registers import REGISTERS, name_types, update_types

_DEFERRED = REGISTERS.everywhere.deferred


class Overruns:
    def __init__(self, context: ModelContext, present: Callable[[], list[Bd94130Device]]) -> None:
        self._context, self._present = context, present
        self._open: Finding | None = None
        """The last overrun, until the next VSYNC shows what has become of its late registers."""
        self._sent: list[Words] = []
        """The values of those registers, device by device."""
        self._undefined: dict[int, tuple[float, slice]] = {}
        """By device: the last VSYNC inside a write to it, and the addresses of that write."""

    def report(
        self, frame: Frame, blocks: Sequence[Block], vsync: float, ahead: int
    ) -> tuple[Late, ...]:
        """Take a frame that is stored, and return its late registers.

        `ahead` is the number of devices before the probe on SDI.
        """
        late = tuple(self._late(blocks, int(frame.clocks.searchsorted(vsync)) // WORD_BITS + ahead))
        self.settle(late)
        self._context.checker(rules.SETUP_FOR_VSYNC).one(frame.end, vsync)  # for its worst value
        for block in blocks:
            for device in self._reached(block):
                self._undefined[device] = vsync, slice(block.address, block.stop)
        message = f"VSYNC rises {format_duration(frame.end - vsync)} before the frame ends"
        if late:
            types = {each for part in late for each in update_types(part.addresses)} - {1}
            count = sum(np.count_nonzero(_DEFERRED[part.addresses]) for part in late)
            message += (
                f", and {plural(int(count), 'register')} of {name_types(types)} "
                f"miss{'es' if count == 1 else ''} it: "
                f"{name_late(late, REGISTERS, len(self._present()))}."
            )
        else:
            message += ": no register that needs it is late, but SCSB is low." if blocks else "."
        found = finding(
            rules.VSYNC_DURING_FRAME,
            (frame.time, frame.end),
            message,
            device=late[-1].device if late else None,
            subject=rules.SETUP_FOR_VSYNC.what,
            excess=frame.end - vsync,
        )
        if late:
            found = replace(found, register=REGISTERS.name_at(late[-1].addresses[0]), late=late)
            self._open, self._sent = found, [self._written(part) for part in late]
        self._context.emit(found)
        return late

    def settle(self, late_again: Sequence[Late] = ()) -> None:
        """Take the VSYNC after an overrun, and say whether its late registers are lost.

        `late_again` are written anew, but too late to replace anything before this VSYNC.
        """
        found, self._open = self._open, None
        if not found:
            return
        lost = count = 0
        for part, sent in zip(found.late, self._sent, strict=True):
            replaced = self._written(part) != sent
            for other in late_again:
                if other.device == part.device:
                    replaced &= ~np.isin(part.addresses, other.addresses)
            lost += int(np.count_nonzero(replaced))
            count += int(np.count_nonzero(_DEFERRED[part.addresses]))
        if not lost:
            fate = "That data takes effect a period late."
        elif lost == count:
            fate = "That data is lost, since the next refresh replaces it."
        else:
            fate = f"The next refresh replaces {lost:,}, which are lost; the rest is a period late."
        self._context.emit(Revision(replace(found, message=f"{found.message} {fate}")))

    def forget(self) -> None:
        """A reset comes before the next VSYNC."""
        self._open = None
        self._undefined.clear()

    def note(self, device: Bd94130Device) -> str | None:
        """Say why effective values are unknown, for as long as an overrun makes them so."""
        if device.number not in self._undefined:
            return None
        vsync, addresses = self._undefined[device.number]
        shadow = device.shadow
        if not (shadow.effective_words(addresses) < 0)[shadow.written_words(addresses) >= 0].any():
            return None
        return (
            f"VSYNC rose inside a frame, at {format_time(vsync)}. The datasheet does not say what "
            "it then latches, so all that the frame changed is unknown until a later VSYNC."
        )

    def _reached(self, block: Block) -> list[int]:
        """The devices that take a block as a write."""
        taken = block.op == "write" and not block.dropped
        return [d.number for d in self._present() if taken and block.device in (None, d.number)]

    def _late(self, blocks: Sequence[Block], words_sent: int) -> Iterator[Late]:
        """Yield what has not reached its device after so many words. Each delays it by one."""
        for block in blocks:
            for device in self._reached(block):
                arrived = max(0, words_sent - block.first_bit // WORD_BITS - (device - 1))
                first = block.address + arrived
                if len(waiting := np.flatnonzero(_DEFERRED[first : block.stop])):
                    addresses = range(first + waiting.item(0), first + waiting.item(-1) + 1)
                    yield Late(device, addresses, block.word_span(addresses[0] - block.address)[0])

    def _written(self, late: Late) -> Words:
        addresses = slice(late.addresses.start, late.addresses.stop)
        shadow = self._present()[late.device - 1].shadow
        return shadow.written_words(addresses) & _DEFERRED[addresses]
