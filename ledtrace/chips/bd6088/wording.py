"""How a message to the BD6088 is described, and the traffic that goes past it."""

from collections import Counter
from collections.abc import Iterator

from ...buses.i2c import BYTE_CLOCKS, Message
from ...engine.framing import access_texts
from ...model.events import Label, Transfer
from ...units import plural
from .burst import Burst
from .grammar import ADDRESS
from .registers import REGISTERS

_ADDRESSES_LISTED = 6


def describe(message: Message, burst: Burst) -> Transfer:
    return Transfer(message.frame, _texts(message, burst), tuple(_labels(message, burst)))


def describe_others(others: Counter[int]) -> str:
    """The messages to other addresses, given how many each has had."""
    names = [f"0x{address:02X}" for address in sorted(others)]
    listed = ", ".join(names) if len(names) <= _ADDRESSES_LISTED else plural(len(names), "address")
    return f"{plural(others.total(), 'message')} to {listed}"


def _texts(message: Message, burst: Burst) -> tuple[str, ...]:
    if message.acks[:1] == [False]:
        return f"{burst.op.capitalize()}, not acknowledged", "NACK", "!"
    if not message.data:
        return "Address only", "Probe", "P"
    if burst.pointer is None:
        return f"Read {plural(burst.length, 'byte')} from an unknown register", "Read", "R"
    first = REGISTERS.name_at(burst.pointer)
    if not burst.length:
        return f"Point to {first}", "Point", "P"
    texts = access_texts(REGISTERS, burst.op, burst.pointer, burst.length)
    if burst.pointer < REGISTERS.size < burst.pointer + burst.length:
        last = REGISTERS.name_at((burst.pointer + burst.length - 1) % REGISTERS.size)
        return f"{burst.op.capitalize()} {first}, wrapping round to {last}", *texts[1:]
    return texts


def _labels(message: Message, burst: Burst) -> Iterator[Label]:
    for index, value in enumerate(message.frame.data):
        bit, shown = index * BYTE_CLOCKS, REGISTERS.hex(value)
        if index == 0:
            address, letter = f"0x{ADDRESS:02X}", burst.op[0].upper()
            yield Label(bit, 8, (f"Address {address}, {burst.op}", f"{address} {letter}", letter))
        elif index == 1 and not message.read:
            yield Label(bit, 8, (f"Register {shown}", shown))
        elif message.read and (burst.pointer is None or index > burst.length):
            yield Label(bit, 8, (f"Data {shown}", shown))
        if index < len(message.acks):
            yield Label(bit + 8, 1, ("ACK", "A") if message.acks[index] else ("NACK", "N"))
