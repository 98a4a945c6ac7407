"""What the firmware has written to each register, and the conclusions that rest on that alone."""

from collections import deque
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace

import numpy as np

from ...engine.access_table import spread_rows
from ...engine.chip import Chip
from ...model import rules
from ...model.events import Accesses, Block, Finding, Reset, Span, Words
from ...model.state import DeviceState
from ...model.timing import Floats
from ..conclusion import Conclusion, Evidence, conclude

_RESETS_KEPT, _MOST_TOLD = 64, 3
_FEWEST_PARTS = 4
"""How often a part of a value must be written for the other part to be missed."""


class WriteLog:
    """The writes to one device."""

    def __init__(self, size: int) -> None:
        self.last_at: Floats = np.full(size, -np.inf)
        self.first_at: Floats = np.full(size, np.inf)
        self.values: Words = np.zeros(size, np.int64)
        self.counts: Words = np.zeros(size, np.int64)
        """Of the writes since the last reset, of other values than 0 and the reset value."""
        self.lowest, self.highest = np.full(size, 1 << 16), np.zeros(size, np.int64)


class Writes:
    """Takes the writes, resets and findings of one part."""

    def __init__(self, chip: Chip) -> None:
        self._registers = registers = chip.registers
        self.resets: deque[Reset] = deque(maxlen=_RESETS_KEPT)
        self._logs = {0: WriteLog(registers.size)}
        """By device. One that has had only broadcasts has that of 0."""
        self._new: list[Accesses] = []
        self._blocks: list[Block] = []
        self._recent: deque[Accesses] = deque()
        self._latest_drop: Block | None = None
        self._dropped: dict[tuple[int, int], tuple[Block, Finding]] = {}
        self._reset_values = np.zeros(registers.size, np.int64)
        for register in registers:
            self._reset_values[register.address] = register.reset or 0

    def see(self, event: Block | Accesses | Reset | Finding) -> None:
        if isinstance(event, Block):
            if event.op == "write":
                self._latest_drop = event if event.dropped else None
                self._blocks += [] if event.dropped else [event]
        elif isinstance(event, Accesses):
            self._take_blocks()
            self._new.append(event.rows(~event.reads) if event.reads.any() else event)
        elif isinstance(event, Reset):
            self.settle()
            self.resets.append(event)
            for log in [self.log(event.device)] if event.device else self._logs.values():
                log.counts[:] = 0
        elif (block := self._latest_drop) and event.rule == rules.NO_EFFECT.id:
            self._dropped[block.device or 1, block.address] = block, event

    def log(self, device: int) -> WriteLog:
        if device not in self._logs:
            self._logs[device] = deepcopy(self._logs[0])
        return self._logs[device]

    def settle(self, needed_since: float = -np.inf) -> None:
        """Bring the logs up to date, and forget the single writes that are no longer needed."""
        self._take_blocks()
        writes, self._new = Accesses.joined(self._new), []
        writes = writes.rows(writes.addresses < self._registers.size)
        for device in np.flatnonzero(np.bincount(writes.devices)).tolist():
            self.log(device)
        for device, log in self._logs.items():
            own = writes.rows((writes.devices == device) | (writes.devices == 0))
            at, values = own.addresses, own.values
            log.last_at[at], log.values[at] = own.times, values
            np.minimum.at(log.first_at, at, own.times)
            np.minimum.at(log.lowest, at, values)
            np.maximum.at(log.highest, at, values)
            np.add.at(log.counts, at[(values != 0) & (values != self._reset_values[at])], 1)
        self._dropped = {
            (device, address): drop
            for (device, address), drop in self._dropped.items()
            if self.log(device).last_at[address] < drop[0].frame.time
        }
        self._recent += [writes] if len(writes.times) else []
        while self._recent and self._recent[0].end < needed_since:
            self._recent.popleft()

    def origin(self, device: int, values: dict[int, int], span: Span) -> tuple[float, int] | None:
        """The time and address of the first write in `span` that gives one of these values."""
        for writes in self._recent:
            inside = (span[0] <= writes.times) & (writes.times <= span[1])
            own = writes.rows(inside & np.isin(writes.devices, (0, device)))
            for time, address, value in zip(own.times, own.addresses, own.values, strict=True):
                if values.get(address) == value:
                    return float(time), int(address)
        return None

    def dropped(self) -> Iterator[Conclusion]:
        """Yield a conclusion for each legal write that is dropped, and never made up for."""
        for (device, address), (block, found) in self._dropped.items():
            name, value = self._registers.name_at(address), block.word_at(address) or 0
            meaning = ", ".join(self._registers[name].describe(value))
            lost = f"The value that is lost is {meaning}, and no later write sets {name}."
            evidence = [Evidence(found.time, f"{found.message} {lost}")]
            yield replace(
                conclude("write-ignored", evidence, device),
                message=f"The chip drops a write of {name}, because {block.dropped}.",
                next_step=f"Change that setting before the write of {name}, and restore it after.",
                findings=[found],
            )

    def in_part(self, device: DeviceState) -> Iterator[Conclusion]:
        """Yield a conclusion if values keep being changed in only one of their two registers."""
        registers, log, evidence = self._registers, self.log(device.device), []
        for joined in registers.joined.values():
            for ours, theirs in (joined.low, joined.high), (joined.high, joined.low):
                (written, field), (other, _) = registers.field(ours), registers.field(theirs)
                at, held = written.address, device.register(other.name).written
                if log.counts[at] < _FEWEST_PARTS or log.last_at[other.address] > -np.inf:
                    continue
                spread = field.extract(log.highest.item(at)) - field.extract(log.lowest.item(at))
                # A capture that starts mid-run may be of firmware that writes only what changes.
                least = field.mask // 2 if held is None else 0
                if held in (None, other.reset) and spread > least:
                    text = f"From here on {written.name} keeps changing, but {other.name} is never"
                    evidence.append(Evidence(log.first_at.item(at), f"{text} written."))
        if evidence:
            yield conclude("written-in-part", sorted(evidence)[:_MOST_TOLD], device.device)

    def _take_blocks(self) -> None:
        if not self._blocks:
            return
        blocks, self._blocks = self._blocks, []
        rows = [(b.device or 0, b.address, b.count, b.frame.end) for b in blocks]
        devices, addresses, counts, times = map(np.array, zip(*rows, strict=True))
        which, places = spread_rows(counts)
        values = np.concatenate([b.values for b in blocks if b.values is not None])
        writes = np.zeros(len(which), np.bool_)
        self._new.append(
            Accesses(which, devices[which], writes, addresses[which] + places, values, times[which])
        )
