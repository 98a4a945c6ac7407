"""The rows of the searchable table of accesses."""

from ...engine.chip import Chip
from ...model.events import Block, Command, Event, Reset
from ...units import format_time
from ..listing import describe_block, describe_outcome, like_runs

Row = tuple[float, int, tuple[str, ...]]
"""A time, how many of the next rows are its single words, and the cells."""

_ROWS_IN_FULL = 1500
_MOST_ROWS = 4000
_WORDS_TO_A_ROW = 16


class AccessLog:
    """Collects the rows: every access at first, and later only those that change something.

    This keeps refreshes from crowding out a setting that is written late.
    """

    def __init__(self, chip: Chip, share: float) -> None:
        """`share` is the part's share of the page."""
        self._in_full, self._most = _ROWS_IN_FULL * share, _MOST_ROWS * share
        self._registers, self._picture = chip.registers, chip.picture
        self.rows: list[Row] = []
        self._size = 0.0
        self._latest: dict[tuple[int | None, str, int], tuple[bytes | None, str | None]] = {}
        self.thinned_from: float | None = None
        self.cut_from: float | None = None

    def see(self, event: Event) -> None:
        if not isinstance(event, Block | Command | Reset) or self.cut_from is not None:
            return
        if not self._is_news(event) and self._size >= self._in_full:
            if self.thinned_from is None:
                self.thinned_from = event.time
        elif self._size >= self._most:
            self.cut_from = event.time
        elif isinstance(event, Block):
            for run in like_runs(self._registers, event):
                words = [*like_runs(self._registers, run, in_full=True)] if run.count > 1 else []
                self._size += 1 + len(words) / _WORDS_TO_A_ROW
                self.rows += [self._row(run, len(words)), *map(self._row, words)]
        else:
            self._size += 1
            self.rows.append(self._row(event))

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

    def _row(self, event: Block | Command | Reset, words: int = 0) -> Row:
        if isinstance(event, Reset):
            cells = "reset", "", "", event.cause, ""
        elif isinstance(event, Command):
            cells = "command", "", f"0x{event.code:02X}", event.name, ""
        else:
            name, value, said = describe_block(self._registers, event)
            cells = event.op, name, value, ", ".join(said), describe_outcome(self._registers, event)
        device = "all" if event.device is None else f"#{event.device}"
        return event.time, words, (device, format_time(event.time), *cells)
