"""The rules that every register access must meet, whatever the chip. The tables drive them."""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ..buses.clocked import Flags
from ..model import rules
from ..model.events import Accesses, Block, Finding, Op, Span, Words, finding
from ..model.registers import Direction, Field, Region, Register, RegisterMap
from ..model.shadow import FEW_WORDS, Shadow
from ..units import plural
from .context import ModelContext

_BARRED = {
    "write": (Direction.READ_ONLY, rules.WRITE_READ_ONLY),
    "read": (Direction.WRITE_ONLY, rules.READ_WRITE_ONLY),
}
NO_SUCH_REGISTER = "there is no such register"

_Complaint = tuple[rules.Rule, list[int], str]
"""A broken rule, the words of a block that break it, and what follows the first one's name."""


class AccessRules:
    def __init__(self, context: ModelContext, registers: RegisterMap) -> None:
        self._context, self._registers = context, registers
        self._illegal_codes: dict[str, NDArray[np.bool_]] = {}
        # Short writes come in their thousands, and their mistakes repeat.
        self._known_complaints = lru_cache(maxsize=4096)(self._complaints)

    @cached_property
    def _limited_fields(self) -> list[tuple[Field, Flags]]:
        """Each kind of field that has illegal codes, and the registers that have one."""
        kinds: dict[object, tuple[Field, Flags]] = {}
        for register in self._registers:
            for field in register.fields:
                if field.illegal:
                    nowhere = np.zeros(self._registers.size, np.bool_)
                    _, flags = kinds.setdefault((field.mask, field.illegal), (field, nowhere))
                    flags[register.address] = True
        return list(kinds.values())

    @cached_property
    def _limits(self) -> dict[int, tuple[int, list[Field]]]:
        """By address: the unused bits, and the fields that have illegal codes."""
        masks = self._registers.word_masks
        return {
            r.address: (masks[r.address].reserved, [field for field in r.fields if field.illegal])
            for r in self._registers
        }

    @cached_property
    def _fault_bits(self) -> Words:
        bits = np.zeros(self._registers.size, np.int64)
        for register in self._registers:
            bits[register.address] = register.mask_of(lambda field: field.faults)
        return bits

    def misdirected(
        self, op: Op, address: int, count: int, span: Span, device: int | None
    ) -> Finding | None:
        """What is wrong with where an access goes, if anything. The caller reports it.

        A burst may pass over gaps, and over registers of the wrong direction to reach others.
        """
        registers = self._registers
        if registers.at(address) is None:
            message = f"A {op} starts at {registers.hex_address(address)}, which is no register."
            return finding(rules.UNMAPPED_ADDRESS, span, message, device=device)
        if address + count > registers.size:
            last, start = registers.name_at(registers.size - 1), registers.name_at(address)
            message = f"A {op} of {plural(count, 'register')} from {start} runs past {last}."
            return finding(rules.UNMAPPED_ADDRESS, span, message, device=device, register=start)
        barred, rule = _BARRED[op]
        culprit = None
        for register, _ in reversed(registers.region(address, count).spans):
            if register.direction is not barred:
                break
            culprit = register.name
        if culprit is None:
            return None
        message = f"{culprit} is {barred}, and is {'written' if op == 'write' else 'read'}."
        return finding(rule, span, message, device=device, register=culprit)

    def mapped_parts(self, block: Block) -> list[Block]:
        """The block, with what lies past the end of the map cut off and dropped."""
        return block.split(max(0, self._registers.size - block.address), NO_SUCH_REGISTER)

    def sets_unused_bits(self, block: Block) -> bool:
        return any(rule is rules.RESERVED_BITS for rule, _, _ in self._complaints_about(block))

    def bad_values(self, block: Block) -> list[Finding]:
        """The findings for the unused bits and the illegal codes of a write."""
        if not (complaints := self._complaints_about(block)):
            return []
        return [
            about_words(rule, self._registers, block, at, text) for rule, at, text in complaints
        ]

    def no_news(self, table: Accesses) -> Flags:
        """Of many accesses, the writes that go to a register, and the reads that show no news.

        Such a read shows no fault, and if the register can be written, it gives the value of the
        access before it.
        """
        addresses, values = np.minimum(table.addresses, self._registers.size - 1), table.values
        region = self._registers.scattered(addresses)
        fine: Flags = region.writable != 0
        if table.reads.any():
            earlier = table.earlier_rows()
            broadcast = np.isin(addresses, addresses[table.devices == 0])
            repeats = (earlier >= 0) & (values == values[earlier]) & ~broadcast
            quiet = values & (self._fault_bits[addresses] | ~region.readable) == 0
            answered = (region.readable != 0) & quiet & (repeats | ~fine)
            fine = np.where(table.reads, answered, fine)
        return fine

    def bad_value_kinds(self, table: Accesses) -> Words:
        """For each of many accesses, a number for what `bad_values` finds in it; 0 if nothing.

        The findings of accesses with equal numbers are repeats of each other.
        """
        addresses, values = np.minimum(table.addresses, self._registers.size - 1), table.values
        kinds = (values & self._registers.everywhere.reserved[addresses] != 0).astype(np.int64)
        for field, registers in self._limited_fields:
            illegal = self._illegal(field)[(values & field.mask) >> field.lsb]
            kinds = kinds << 1 | registers[addresses] & illegal
        place = table.devices * self._registers.size + first_alike(self._registers)[addresses]
        return np.where(
            table.reads | (kinds == 0), 0, place << len(self._limited_fields) + 1 | kinds
        )

    def confirmed(self, reads: Accesses, writes: Accesses, shadow: Shadow) -> bool:
        """Whether a run's reads agree with the shadow, where the run has not written first."""
        written_in = np.full(self._registers.size, np.iinfo(np.int64).max)
        np.minimum.at(written_in, writes.addresses, writes.frames)
        settings = self._registers.everywhere.writable[reads.addresses] != 0
        early = settings & (reads.frames <= written_in[reads.addresses])
        return bool((shadow.written_words(reads.addresses) == reads.values)[early].all())

    def follow_reads(self, reads: Accesses, shadow: Shadow) -> None:
        """Store what a run's reads show of the registers that only the chip sets."""
        status = self._registers.everywhere.writable[reads.addresses] == 0
        shadow.read(self._registers.scattered(reads.addresses[status]), reads.values[status])

    def read_back(self, block: Block, shadow: Shadow) -> Finding | None:
        """Apply a read's answer, and return the finding if it contradicts the shadow."""
        region, values = covered(self._registers, block)
        wrong = shadow.read(region, values)
        return self._mismatch(block, values, wrong) if np.count_nonzero(wrong) else None

    def faults(self, block: Block) -> list[Finding]:
        """A finding for each fault bit that a read shows."""
        region, values = covered(self._registers, block)
        found = []
        for index in (values & self._fault_bits[region.addresses]).nonzero()[0].tolist():
            register = self._registers.at(block.address + index)
            for field in register.fields if register else ():
                code = field.extract(values.item(index))
                found += [
                    finding(
                        rules.CHIP_FAULT,
                        block.word_span(index),
                        f"Device {block.device} reports {fault.text}.",
                        device=block.device,
                        register=self._registers.name_at(block.address + index),
                        led=fault.led,
                        subject=fault.text,
                        symptom=fault.kind,
                    )
                    for bit, fault in enumerate(field.faults)
                    if code >> bit & 1
                ]
        return found

    def _complaints_about(self, block: Block) -> Sequence[_Complaint]:
        assert block.values is not None
        if block.count > FEW_WORDS:
            return self._complaints(block.address, block.values.tobytes())
        for address, word in enumerate(block.values.tolist(), block.address):
            unused, limited = self._limits.get(address, (0, ()))
            if word & unused or (limited and any(f.extract(word) in f.illegal for f in limited)):
                return self._known_complaints(block.address, block.values.tobytes())
        return ()

    def _complaints(self, address: int, words: bytes) -> list[_Complaint]:
        values, show = np.frombuffer(words, np.int64), self._registers.hex
        region, found = self._registers.region(address, len(values)), []
        values = values[: len(region.reserved)]
        stray = values & region.reserved
        if indices := stray.nonzero()[0].tolist():
            text = (
                f"is written as {show(values.item(indices[0]))}, "
                f"which sets the unused bits {show(stray.item(indices[0]))}"
            )
            found.append((rules.RESERVED_BITS, indices, text))
        return [*found, *self._illegal_values(address, region, values)]

    def _illegal_values(self, address: int, region: Region, values: Words) -> Iterator[_Complaint]:
        for first, words in region.spans:
            for place, field in enumerate(first.fields):
                if not field.illegal or first.direction is Direction.READ_ONLY:
                    continue
                codes = (values[words] & field.mask) >> field.lsb
                illegal = self._illegal(field).take(codes)
                if illegal.any():
                    indices = (np.flatnonzero(illegal) + words.start).tolist()
                    register = _register(self._registers, address + indices[0])
                    what = (
                        "is set"
                        if len(first.fields) == 1
                        else f"sets {register.fields[place].name}"
                    )
                    text = f"{what} to {codes[illegal].item(0)}; {field.limits}"
                    yield rules.VALUE_OUT_OF_RANGE, indices, text

    def _illegal(self, field: Field) -> NDArray[np.bool_]:
        if field.name not in self._illegal_codes:
            table = np.zeros(field.extract(field.mask) + 1, np.bool_)
            table[list(field.illegal)] = True
            self._illegal_codes[field.name] = table
        return self._illegal_codes[field.name]

    def _mismatch(self, block: Block, values: Words, wrong: Words) -> Finding:
        indices = np.flatnonzero(wrong)
        index, show = indices.item(0), self._registers.hex
        value = values.item(index)
        text = f"reads {show(value)}, but should hold {show(value ^ wrong.item(index))}"
        resets = [_register(self._registers, block.address + i).reset for i in indices.tolist()]
        lost = resets == values[indices].tolist()
        return about_words(
            rules.READBACK_MISMATCH,
            self._registers,
            block,
            indices,
            f"{text}. That is its reset value" if lost else text,
            symptom="unexpected-reset" if lost else None,
        )


