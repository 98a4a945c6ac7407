"""Which level of the direction bit means read is an assumption, so the traffic is held to it."""

import numpy as np

from ...buses.clocked import Flags, FrameBatch
from ...engine.framing import about_frame
from ...model import options
from ...model.events import Block, Finding
from ...signals.frame import Frame
from . import rules
from .registers import REGISTERS, STATUS

READ_BIT = options.choice(
    "read_bit",
    "Bit 7 of a read's first byte (the frame layout is assumed)",
    {"1": 1, "0": 0},
)

_IDLE = frozenset((0x00, 0xFF))


class DirectionCheck:
    def __init__(self, read_bit: int) -> None:
        self._read_bit = read_bit
        self._confirmed = self._contradicted = False
        self._sent_in_reads: set[int] = set()

    @property
    def distrusted(self) -> bool:
        """Whether all the evidence so far is against the setting."""
        return self._contradicted and not self._confirmed

    def weigh(self, block: Block) -> Finding | None:
        """Returns a finding for the first frame that contradicts the setting."""
        frame = block.frame
        if REGISTERS.at(block.address) is None:
            return None
        sent = set(frame.data[1:])
        answered = not _IDLE.issuperset(frame.reply_bytes(1, len(frame.data)) or b"")
        # Nobody writes to the status registers, so DI holds only filler there.
        status = STATUS.start <= block.address < STATUS.stop
        if block.op == "write":
            if answered and len(sent) == 1:
                return self._contradict(frame, "DO answers a write")
            self._confirmed |= not (answered or status or sent <= _IDLE)
        elif answered:
            self._confirmed = True
        elif not (self._confirmed or status):
            # Filler is one byte over and over, or the command again.
            self._sent_in_reads |= sent - {frame.data[0]}
            if len(self._sent_in_reads) > 1 and not self._sent_in_reads <= _IDLE:
                return self._contradict(frame, "Only reads carry data on DI")
        return None

    def admits(self, batch: FrameBatch, run: slice) -> Flags | bool:
        """The frames that `weigh` would pass over, if the setting is confirmed and uncontested."""
        if not self._confirmed or self._contradicted or batch.reply is None:
            return self._confirmed
        # Only a write whose bytes are all equal may be a read with filler.
        firsts, stops = batch.offsets[run], batch.offsets[1:][run]
        data, reply = batch.data, batch.reply[firsts[0] : stops[-1]]
        alike = (data[firsts] >> 7 != self._read_bit) & (
            data[stops - 1] == data.take(firsts + 1, mode="clip")
        )
        answers = firsts[0] + np.flatnonzero((reply != 0x00) & (reply != 0xFF))
        admitted: Flags = ~alike | (answers.searchsorted(stops) == answers.searchsorted(firsts + 1))
        return admitted

    def _contradict(self, frame: Frame, evidence: str) -> Finding | None:
        if self._contradicted:
            return None
        self._contradicted = True
        message = (
            f"{evidence}, so reads and writes may be swapped. The direction bit is an assumption; "
            f"try read_bit={1 - self._read_bit}."
        )
        return about_frame(rules.READ_BIT_SUSPECT, frame, message)
