"""Answers on DO, held against what the registers should contain."""

import numpy as np

from ...engine.access_rules import AccessRules, covered
from ...engine.bench import Bench
from ...model import rules
from ...model.events import Block, finding
from ...model.shadow import Shadow
from ...signals.frame import Frame
from .registers import REGISTERS, STATUS
from .status import Status

_RESETS = np.array([-1 if register.reset is None else register.reset for register in REGISTERS])


class Reads:
    def __init__(self, bench: Bench, access: AccessRules, shadow: Shadow) -> None:
        self._bench, self._access, self._shadow = bench, access, shadow
        self._assumed = np.zeros(REGISTERS.size, np.bool_)
        """Registers whose value rests on an assumption about DVDD, so no read can be wrong."""
        self._status = Status(shadow)
        self._seen_on_do: set[int] = set()

    def assume(self, addresses: slice, assumed: bool = True) -> None:
        self._assumed[addresses] = assumed

    def listen(self, frame: Frame) -> None:
        """Call with every frame, to learn whether DO ever moves."""
        if len(self._seen_on_do) < 2:
            self._seen_on_do.update(frame.reply_bytes(0, len(frame.data)) or b"")

    def follow(self, block: Block) -> None:
        region, values = covered(REGISTERS, block)
        held = self._shadow.written_words(region.addresses)
        differs = (held >= 0) & (held != values & region.readable) & (region.writable != 0)
        assumed = self._assumed[region.addresses]
        # A register that reads its reset value may have been reset, even if DO looks dead.
        inexplicable = differs & ~assumed & (values != _RESETS[region.addresses])
        if (self._stuck() and inexplicable.any()) or (_impossible(block) and values.min() == 0xFF):
            self._report_stuck(block)
            return
        if (differs & assumed).any():
            for address in np.flatnonzero(self._assumed).tolist():
                self._shadow.forget(slice(address, address + 1))
        self._access.follow_read(block, self._shadow, faults=False)
        self._bench.events += self._status.by_cause(self._access.faults(block))
        self.assume(region.addresses, False)

    def _stuck(self) -> bool:
        return self._seen_on_do in ({0x00}, {0xFF})

    def _report_stuck(self, block: Block) -> None:
        level = "high" if block.word_at(block.address) else "low"
        name = REGISTERS.name_at(block.address)
        message = f"The chip does not answer a read of {name}: DO stays {level}."
        span = block.frame.time, block.frame.end
        rule = rules.READBACK_MISMATCH
        self._bench.emit(finding(rule, span, message, device=1, symptom="no-response"))


def _impossible(block: Block) -> bool:
    """Whether a read has LEDs open and shorted at once."""
    opens = range(STATUS.start, STATUS.start + 2)
    return any((block.word_at(at) or 0) & (block.word_at(at + 2) or 0) for at in opens)
