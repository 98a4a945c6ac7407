"""How a BD94130 frame is described, as a whole and word by word."""

from collections.abc import Iterator

from ...engine.framing import access_texts
from ...model.events import Label, Transfer
from ...units import plural
from .chain import Routed
from .grammar import WORD_BITS, Header
from .registers import REGISTERS


def describe(routed: Routed) -> Transfer:
    header = routed.header
    if routed.frame.undefined_from is not None:
        return Transfer(
            routed.frame, ("Undefined levels; registers become unknown", "Undefined", "x")
        )
    if header is None and routed.fault:
        return Transfer(routed.frame, ("Illegal frame", "Illegal", "!"))
    if header is None:
        return Transfer(routed.frame, ("No header passes the probe", "Empty"))
    texts = access_texts(REGISTERS, header.op, header.address, header.count, _target(header)[0])
    return Transfer(routed.frame, texts, tuple(_labels(routed, header)))


def _target(header: Header) -> tuple[str, ...]:
    if not header.broadcast:
        return f"device {header.device}", f"dev {header.device}", f"#{header.device}"
    if header.different_data:
        return "all devices, different data", "all, each", "each"
    return "all devices, same data", "all, same", "all"


def _labels(routed: Routed, header: Header) -> Iterator[Label]:
    def label(word: int, words: int, *texts: str) -> Label:
        return Label(word * WORD_BITS, words * WORD_BITS, texts)

    first, address = routed.first, REGISTERS.hex_address(header.address)
    if first:
        yield label(0, first, f"Zeros from {plural(first, 'device')} ahead of the probe", "Zeros")
    target = _target(header)
    yield label(first, 1, f"To {target[0]}", *target[1:])
    if not header.single:
        yield label(first + 1, 1, f"NumOfData {header.count}", f"×{header.count}")
    verb, start = header.op.capitalize(), first + header.words
    yield label(start - 1, 1, f"{verb} at {address}", f"{verb[0]} {address}", verb[0])
    data_start = routed.blocks[0].first_bit // WORD_BITS if routed.blocks else len(routed.words)
    data_stop = data_start + sum(block.count for block in routed.blocks)
    for begin, stop in (start, data_start), (data_stop, len(routed.words)):
        if stop > begin:
            yield label(begin, stop - begin, plural(stop - begin, "dummy word"), "Dummy", "·")
