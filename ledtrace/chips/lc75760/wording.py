"""How an LC75760 frame is described, as a whole and word by word."""

from collections.abc import Iterator, Sequence
from functools import cache

from ...model.events import Label, Transfer
from ...signals.frame import Frame
from ...units import plural
from .grammar import BYTE_BITS, WORD_BITS, Kind, parse_command
from .registers import COMMAND_NAMES, REGISTERS


def describe(frame: Frame, words: Sequence[int | None], bits: int, answers: bool) -> Transfer:
    """`words` are in the chain, farthest first, once it has taken the last `bits` of the frame."""
    codes = {
        len(words) - place: word >> BYTE_BITS
        for place, word in enumerate(words)
        if word is not None
    }
    return Transfer(frame, _texts(codes, len(words), answers), tuple(_labels(frame, codes, bits)))


def _texts(codes: dict[int, int], devices: int, answers: bool) -> tuple[str, ...]:
    busy = {device: code for device, code in sorted(codes.items()) if code}
    if len(codes) < devices:
        return "Short frame; the devices execute unknown bits", "Short frame", "!"
    if not busy:
        return ("Clock out the answer", "Answer", "A") if answers else ("No operation", "NOP", "·")
    if len(set(busy.values())) > 1:
        each = "; ".join(f"device {n}: {_meaning(code)[0]}" for n, code in busy.items())
        return each.replace("d", "D", 1), f"{len(busy)} commands", f"×{len(busy)}"
    meaning = _meaning(next(iter(busy.values())))
    if devices == 1:
        return meaning
    numbers = f"device{'s' * (len(busy) > 1)} {', '.join(map(str, busy))}"
    return f"{meaning[0]}, {'all devices' if len(busy) == devices else numbers}", *meaning


def _labels(frame: Frame, codes: dict[int, int], bits: int) -> Iterator[Label]:
    whole = [device for device in codes if WORD_BITS * device <= bits]
    if spare := frame.bits - WORD_BITS * len(whole):
        yield Label(0, spare, (f"{plural(spare, 'bit')} of no executed word", "Spare", "·"))
    for device in whole:
        code, first_bit = codes[device], frame.bits - WORD_BITS * device
        if not code:
            yield Label(first_bit, WORD_BITS, (f"Filler for device {device}", "Filler", "·"))
        elif parse_command(code).kind is not Kind.COMMAND:
            meaning = _meaning(code)
            texts = f"Device {device}: {meaning[0]}", meaning[0], f"{code:02X}"
            yield Label(first_bit, BYTE_BITS, texts)


@cache
def _meaning(code: int) -> tuple[str, ...]:
    kind, address = parse_command(code)
    name = REGISTERS.name_at(address)
    match kind:
        case Kind.WRITE:
            return f"Write {name}", "Write", "W"
        case Kind.READ:
            return f"Read {name}", "Read", "R"
        case Kind.READ_THROUGH_ERR:
            return f"Read {name} through ERR", "Read", "R"
        case Kind.COMMAND:
            return COMMAND_NAMES[code], "Command", "C"
        case _:
            return f"Unused command 0x{code:02X}", "Unused", "!"
