"""Edits of I2C messages: their address, their bit order, their bounds and their data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...buses.i2c import BYTE_CLOCKS
from .. import weights
from .bit_edits import CHECK_LENGTH
from .edit import Edit
from .frames import Frames
from .wires import Wires

ADDRESS_BITS, ACKNOWLEDGE = 7, 8
_ADDRESSES_OF_A_SCAN = 8


def shifted_address(wires: Wires) -> Iterator[Edit]:
    """Send to the chip the I2C messages for its address shifted by a bit, which nothing answers."""
    frames = wires.frames.only(wires.frames.sizes >= BYTE_CLOCKS)
    addresses = frames.values(frames.starts, ADDRESS_BITS)
    answered = frames.bits[frames.starts + ACKNOWLEDGE] == 0
    unanswered = set(addresses.tolist()) - set(addresses[answered].tolist())
    if frames.writes.any() or len(unanswered) >= _ADDRESSES_OF_A_SCAN:
        return
    for own in wires.chip.bus_addresses:
        for wrong, given, right, api in (
            (own << 1 & 0x7F, own << 1, own, "a 7-bit"),
            (own >> 1, own, own << 1, "an 8-bit"),
        ):
            if wrong in unanswered:
                yield Edit(
                    _answered_at(frames.only(addresses == wrong), own),
                    "wrong-address",
                    f"The controller calls 0x{wrong:02X}, where nothing answers: 0x{given:02X} "
                    f"was given to an API that takes {api} address.",
                    f"Sent to 0x{own:02X}",
                    f"Give it 0x{right:02X}.",
                    cost=weights.VISIBLE_MISTAKE,
                )


def _answered_at(messages: Frames, address: int) -> Frames:
    """Return the messages with that address, and with every byte acknowledged."""
    bits = messages.bits * (messages.places % BYTE_CLOCKS != ACKNOWLEDGE)
    bits[messages.starts[:, None] + np.arange(ADDRESS_BITS)] = np.unpackbits(np.uint8(address))[1:]
    return replace(messages, bits=bits)


def lsb_first_messages(wires: Wires) -> Iterator[Edit]:
    """Reverse every byte on I2C, the address too."""
    frames = wires.frames
    place = frames.places % BYTE_CLOCKS
    whole = (place <= ADDRESS_BITS) & (frames.left >= ADDRESS_BITS - place)
    bits = frames.bits[np.arange(len(place)) + np.where(whole, ADDRESS_BITS - 2 * place, 0)]
    claim = "The controller sends each byte LSB first."
    yield Edit(replace(frames, bits=bits), "bit-order", claim, "Read LSB first", "Send MSB first.")


def joined_messages(wires: Wires) -> Iterator[Edit]:
    """Join each I2C write that holds only a register address with the write after it."""
    frames = wires.frames
    same_address = np.diff(frames.values(frames.starts)) == 0
    bare = (frames.writes & (frames.sizes == 2 * BYTE_CLOCKS))[:-1] & same_address
    # One byte of data looks like a register address too, and the piece may start with it.
    for skipped in 0, 1:
        joined = bare.copy()
        joined[np.flatnonzero(bare)[:skipped]] = False
        for index in np.flatnonzero(joined[:-1]).tolist():
            joined[index + 1] &= not joined[index]
        if joined.any():
            seconds = frames.for_each_bit(
                np.insert(joined, 0, False) & (frames.sizes > BYTE_CLOCKS)
            )
            yield Edit(
                frames.without(seconds.astype(bool) & (frames.places < BYTE_CLOCKS)).joined(joined),
                "frame-split",
                "A START parts the register address from its data, as it should only in a read.",
                "As one message",
                "Send the register address and the data from one buffer, in one write.",
                frame_cost=weights.REGULAR_BYTE,
            )


def supplied_data(wires: Wires) -> Iterator[Edit]:
    """Give each write a byte, if none has data. Otherwise a message may end after any byte."""
    # Ahead of a read, a write rightly has only the register's address.
    reads = wires.frames.values(wires.frames.starts) & 1 == 1
    frames = wires.frames.only(wires.frames.writes & ~np.append(reads[1:], False))
    if len(frames) and (frames.sizes <= 2 * BYTE_CLOCKS).all():
        longer = frames.extended(np.zeros((len(frames), BYTE_CLOCKS), np.uint8), at_start=False)
        claim, reading = "Each write lacks its data.", "With a byte supplied"
        edit = Edit(longer, "missing-bytes", claim, reading, CHECK_LENGTH)
        yield edit._replace(frame_cost=weights.REGULAR_BYTE)
