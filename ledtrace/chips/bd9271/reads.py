"""Whether an answer on DO can be believed, and the values that it is held against."""

import numpy as np

from ...buses.clocked import Flags
from ...engine.access_rules import covered
from ...model import rules
from ...model.events import Block, Finding, finding
from ...model.shadow import Addresses, Shadow
from .registers import REGISTERS, STATUS

_RESETS = np.array([-1 if register.reset is None else register.reset for register in REGISTERS])
_WITHOUT_PULSE = bytes(byte for byte in range(256) if ((byte ^ byte >> 1) & 0x7F).bit_count() < 2)


class Reads:
    def __init__(self, shadow: Shadow) -> None:
        self._shadow = shadow
        self._assumed = np.zeros(REGISTERS.size, np.bool_)
        """Registers whose value rests on an assumption about DVDD, so no read can be wrong."""
        self._ever_high = False
        self._noisy_commands = 0
        """The command bytes in which DO has pulsed, before there was anything to answer."""

    def assume(self, addresses: Addresses, assumed: bool = True) -> None:
        self._assumed[addresses] = assumed

    def listen(self, reply: bytes, in_commands: bytes) -> None:
        """Take the bytes on DO of some frames, and those of them beside a command byte."""
        self._ever_high = self._ever_high or any(reply)
        self._noisy_commands += len(in_commands.translate(None, _WITHOUT_PULSE))

    def unanswered(self, block: Block, faults: bool, fault_pin_low: bool | None) -> Finding | None:
        """The finding for a read whose answer is only the level of a DO that nothing drives.

        `faults` says that the answer shows some, which ERR_DET must then show too.
        """
        frame, (region, values) = block.frame, covered(REGISTERS, block)
        # A register that reads its reset value may have been reset, even if DO looks dead.
        wrong = self._differs(block) & ~self._assumed[region.addresses]
        wrong &= values != _RESETS[region.addresses]
        contrary = wrong.any() or (values & ~region.readable).any()
        floats = self._noisy_commands > 1 and (contrary or (faults and not fault_pin_low))
        if values.min() == 0xFF:
            unbacked = frame.reply_never_low if fault_pin_low is None else not fault_pin_low
            odd = contrary or (faults and unbacked)
            dead = (frame.reply_held_high and odd) or _impossible(block)
        else:
            dead = not self._ever_high and wrong.any()
        if not (dead or floats):
            return None
        how = f"stays {'high' if values[0] else 'low'}"
        how = "floats, and moves during the commands too" if floats else how
        message = (
            f"The chip does not answer a read of {REGISTERS.name_at(block.address)}: DO {how}."
        )
        span = frame.time, frame.end
        return finding(rules.READBACK_MISMATCH, span, message, device=1, symptom="no-response")

    def drop_wrong_assumptions(self, block: Block) -> None:
        """Forget all assumed values if an answer contradicts one of them."""
        addresses = slice(block.address, block.stop)
        if (self._differs(block) & self._assumed[addresses]).any():
            self._shadow.forget(np.flatnonzero(self._assumed))
        self.assume(addresses, False)

    def _differs(self, block: Block) -> Flags:
        region, values = covered(REGISTERS, block)
        held = self._shadow.written_words(region.addresses)
        differs: Flags = (held >= 0) & (held != values & region.readable) & (region.writable != 0)
        return differs


def _impossible(block: Block) -> bool:
    """Whether a read has LEDs open and shorted at once."""
    opens = range(STATUS.start, STATUS.start + 2)
    return any((block.word_at(at) or 0) & (block.word_at(at + 2) or 0) for at in opens)
