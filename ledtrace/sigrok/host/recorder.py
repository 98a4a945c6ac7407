"""Records the pins at every edge, and decides when the engine gets the records."""

import struct
from functools import lru_cache

from . import protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from sigrokdecode import Decoder

    from .relay import Relay

    Pattern = Sequence[tuple[int, int]]
    Wait = Callable[[Sequence[dict[int | str, int | str]]], Sequence[int]]

UNASSIGNED = 255
"""The level of a pin without a channel. `has_channel()` would tell too, but can abort the host."""

_SHORTEST_NAP, _LONGEST_NAP = 64, 1 << 16
"""In samples. Waking while the pins are idle shows how far the capture goes."""
_BUFFER_RECORDS = 1 << 14
_OPENING_RECORDS, _RECORDS_AN_EXCHANGE = 50000, 500
"""How long the decoder goes in step with the engine, and what each step counts as."""


class Recorder:
    """Loops over `wait()`, until the host ends the recording with an exception from it.

    Levels are copied to bytes at once: DSView refills one tuple, and fails if that is still held.
    """

    def __init__(self, decoder: "Decoder", wait: "Wait", relay: "Relay", levels: bytes) -> None:
        self._decoder, self._wait, self._relay, self._levels = decoder, wait, relay, levels
        self._last_edge = decoder.samplenum
        self._nap = {"skip": _SHORTEST_NAP}  # type: dict[int | str, int | str]
        self._conditions = [self._nap]
        self._conditions += [{pin: "e"} for pin, level in enumerate(levels) if level != UNASSIGNED]
        self._pack = struct.Struct("<Q{}s".format(len(levels))).pack
        relay.records.append(self._pack(decoder.samplenum, levels))

    def go_in_step(self, closing: "Sequence[tuple[Pattern, Pattern]]", lag: int) -> None:
        """For a while, annotate `lag` samples after each closing edge.

        So a short capture is whole at once, and so is each segment from an oscilloscope, after
        which PulseView goes on without a pause.
        """

        @lru_cache(maxsize=None)
        def closes(before: bytes, after: bytes) -> bool:
            return any(_shows(before, old) and _shows(after, new) for old, new in closing)

        decoder, due, budget = self._decoder, None, _OPENING_RECORDS
        while budget > 0:
            before, self._levels = self._levels, bytes(self._wait(self._conditions))
            now, budget = decoder.samplenum, budget - 1
            self._relay.records.append(self._pack(now, self._levels))
            if self._levels != before:
                self._last_edge = now
                if closes(before, self._levels):
                    due = now + lag
            if due is not None and due <= now:
                due, budget = None, budget - _RECORDS_AN_EXCHANGE
                self._relay.exchange(protocol.MORE)
            self._nap["skip"] = _nap(now - self._last_edge) if due is None else due - now

    def run_ahead(self) -> None:
        """Hand over full buffers only. This loop decides the decoder's speed."""
        decoder, relay, nap, pack = self._decoder, self._relay, self._nap, self._pack
        wait, conditions, record = self._wait, self._conditions, relay.records.append
        levels, last_edge = self._levels, self._last_edge
        while True:
            for _ in range(_BUFFER_RECORDS):
                before, levels = levels, bytes(wait(conditions))
                now = decoder.samplenum
                record(pack(now, levels))
                if levels == before:
                    nap["skip"] = _nap(now - last_edge)
                else:
                    nap["skip"], last_edge = _SHORTEST_NAP, now
            relay.hand_over()


def _nap(idle: int) -> int:
    return min(_SHORTEST_NAP + idle // 16, _LONGEST_NAP)


def _shows(levels: bytes, pattern: "Pattern") -> bool:
    return all(levels[pin] == level for pin, level in pattern)
