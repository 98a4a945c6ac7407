"""The rows of the searchable tables. Their first cell is the device."""

from collections.abc import Iterator
from operator import itemgetter

from ...engine.chip import Chip
from ...model.events import Block, Command, Event, Reset
from ...model.registers import RegisterMap
from ...model.state import DeviceState, State
from ...units import format_time
from ..listing import describe_block, describe_outcome, like_runs, meanings

Row = tuple[str, ...]

_ROWS_IN_FULL = 1500
_MOST_ROWS = 4000


class AccessLog:
    """Everything at first; then only news, so that refreshes do not crowd out a late setting."""

    def __init__(self, chip: Chip) -> None:
        self._registers, self._picture = chip.registers, chip.picture
        self._rows: list[tuple[float, Row]] = []
        self._latest: dict[tuple[int | None, str, int], tuple[bytes | None, str | None]] = {}
        self.thinned_from: float | None = None
        self.cut_from: float | None = None

    @property
    def rows(self) -> list[Row]:
        return [row for _, row in sorted(self._rows, key=itemgetter(0))]

    def see(self, event: Event) -> None:
        if not isinstance(event, Block | Command | Reset) or self.cut_from is not None:
            return
        if not self._is_news(event) and len(self._rows) >= _ROWS_IN_FULL:
            if self.thinned_from is None:
                self.thinned_from = event.time
        elif len(self._rows) >= _MOST_ROWS:
            self.cut_from = event.time
        else:
            device = "all" if event.device is None else f"#{event.device}"
            for time, *cells in self._described(event):
                self._rows.append((time, (device, format_time(time), *cells)))

    def _is_news(self, event: Block | Command | Reset) -> bool:
        if isinstance(event, Reset):
            self._latest.clear()
        if not isinstance(event, Block):
            return isinstance(event, Reset)
        if event.address in self._picture and event.stop - 1 in self._picture:
            return False
        key = event.device, event.op, event.address
        content = None if event.values is None else event.values.tobytes(), event.dropped
        news, self._latest[key] = self._latest.get(key) != content, content
        return news

    def _described(
        self, event: Block | Command | Reset
    ) -> Iterator[tuple[float, str, str, str, str, str]]:
        if isinstance(event, Reset):
            yield event.time, "reset", "", "", event.cause, ""
        elif isinstance(event, Command):
            yield event.time, "command", "", f"0x{event.code:02X}", event.name, ""
        else:
            for part in like_runs(self._registers, event):
                name, value, said = describe_block(self._registers, part)
                outcome = describe_outcome(self._registers, part)
                yield part.time, part.op, name, value, ", ".join(said), outcome


def register_rows(registers: RegisterMap, state: State) -> list[Row]:
    return [row for device in state.devices for row in _register_rows(registers, device)]


def _register_rows(registers: RegisterMap, device: DeviceState) -> Iterator[Row]:
    written = {state.address: state.written for state in device.registers}
    for state in device.registers:
        joined = registers.joined_at(state.address)
        if joined and (whole := registers.whole(joined, written.get)) is not None:
            said = [joined.describe(whole)]
        else:
            said = [] if state.written is None else meanings(registers[state.name], state.written)
        values = ("?" if v is None else registers.hex(v) for v in (state.written, state.effective))
        address = registers.hex_address(state.address)
        yield f"#{device.device}", address, state.name, *values, ", ".join(said)