def covered(registers: RegisterMap, block: Block) -> tuple[Region, Words]:
    """The part of the map that a block covers, and the values that fall inside the map."""
    assert block.values is not None
    region = registers.region(block.address, block.count)
    inside = len(region.writable)
    return region, block.values if inside == block.count else block.values[:inside]


def about_words(
    rule: rules.Rule,
    registers: RegisterMap,
    block: Block,
    indices: Sequence[int] | NDArray[np.intp],
    text: str,
    *,
    symptom: str | None = None,
) -> Finding:
    """One finding for some words of a block. `text` follows the name of the first."""
    first, last = int(indices[0]), int(indices[-1])
    register, span = _register(registers, block.address + first), block.word_span(first)
    others = f" Likewise {plural(len(indices) - 1, 'more register')}." if len(indices) > 1 else ""
    return finding(
        rule,
        span if first == last else (span[0], block.word_span(last)[1]),
        f"{register.name} {text}.{others}",
        device=block.device,
        register=register.name,
        subject=_subject(registers, register),
        symptom=symptom,
    )


@cache
def first_alike(registers: RegisterMap) -> Words:
    """For each register, the first address whose findings have the same subject."""
    firsts: dict[str, int] = {}
    addresses = np.zeros(registers.size, np.int64)
    for register in registers:
        subject = _subject(registers, register)
        addresses[register.address] = firsts.setdefault(subject, register.address)
    return addresses


def _subject(registers: RegisterMap, register: Register) -> str:
    return (registers.joined_at(register.address) or register).family or register.name


def _register(registers: RegisterMap, address: int) -> Register:
    return registers[registers.name_at(address)]
