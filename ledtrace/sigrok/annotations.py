"""Turns events into annotations, using only the chip's events and tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

from ..analysis.words import reply_words, sent_words
from ..engine.chip import Chip
from ..engine.engine import Unchecked
from ..model.events import (
    Block,
    Command,
    Event,
    Finding,
    Reset,
    Revision,
    Span,
    Stretch,
    Sync,
    Transfer,
)
from ..model.kinds import Cause
from ..reports.listing import describe_refresh
from ..units import format_duration, plural
from .access_texts import AccessTexts
from .host import layout
from .placement import Placer, Texts

_STRETCHES = {"state": layout.STATE, "dimming": layout.DIMMING, "fault": layout.FAULT}
_SEVERITIES = {"error": layout.ERROR, "warning": layout.WARNING, "info": layout.NOTE}


class Annotator:
    def __init__(self, chip: Chip, placer: Placer) -> None:
        self._chip, self._add = chip, placer.add
        self._texts = AccessTexts(chip)
        self._fields = lru_cache(maxsize=1 << 14)(self._texts.fields)

    def draw(self, events: Iterable[Event]) -> None:
        for event in events:
            match event:
                case Transfer():
                    self._draw_transfer(event)
                case Block():
                    self._draw_block(event)
                case Command():
                    self._add(layout.COMMAND, (event.time, event.end), self._command_texts(event))
                case Reset():
                    self._add(layout.RESET, (event.time, event.end), self._reset_texts(event))
                case Sync():
                    self._add(layout.LATCH, (event.time, event.end), _sync_texts(event))
                case Stretch():
                    self._add(_STRETCHES[event.kind], (event.time, event.end), event.texts)
                case Finding():
                    kind, span = _SEVERITIES[event.severity], (event.time, event.end)
                    self._add(kind, span, self._finding_texts(event), essential=True)
                case Revision(Finding(cause=Cause() as cause)):
                    texts = f"Cause: {cause.story}", f"Cause: {cause.claim}", cause.id, "?"
                    self._add(layout.NOTE, (event.time, event.end), texts, essential=True)
                case Revision(found):  # what has become of its late registers
                    fate = f"Later: {found.text}", "Later", "i"
                    self._add(layout.NOTE, (event.time, event.end), fate, essential=True)

    def draw_unchecked(self, entries: Sequence[Unchecked], span: Span) -> None:
        by_reason = defaultdict(list)
        for entry in entries:
            by_reason[entry.reason].append(entry.rule)
        reasons = " ".join(f"{', '.join(rules)}: {why}." for why, rules in by_reason.items())
        ids, count = ", ".join(entry.rule for entry in entries), plural(len(entries), "rule")
        texts = f"Not checked: {reasons}", f"Not checked: {ids}", f"{count} not checked", "i"
        self._add(layout.NOTE, span, texts, essential=True)

    def _draw_transfer(self, transfer: Transfer) -> None:
        frame = transfer.frame
        self._add(layout.TRANSACTION, (frame.time, frame.end), transfer.texts)
        for first_bit, bits, texts in transfer.labels:
            self._add(layout.HEADER, frame.span(first_bit, bits), texts)
        for kind, words in (layout.WORD, sent_words), (layout.REPLY, reply_words):
            for span, word in words(self._chip, transfer):
                self._add(kind, span, (f"0x{word}", word))

    def _draw_block(self, block: Block) -> None:
        registers, reads = self._chip.registers, block.op == "read"
        kind = layout.DROPPED if block.dropped else layout.READ if reads else layout.WRITE
        field_kind = layout.READ_FIELD if reads else layout.FIELD
        for index, access in enumerate(block.accesses(registers)):
            self._add(kind, (access.time, access.end), self._texts.access(access))
            if access.value is not None:
                word = block.first_bit + index * block.stride
                for offset, bits, texts in self._fields(access.address, access.value):
                    self._add(field_kind, block.frame.span(word + offset, bits), texts)
        if block.count > 1:
            self._add(layout.BURST, block.span, self._texts.burst(block))

    def _finding_texts(self, found: Finding) -> Texts:
        repeats = f" ({plural(found.count, 'time')})" if found.count > 1 else ""
        said = f"{found.rule}{repeats}: {found.text}"
        return f"{said} {self._chip.rules[found.rule].effect}", said, found.rule, "!"

    def _command_texts(self, command: Command) -> Texts:
        code = f"0x{command.code:02X}"
        told = self._texts.on_device(command.device, f"{command.name} ({code})")
        return told, command.name, code, "C"

    def _reset_texts(self, reset: Reset) -> Texts:
        return self._texts.on_device(reset.device, f"Reset: {reset.cause}"), "Reset", "R"


def _sync_texts(sync: Sync) -> Texts:
    if not sync.written:
        return "VSYNC", "V"
    refresh, slack = describe_refresh(sync), format_duration(sync.slack or 0)
    delay = f"{'about ' if sync.estimated else ''}{format_duration(sync.end - sync.time)}"
    when = f", in effect within {delay}" if sync.end > sync.time else ""
    brief = () if sync.slack is None else (f"{sync.written:,}, slack {slack}", slack)
    return f"VSYNC: {refresh}{when}", refresh, *brief, "V"
