"""The rows of the searchable table of accesses."""

from collections.abc import Iterator

from ...engine.chip import Chip
from ...model.events import Block, Command, Event, Reset
from ...units import format_time
from ..listing import describe_block, describe_outcome, like_runs

Row = tuple[float, tuple[str, ...]]
"""A time, and the cells."""

_ROWS_IN_FULL = 1500
_MOST_ROWS = 4000


class AccessLog:
    """Collects the rows: every access at first, and later only those that change something.

    This keeps refreshes from crowding out a setting that is written late.
    """

    def __init__(self, chip: Chip, share: float) -> None:
        """`share` is the part's share of the page."""
        self._in_full, self._most = _ROWS_IN_FULL * share, _MOST_ROWS * share
        self._registers, self._picture = chip.registers, chip.picture
        self.rows: list[Row] = []
        self._latest: dict[tuple[int | None, str, int], tuple[bytes | None, str | None]] = {}
        self.thinned_from: float | None = None
        self.cut_from: float | None = None

    def see(self, event: Event) -> None:
        if not isinstance(event, Block | Command | Reset) or self.cut_from is not None:
            return
        if not self._is_news(event) and len(self.rows) >= self._in_full:
            if self.thinned_from is None:
                self.thinned_from = event.time
        elif len(self.rows) >= self._most:
            self.cut_from = event.time
        else:
            device = "all" if event.device is None else f"#{event.device}"
            for time, *cells in self._described(event):
                self.rows.append((time, (device, format_time(time), *cells)))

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
