"""Works out how long the chain is, from the option, the delay of SDO and the broadcasts."""

from dataclasses import dataclass

import numpy as np

from ...model.events import Block, Words
from .grammar import MAX_DEVICES, WORD_BITS

IDLE_WORDS = (0x0000, 0xFFFF)
"""What a line at rest gives, and what controllers send as dummies."""
_UNMISTAKABLE_BLOCK = 24
"""A controller may send spare dummies, but hardly enough to pass for a block this long."""


@dataclass
class Chain:
    """What the frames so far have shown of the chain."""

    length: int = 1
    """Until it is `settled`, only the highest device seen."""
    given: bool = False
    """The user has set the length."""
    settled: bool = False
    """The length is given, or SDO or a broadcast has shown it."""
    delay: int | None = None
    """The words by which SDO has been seen to follow SDI."""
    ahead: int | None = None
    """How many devices there are ahead of the SDI probe."""
    fed: int = 0
    """The most devices that the firmware has fed since SDO showed its delay."""
    short_feed: int | None = None
    """The devices for which the last frame that was too short would have been right."""
    broadcast_dummies: int | None = None
    """Of the latest same-data broadcast, while the length is not settled."""

    @property
    def certain(self) -> bool:
        """Whether no later broadcast can show more devices."""
        return self.given or self.delay is not None

    @property
    def possible(self) -> int:
        """The most devices that there may be."""
        return self.length if self.certain else MAX_DEVICES

    def copy(self) -> "Chain":
        return Chain(**vars(self))

    def reaching(self, block: Block, device: int) -> int:
        """How many of a write's words get to `device`. Each device delays them by a word."""
        sent = (block.frame.bits - block.first_bit) // WORD_BITS + (self.ahead or 0)
        return max(0, min(block.count, sent - (device - 1)))

    def learn_from_echo(self, delay: int) -> None:
        if not self.given:
            self.length, self.settled = min(delay, MAX_DEVICES), True
        self.delay = delay

    def learn_from_address(self, device: int) -> None:
        if not self.settled:
            self.length = max(self.length, device)

    def learn_from_blocks(self, payload: Words, count: int) -> None:
        """Take the length from all that follows the header of a different-data broadcast."""
        least = max(1, -(-data_words(payload) // count))
        sent = len(payload) + (self.ahead or 0)
        most = (sent + 1) // (count + 1)
        if self.settled:
            length = max(self.length, least)
        elif least <= most and (blocks := self._count_blocks(sent, count, least, most)):
            length, self.settled = blocks, True
        else:
            # The highest address is only a guess, and must not make this frame look short.
            length = max(least, min(self.length, most))
        self.length = min(length, MAX_DEVICES)

    def _count_blocks(self, sent: int, count: int, least: int, most: int) -> int | None:
        """How many blocks of `count` there are in the words `sent` after a header, if it shows."""
        if self.broadcast_dummies is not None:
            # A controller pads both kinds of broadcast alike.
            blocks, rest = divmod(sent - self.broadcast_dummies, count)
            if not rest and least <= blocks <= most:
                return blocks
        return most if least == most or count >= _UNMISTAKABLE_BLOCK else None


def data_words(words: Words) -> int:
    """How many words there are up to the last that is not idle. Zeros look like dummies."""
    telling = np.flatnonzero((words != IDLE_WORDS[0]) & (words != IDLE_WORDS[1]))
    return telling.item(-1) + 1 if len(telling) else 0
