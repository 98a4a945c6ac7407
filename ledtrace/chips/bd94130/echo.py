"""Compares SDO with SDI. A sound chain repeats SDI after one word of zeros for each device."""

import numpy as np

from ...model import rules
from ...model.events import Finding, Words, finding
from ...signals.frame import Frame
from ...units import plural
from .grammar import IDLE_WORDS, Header, parse_words


class Echo:
    """What SDO carries during one frame. `sent` are SDI's words from the header on."""

    def __init__(self, frame: Frame, header: Header, sent: Words) -> None:
        self._frame, self._header, self._sent = frame, header, sent
        self._words = parse_words(frame.reply or b"")

    def delay(self) -> int | None:
        """After how many zeros the header comes back, if it does."""
        delay = int((self._words != 0).argmax())
        returned = self._words[delay : delay + self._header.words]
        return delay if np.array_equal(returned, self._sent[: len(returned)]) else None

    def first_wrong(self, delay: int) -> int | None:
        """The index of the first word that a chain of `delay` devices would not give."""
        header = self._header
        expected = np.concatenate((np.zeros(delay, np.int64), self._sent))[: len(self._words)]
        wrong = self._words != expected
        if header.op == "read":
            wrong[delay + header.words : delay + header.words + header.count] = False
        return int(wrong.argmax()) if wrong.any() else None

    def fault(self, delay: int, last_device: int) -> Finding | None:
        """The finding for an SDO that is not what a chain of `delay` devices would give."""
        if (word := self.first_wrong(delay)) is None:
            return None
        echo, symptom, device = self._words, "cascade-corrupt", None
        if echo.min() == echo.max() and echo[0] in IDLE_WORDS:
            # All that is sure is that the last device that should answer does not.
            symptom, device = "no-response", last_device
            message = f"SDO stays {'high' if echo[0] else 'low'} all through the frame."
        elif (shown := self.delay()) not in (None, delay):
            message = f"SDO follows SDI by {plural(shown or 0, 'word')}, not {delay}."
        else:
            sent = self._sent.item(word - delay) if word >= delay else 0
            message = f"Word {word + 1} of SDO is 0x{echo.item(word):04X}; 0x{sent:04X} was sent."
        span = self._frame.time, self._frame.end
        return finding(
            rules.CASCADE_ECHO, span, message, device=device, subject=symptom, symptom=symptom
        )
