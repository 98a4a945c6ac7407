"""How a chain's frame is described, as a whole and word by word."""

from collections.abc import Iterator, Sequence

from ...model.events import Label
from ...units import plural
from .words import WordFormat, WordKind

NO_OPERATION = "No operation", "NOP", "·"


def frame_texts(held: Sequence[int | None], form: WordFormat) -> tuple[str, ...]:
    """Texts from long to short for the words that the devices execute, the farthest first."""
    busy = {}
    for device, word in enumerate(reversed(held), 1):
        if word is None:
            return "Short frame; the devices execute unknown bits", "Short frame", "!"
        if not form.is_filler(word):
            busy[device] = form.instruction(word >> form.data_bits).texts
    if not busy:
        return NO_OPERATION
    if len(set(busy.values())) > 1:
        each = "; ".join(f"device {device}: {texts[0]}" for device, texts in busy.items())
        return each.replace("d", "D", 1), f"{len(busy)} commands", f"×{len(busy)}"
    texts = next(iter(busy.values()))
    if len(held) == 1:
        return texts
    numbers = f"device{'s' * (len(busy) > 1)} {', '.join(map(str, busy))}"
    return f"{texts[0]}, {'all devices' if len(busy) == len(held) else numbers}", *texts


def frame_labels(held: Sequence[int | None], bits: int, form: WordFormat) -> Iterator[Label]:
    """The grammar's labels for each word of a frame of `bits`, named after its device."""
    count = min(len(held), bits // form.bits)
    if spare := bits - form.bits * count:
        yield Label(0, spare, (f"{plural(spare, 'bit')} of no executed word", "Spare", "·"))
    for device in range(count, 0, -1):
        code, first_bit = (held[-device] or 0) >> form.data_bits, bits - form.bits * device
        kind = form.instruction(code).kind
        if kind is WordKind.FILLER:
            yield Label(first_bit, form.bits, (f"Filler for device {device}", "Filler", "·"))
        elif kind is not WordKind.COMMAND:  # a command's own event covers its word
            for offset, width, texts in form.layout(code).labels:
                yield Label(first_bit + offset, width, (f"Device {device}: {texts[0]}", *texts))
