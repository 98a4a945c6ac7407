"""The score of traffic: how much likelier it is for a chip than for some other device, in bits.

The other device is no source of random bits. It takes an address byte, keeps its registers at low
addresses and is sent many zeros, so traffic earns only for what goes beyond that. All evidence
comes from the chip's declaration and from what its model made of the frames.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from math import log2

import numpy as np

from ..engine.chip import Chip
from ..model import rules
from ..model.events import Block, Command
from ..model.registers import Direction, RegisterMap
from ..signals.edges import LOW
from . import weights
from .trial import Trial, TriedFrame


def score(chip: Chip, frames: Iterable[TriedFrame]) -> float:
    """Return the bits that these frames earn for the chip. A frame that repeats counts once."""
    frames = list(frames)
    distinct = {(each.frame.data, each.frame.bits, each.misfit): each for each in frames}.values()
    legal = [each for each in distinct if each.said and not each.misfit]
    misfits = Counter(each.shape(chip) for each in distinct if each.misfit)
    # Zeros fit any header that follows an opcode, as in the reads of a flash.
    headers = Counter(each.shape(chip) for each in legal if not _writes_zeros(each))
    said = [item for each in legal for item in each.said]
    writes = [item for item in said if isinstance(item, Block) and item.op == "write"]
    written = _written_bits(writes)
    return (
        (bus_address(chip) if legal else 0.0)
        + weights.FIXED_BIT * chip.fixed_bits * max(_discounted(headers), bool(legal))
        + _addresses(chip.registers, said, writes)
        + weights.UNUSED_BIT * _unused_bits(chip.registers, written)
        + weights.SET_UP * _is_set_up(chip, frames)
        + weights.CHAIN * any(map(_repeats_along_a_chain, legal))
        + weights.ODDITY * _oddities(chip, legal, writes, written)
        + weights.MISFIT * _discounted(misfits)
    )


def trial_score(trial: Trial) -> float:
    """Return the score of all of a trial's frames, and of the levels at which its lines rest."""
    return score(trial.chip, trial.tried) + rest_score(trial)


def rest_score(trial: Trial) -> float:
    """Return the bits for the levels at which the clock and the select or latch rest."""
    chip, bits = trial.chip, 0.0
    if chip.bus.framing and trial.frames:
        for pin in (p for p in chip.pins if p.role in (chip.anchor, chip.lines["clock"])):
            level = trial.resting_level(pin.role)
            if pin.job == "latch" and level == LOW:
                bits += weights.LATCH_PULSE
            elif level != pin.rest:
                bits += weights.WRONG_REST
    return bits


def bus_address(chip: Chip) -> float:
    """Return the bits for an I2C message that goes to one of the chip's addresses."""
    return weights.ADDRESS_BIT * log2(128 / len(chip.bus_addresses or range(128)))


def _discounted(shapes: Counter[tuple[bytes, int]]) -> float:
    """Count frames, of which those with the same header say less and less."""
    return sum(1 + log2(count) for count in shapes.values())


def _writes_zeros(frame: TriedFrame) -> bool:
    return all(
        isinstance(b, Block) and b.op == "write" and not np.any(b.values) for b in frame.said
    )


def _is_set_up(chip: Chip, frames: Iterable[TriedFrame]) -> bool:
    """Whether legal frames make the writes of the chip's set-up, in their order."""
    said = (item for each in frames if not each.misfit for item in each.said)
    writes = (b for b in said if isinstance(b, Block) and b.op == "write" and not b.dropped)

    def sets(block: Block, name: str, value: int | None) -> bool:
        register, field = chip.registers.field(name)
        word = block.word_at(register.address)
        return word is not None and value in (None, (word & field.mask) >> field.lsb)

    return bool(chip.set_up) and all(any(sets(b, *step) for b in writes) for step in chip.set_up)


def _repeats_along_a_chain(frame: TriedFrame) -> bool:
    accesses = {(b.address, b.device) for b in frame.said if isinstance(b, Block)}
    return len(accesses) > len({address for address, _ in accesses})


def _addresses(
    registers: RegisterMap, said: Sequence[Block | Command], writes: Sequence[Block]
) -> float:
    """Return the bits for missing the holes in the map, and for reaching and covering it."""
    commands = {item.code for item in said if isinstance(item, Command)}
    starts = {item.address for item in said if isinstance(item, Block)} | commands
    reach = max(starts, default=0) // weights.COMMON_ADDRESSES
    return (
        sum(_sparseness(registers, _span(address)) for address in starts)
        + weights.REACH * min(reach.bit_length(), weights.MOST_REACH)
        + weights.COVERAGE * _coverage(registers, writes) ** 2
    )


def _coverage(registers: RegisterMap, writes: Sequence[Block]) -> float:
    """Return the share of a device's registers at which writes start, on average over a chain."""
    devices = range(1, max((block.device or 1 for block in writes), default=1) + 1)
    targets = {(n, b.address) for b in writes for n in ([b.device] if b.device else devices)}
    writable = sum(register.direction is not Direction.READ_ONLY for register in registers)
    return len(targets) / len(devices) / max(writable, 1)


def _span(address: int) -> int:
    """Return the size of the smallest map that another device with this address would have."""
    return max(weights.COMMON_ADDRESSES, 1 << address.bit_length())


@cache
def _sparseness(registers: RegisterMap, span: int) -> float:
    """Return the bits for an address below `span` being one of the chip's."""
    return log2(span / max(1, sum(register.address < span for register in registers)))


def _written_bits(writes: Iterable[Block]) -> dict[int, int]:
    """Return, by address, the bits that are ever written as 1."""
    blocks = defaultdict(list)
    for block in writes:
        if block.values is not None:
            blocks[block.address, block.count].append(block.values)
    written: dict[int, int] = defaultdict(int)
    for (first, _), values in blocks.items():
        for address, ones in enumerate(np.bitwise_or.reduce(values).tolist(), first):
            written[address] |= ones
    return written


@cache
def _used_bits(registers: RegisterMap) -> dict[int, int]:
    return {register.address: register.used for register in registers}


def _unused_bits(registers: RegisterMap, written: dict[int, int]) -> int:
    """Count the bits that stay 0 as they should. Padding is all zeros, so zeros do not count."""
    used = _used_bits(registers)
    fitting = (a for a, ones in written.items() if ones and not ones & ~used.get(a, 0))
    return sum(registers.width - used[address].bit_count() for address in fitting)


def _oddities(
    chip: Chip, legal: Iterable[TriedFrame], writes: Iterable[Block], written: dict[int, int]
) -> int:
    """Count the registers that get an illegal value, or ones in bits that the chip ignores."""
    used = _used_bits(chip.registers)
    findings = (found for each in legal for found in each.findings)
    illegal = {found.register for found in findings if found.rule == rules.VALUE_OUT_OF_RANGE.id}
    odd = {address for address, ones in written.items() if ones & ~used.get(address, 0)}
    if chip.bus.command_bytes:
        odd |= {block.address for block in writes if _command_byte(block) != block.address}
    return len(illegal) + len(odd)


def _command_byte(block: Block) -> int:
    """Return the byte ahead of a shift register's data, or its address if that is out of step."""
    place, offset = divmod(block.first_bit, 8)
    ahead = b"" if offset else block.frame.data[max(place - 1, 0) : place]
    return ahead[0] if ahead else block.address
