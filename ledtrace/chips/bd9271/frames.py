"""A BD9271 frame as an access: its block, its description, and whether it is whole."""

import numpy as np

from ...engine.framing import about_frame, access_texts
from ...model import rules
from ...model.events import Block, Finding, Label, Transfer
from ...signals.frame import Frame
from ...units import plural
from .grammar import Header
from .registers import REGISTERS


def block_of(frame: Frame, header: Header) -> Block:
    data = frame.data[1:] if header.op == "write" else frame.reply_bytes(1, len(frame.data))
    values = None if data is None else np.frombuffer(data, np.uint8).astype(np.int64)
    return Block(1, header.op, header.address, len(frame.data) - 1, values, frame, 8, 8)


def describe(frame: Frame, header: Header | None) -> Transfer:
    if frame.undefined_from is not None:
        return Transfer(frame, ("Undefined levels; registers become unknown", "Undefined", "x"))
    if header is None:
        return Transfer(frame, ("Illegal frame", "Illegal", "!"))
    verb, address = header.op.capitalize(), REGISTERS.hex_address(header.address)
    command = Label(0, 8, (f"{verb} at {address}", f"{verb[0]} {address}", verb[0]))
    texts = access_texts(REGISTERS, header.op, header.address, len(frame.data) - 1)
    return Transfer(frame, texts, (command,))


def incomplete(frame: Frame) -> Finding | None:
    if frame.bits % 8:
        message = f"The frame ends inside a byte, after {plural(frame.bits, 'bit')}."
    elif len(frame.data) < 2:
        message = "The frame has a command byte and no data."
    else:
        return None
    return about_frame(rules.FRAME_INCOMPLETE, frame, message)


def starts_whole(frame: Frame, clock_was_high: bool) -> bool:
    """Whether a frame that is open at the first sample has surely lost no clock.

    Almost any byte is a legal command, so the tail of a burst passes for a frame. Only timing
    tells them apart: the clock must rest for longer before the first bit than between any two.
    """
    gaps = np.diff(frame.clocks)
    longest_rest = gaps.max() - 0.4 * gaps.min()
    return not clock_was_high and bool(frame.clocks[0] - frame.time > longest_rest)
