"""Words the annotations of register accesses. Each has several texts, from long to short."""

from ..engine.chip import Chip
from ..model.events import Access, Block, Label
from ..model.registers import Register
from ..reports.text import update_text
from ..units import plural
from .placement import Texts


class AccessTexts:
    def __init__(self, chip: Chip) -> None:
        self._registers = chip.registers
        self._chained = chip.is_chained

    def on_device(self, device: int | None, text: str) -> str:
        """Put the device's number before a text, if the chip can be chained."""
        return f"Device {device}: {text}" if device and self._chained else text

    def access(self, access: Access) -> Texts:
        registers, verb = self._registers, access.op.capitalize()
        name = registers.name_at(access.address)
        address = f" ({registers.hex_address(access.address)})" if access.register else ""
        value = "?" if access.value is None else registers.hex(access.value)
        brief = f"{name} = {value}"
        wholes = [
            registers.joined[field].describe(code)
            for field, code in access.fields.items()
            if field in registers.joined
        ]
        told = "; ".join([f"{verb} {name}{address} = {value}", *wholes])
        told = self.on_device(access.device, told)
        if access.dropped:
            return f"{told}; dropped: {access.dropped}", f"{brief} dropped", "Dropped", "×"
        typed = f" (Type {access.update_type})" if access.update_type else ""
        if access.op == "write" and (when := _when(registers.at(access.address))):
            told = f"{told}; {when}"
        else:
            told += typed
        return told, "; ".join([f"{verb} {brief}{typed}", *wholes]), brief, name, verb[0]

    def fields(self, address: int, value: int) -> list[Label]:
        """Return a label for each field. Bits count from the first on the wire, the highest."""
        register = self._registers.at(address)
        labels = []
        for field in register.fields if register else ():
            code = field.extract(value)
            described, shown = field.describe(code), field.show(code) if field.show else ""
            faults = [fault.text for bit, fault in enumerate(field.faults) if code >> bit & 1]
            meaning = ", ".join(faults) or field.meaning
            brief = f"{field.name}: {shown}" if shown else described
            texts = {f"{described}: {meaning}", described, brief, shown, str(code)} - {""}
            by_length = sorted(texts, key=lambda text: (-len(text), text))
            first_bit = self._registers.width - 1 - field.msb
            labels.append(Label(first_bit, field.msb - field.lsb + 1, tuple(by_length)))
        return labels

    def burst(self, block: Block) -> Texts:
        """Sum up a block, for when its words are too narrow to show any text."""
        name_at, count = self._registers.name_at, plural(block.count, "register")
        device = self.on_device(block.device, "")
        brief = f"{device}{name_at(block.address)} to {name_at(block.stop - 1)}"
        told = f"{brief}, {count}{self._spread(block)}{', dropped' if block.dropped else ''}"
        shortest = f"#{block.device}" if device else f"×{block.count}"
        return tuple(dict.fromkeys((told, brief, f"{device}×{block.count}", shortest)))

    def _spread(self, block: Block) -> str:
        """The range of the values, where all registers are of one kind."""
        spans = self._registers.region(block.address, block.count).spans
        if block.values is None or [span.words for span in spans] != [slice(0, block.count)]:
            return ""
        field, *others = spans[0].register.fields
        if field.show and not others:
            show, codes = field.show, (block.values & field.mask) >> field.lsb
        else:
            show, codes = self._registers.hex, block.values
        low, high = show(int(codes.min())), show(int(codes.max()))
        return f", all {low}" if codes.min() == codes.max() else f", from {low} to {high}"


def _when(register: Register | None) -> str:
    """Say when a write takes effect, and by which Type. Empty if it is simply at once."""
    waiting = [u for u in register.updates if u.deferred or u.type] if register else []
    if not register or not waiting:
        return ""
    if len(register.updates) == 1:
        return f"takes effect {update_text(waiting[0])}"
    return "; ".join(
        f"{', '.join(f.name for f in register.fields if f.update == update)} {update_text(update)}"
        for update in waiting
    )
