"""What `decode` prints: a line for each thing that happened, and one for a long run of words."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from ..analysis.time_order import Listed, in_pieces
from ..board.part import Board, Part
from ..engine.chip import Chip
from ..model.events import Block, Command, Finding, Reset, Stretch, Sync
from ..model.registers import Direction, Joined, Register, RegisterMap
from ..units import format_duration, format_time, plural
from .findings import finding_message
from .text import bold, coloured, dim, packed, part_labels, printable, stamp, update_text

_LONGEST_IN_FULL = 4
_MOST_OF_A_RULE = 50


def listing_text(
    board: Board, events: Iterable[tuple[Part, Listed]], *, in_full: bool = False
) -> Iterator[str]:
    """Yield the lines of `decode`. With `in_full`, long runs get a line a register too."""

    def cut(part: Part, event: Listed) -> Iterable[Listed]:
        if isinstance(event, Block):
            return like_runs(part.chip.registers, event, in_full=in_full)
        return [event]

    labels = part_labels([part.name for part in board.parts])
    listings = {part: _Listing(part.chip, labels[part.name]) for part in board.parts}
    for part, event in in_pieces(events, cut):
        yield from listings[part].lines(event)


class _Listing:
    def __init__(self, chip: Chip, label: str) -> None:
        self._registers, self._label = chip.registers, label
        self._chained = chip.is_chained
        self._name_width = max((len(register.name) for register in chip.registers), default=0)
        self._seen: Counter[str] = Counter()

    def lines(self, event: Listed) -> list[str]:
        head = f"{stamp(event.time)}  {self._label}"
        if isinstance(event, Block):
            return self._line(head, event)
        if isinstance(event, Finding):
            self._seen[event.rule] += 1
            if self._seen[event.rule] == _MOST_OF_A_RULE + 1:
                return [dim(f"{head}Later {event.rule} findings are left out.")]
            if self._seen[event.rule] > _MOST_OF_A_RULE:
                return []
        return [head + self._other(event)]

    def _other(self, event: Command | Reset | Sync | Stretch | Finding) -> str:
        match event:
            case Finding():
                message = finding_message(event) if self._chained else event.text
                severity = coloured(event.severity, f"{event.severity:7}")
                return f"{severity}  {bold(event.rule)}  {printable(message)}"
            case Command():
                return f"command  {self._device(event.device)}{event.name} (0x{event.code:02X})"
            case Reset():
                return f"{bold('reset')}    {self._device(event.device)}{event.cause}"
            case Sync():
                return dim(f"VSYNC    {describe_sync(event)}".rstrip())
            case Stretch():
                length = format_duration(event.end - event.time)
                return f"{event.kind:7}  {event.texts[0]} {dim(f'({length})')}"

    def _device(self, device: int | None) -> str:
        return f"{'all' if device is None else f'#{device}':3}  " if self._chained else ""

    def _line(self, head: str, block: Block) -> list[str]:
        name, value, meanings = describe_block(self._registers, block)
        head += f"{block.op:7}  {self._device(block.device)}"
        lines = packed(f"{head}{bold(name.ljust(self._name_width))}  {value}  ", meanings)
        if outcome := describe_outcome(self._registers, block):
            note = f"→ {outcome}"
            if len(lines) > 1:
                lines.append(" " * (len(lines[1]) - len(lines[1].lstrip()) - 2))
            lines[-1] += f"  {coloured('warning', note) if block.dropped else dim(note)}"
        return lines


def like_runs(registers: RegisterMap, block: Block, *, in_full: bool = False) -> Iterator[Block]:
    """Cut a block into what one line can describe: single words, and long runs of like ones."""
    if block.count == 1:
        yield block
        return
    index = 0
    for likeness, members in groupby(range(block.count), lambda i: _likeness(registers, block, i)):
        count = len(list(members))
        if not in_full and (count > _LONGEST_IN_FULL or likeness == "all clear"):
            yield block.tail(index).head(count)
        else:
            yield from (block.tail(single).head(1) for single in range(index, index + count))
        index += count


def describe_block(registers: RegisterMap, block: Block) -> tuple[str, str, list[str]]:
    """Return the name, the value and its meanings, of one word or of a run of like ones."""
    register, name = registers.at(block.address), registers.name_at(block.address)
    if wholes := _wholes(registers, block):
        (first, _), (last, _) = wholes[0], wholes[-1]
        show, codes = first.show or str, [code for _, code in wholes]
        if block.count == 1:
            value = block.word_at(block.address) or 0
            said = [first.describe(*codes), *flags_beside(first, registers[name], value)]
            return name, registers.hex(value), said
        values = _between(show(min(codes)), show(max(codes)))
        return f"{first.name} to {last.name}", plural(len(wholes), "value"), [values]
    if block.count > 1:
        name += f" to {registers.name_at(block.address + block.count - 1)}"
        return name, plural(block.count, "word"), [_range(registers, register, block)]
    if block.values is None:
        return name, "?", ["the answer is not in the capture"]
    value = block.values.item(0)
    return name, registers.hex(value), meanings(register, value) if register else ["no register"]


def meanings(register: Register, value: int) -> list[str]:
    """Return what a register's value means, for each field that has something to say."""
    said = []
    for field in register.fields:
        code = field.extract(value)
        if field.faults:
            # Whether a flag is a fault is for the findings to say: some are set by every reset.
            flagged = [fault for bit, fault in enumerate(field.faults) if code >> bit & 1]
            said += [
                f"{f.led or (field.name if field.msb == field.lsb else f.text)} flagged"
                for f in flagged
            ]
        elif len(register.fields) == 1 and field.show:
            said.append(field.show(code))
        elif code or not field.self_clearing:
            said.append(field.describe(code))
    return said


