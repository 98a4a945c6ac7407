"""What one message to the BD6088 reads or writes, and what is wrong with its form."""

from typing import NamedTuple

import numpy as np

from ...buses.i2c import BYTE_CLOCKS, Message
from ...engine.framing import about_frame
from ...model import rules as shared
from ...model.events import Block, Finding, Op, finding
from ...signals.frame import Frame
from ...units import format_duration, plural
from . import rules
from .grammar import ADDRESS, laps, parse_header
from .registers import REGISTERS

_STUCK_AFTER_CLOCKS = 20


class Burst(NamedTuple):
    frame: Frame
    op: Op
    pointer: int | None
    """Where it starts; None if that is unknown, or if a write ends after the address."""
    length: int
    """Its data bytes."""
    blocks: list[Block]
    """A new one starts where the pointer wraps. Those that the chip refuses are `dropped`."""
    fault: Finding | None


def read_burst(message: Message, pointer: int | None) -> Burst:
    """`pointer` is where the previous access left off."""
    frame, acks = message.frame, message.acks
    header = parse_header(frame.data[:2])
    acked = acks.index(False) if False in acks else len(acks)
    op: Op
    if header.read:
        # The controller's NACK ends a read, and the chip ignores any clocks after it.
        op, first, data = "read", 1, message.data[: acked or None]
        taken = len(data) if acked else 0
    else:
        op, first, data, pointer = "write", 2, message.data[1:], header.pointer
        taken = acked - first
    blocks = []
    if pointer is not None:
        values = np.frombuffer(data, np.uint8).astype(np.int64)
        unmapped = "there is no such register" if pointer >= REGISTERS.size else None
        for address, offset, count in laps(pointer, len(data)):
            part = None if header.read and not acked else values[offset : offset + count]
            bit = (first + offset) * BYTE_CLOCKS
            block = Block(1, op, address, count, part, frame, bit, BYTE_CLOCKS, unmapped, gap=1)
            blocks += block.split(max(0, taken - offset), "the chip does not acknowledge")
    return Burst(frame, op, pointer, len(data), blocks, _fault(message, acked))


def _fault(message: Message, acked: int) -> Finding | None:
    frame, stray = message.frame, message.frame.bits % BYTE_CLOCKS
    if acked < len(message.acks):
        return None if message.read and acked else _nack(frame, acked)
    if stray and not frame.cut_end:
        text = f"A START or STOP comes {plural(stray, 'bit')} into a byte."
        return about_frame(shared.FRAME_INCOMPLETE, frame, text)
    if not (message.read and message.data):
        return None
    text = "The controller acknowledges the last byte that it reads"
    if not frame.cut_end:
        return about_frame(rules.LAST_READ_ACKED, frame, f"{text}.")
    # SCL has risen for a STOP, which cannot come while the chip sends the 0 of a next byte.
    waited, period = frame.end - frame.clocks[-1], np.diff(frame.clocks).mean()
    if stray == 1 and waited > _STUCK_AFTER_CLOCKS * period:
        text += f", and no STOP follows in the remaining {format_duration(waited)}."
        return about_frame(rules.LAST_READ_ACKED, frame, text)
    return None


def _nack(frame: Frame, index: int) -> Finding:
    what = (f"its address, 0x{ADDRESS:02X}", "the register address", "a data byte")[min(index, 2)]
    span, text = (frame.time, frame.end), f"The chip does not acknowledge {what}."
    return finding(rules.NACK, span, text, device=1, subject=what, symptom="no-response")
