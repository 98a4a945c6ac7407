"""Compares SDO with SDI. A sound chain repeats SDI after one word of zeros for each device."""

from typing import NamedTuple

from ...model import rules
from ...model.events import Finding, Span, finding
from ...units import plural
from .grammar import WORD_BYTES, Parsed


class Echo(NamedTuple):
    """The whole words of one frame on both lines. `sent` begins with the header."""

    sent: bytes
    reply: bytes
    parsed: Parsed

    def delay(self) -> int | None:
        """After how many words of zeros the header comes back, if it does."""
        delay = leading_zeros(self.reply)
        returned = self.reply[WORD_BYTES * delay : WORD_BYTES * (delay + self.parsed.header_words)]
        return delay if returned and self.sent.startswith(returned) else None

    def expected(self, delay: int) -> bytes:
        """What a chain of `delay` devices would give, if its answer to a read is that on SDO."""
        expected = bytes(WORD_BYTES * delay) + self.sent
        if self.parsed.op == "read":
            start = WORD_BYTES * (delay + self.parsed.header_words)
            stop = start + WORD_BYTES * self.parsed.count
            expected = expected[:start] + self.reply[start:stop] + expected[stop:]
        return expected[: len(self.reply)]

    def fault(self, delay: int, last_device: int, span: Span) -> Finding | None:
        """The finding for an SDO that is not what a chain of `delay` devices would give."""
        reply, symptom, device = self.reply, "cascade-corrupt", None
        if (expected := self.expected(delay)) == reply:
            return None
        if set(reply) in ({0x00}, {0xFF}):
            # All that is sure is that the last device that should answer does not.
            symptom, device = "no-response", last_device
            message = f"SDO stays {'high' if reply[0] else 'low'} all through the frame."
        elif (shown := self.delay()) is not None and shown != delay:
            message = f"SDO follows SDI by {plural(shown, 'word')}, not {delay}."
        else:
            word = next(i for i, byte in enumerate(reply) if byte != expected[i]) // WORD_BYTES
            got, sent = (line[WORD_BYTES * word :][:WORD_BYTES].hex() for line in (reply, expected))
            message = f"Word {word + 1} of SDO is 0x{got.upper()}; 0x{sent.upper()} was sent."
        return finding(
            rules.CASCADE_ECHO, span, message, device=device, subject=symptom, symptom=symptom
        )


def leading_zeros(line: bytes) -> int:
    """How many words of zeros a line begins with."""
    return (len(line) - len(line.lstrip(b"\0"))) // WORD_BYTES