def flags_beside(joined: Joined, register: Register, value: int) -> list[str]:
    """Return the fields that are set in a register beside its part of a joined value."""
    others = (field for field in register.fields if field.name not in (joined.low, joined.high))
    return [field.describe(code) for field in others if (code := field.extract(value))]


def describe_outcome(registers: RegisterMap, block: Block) -> str:
    """Return when a write takes effect, or why it does not."""
    register = registers.at(block.address)
    if block.dropped:
        return f"dropped: {block.dropped}"
    if block.op == "read" or register is None:
        return ""
    if register.direction is Direction.READ_ONLY:
        return "ignored"
    exceptions = (
        f"{', '.join(f.name for f in register.fields if f.update == update)} {update_text(update)}"
        for update in register.updates[1:]
    )
    return "; ".join([*map(update_text, register.updates[:1]), *exceptions])


def describe_sync(sync: Sync) -> str:
    """Return what a VSYNC latches, with the slack of that, and when it takes effect."""
    said = [describe_refresh(sync)] if sync.written else []
    if sync.end > sync.time:
        said.append(f"in effect by {'about ' if sync.estimated else ''}{format_time(sync.end)}")
    return ", ".join(said)


def describe_refresh(sync: Sync) -> str:
    written = f"{plural(sync.written, 'register')} written"
    if sync.slack is None:
        return written
    late = f", {sync.late:,} of them late" if sync.late else ""
    return f"{written}{late}, {format_duration(sync.slack)} of slack"


def _likeness(registers: RegisterMap, block: Block, index: int) -> str:
    """Return a key that is equal for neighbouring words that can share a line."""
    register = registers.at(block.address + index)
    if register is None:
        return "unmapped"
    if block.values is None:
        return "unanswered"
    if register.direction is Direction.READ_ONLY and not block.values.item(index):
        return "all clear"
    joined = registers.joined_at(register.address)
    if joined and all(
        block.address <= address < block.stop for address in registers.addresses_of(joined)
    ):
        return joined.family
    return register.family or register.name


def _wholes(registers: RegisterMap, block: Block) -> list[tuple[Joined, int]]:
    """Return the known two-register values of which a block's words are parts."""
    if not registers.joined:
        return []
    parts_of = dict.fromkeys(map(registers.joined_at, range(block.address, block.stop)))
    codes = ((joined, registers.whole(joined, block.word_at)) for joined in parts_of if joined)
    return [(joined, code) for joined, code in codes if code is not None]


def _between(low: str, high: str) -> str:
    return f"all {low}" if low == high else f"{low} to {high}"


def _range(registers: RegisterMap, first: Register | None, block: Block) -> str:
    if block.values is None:
        return "the answer is not in the capture"
    values = block.values
    show: Callable[[int], str] = registers.hex
    if first and len(first.fields) == 1 and (field := first.fields[0]).show and not field.faults:
        values, show = (values & field.mask) >> field.lsb, field.show
    return _between(show(int(values.min())), show(int(values.max())))
