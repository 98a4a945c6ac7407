"""Turns events into the packets that a decoder puts as OUTPUT_PYTHON, for others to stack on."""

from collections.abc import Iterable, Iterator

from ..board.part import Part
from ..model.events import Access, Block, Command, Event, Finding, Reset
from ..reports.records import Record, event_record

Packet = tuple[int, int, tuple[str, Record]]
"""The first sample, the last, and a type with the values that `decode --format jsonl` gives."""


def packets(part: Part, events: Iterable[Event], rate: int) -> Iterator[Packet]:
    for event in events:
        singles: Iterable[Access | Command | Reset | Finding] = ()
        if isinstance(event, Block):
            singles = event.accesses(part.chip.registers)
        elif isinstance(event, Command | Reset | Finding):
            singles = [event]
        for single in singles:
            record = event_record(part, single)
            span = round(single.time * rate), round(single.end * rate)
            yield *span, (str(record["type"]).upper(), record)
