"""Results as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from ..analysis.summary import Summary
from .records import Record, finding_record
from .text import printable

_CHECK_COLUMNS = (
    "path chip rule severity time end count device register led message part category accepted"
)
_DECODE_COLUMNS = (
    "time end type device op address register value fields dropped rule severity text part "
    "category update_type"
)


def check_csv(summaries: Iterable[Summary]) -> Iterator[str]:
    """Yield a row for each finding. A capture with none still gets one, so it is not missed."""

    def records() -> Iterator[Record]:
        for summary in summaries:
            rows = [finding_record(found) for found in summary.findings]
            rows += [
                {"rule": u.rule, "severity": "unmet", "message": u.reason, "part": u.part}
                for u in summary.unmet
            ]
            rows += [{"severity": "remark", "message": note} for note in summary.notes]
            rows += [{"severity": "unreadable", "message": summary.error}] if summary.error else []
            for record in rows or [{}]:
                parts = (p for p in summary.parts if record.get("part") in (None, p.name))
                chip = next((part.chip for part in parts), None)
                yield {"path": summary.path, "chip": chip, **record}

    return csv_rows(_CHECK_COLUMNS.split(), records())


def decode_csv(events: Iterable[Record]) -> Iterator[str]:
    def flattened(record: Record) -> Record:
        texts = (record.get(key) for key in ("text", "message", "name", "cause"))
        return {**record, "text": next(filter(None, texts), None)}

    return csv_rows(_DECODE_COLUMNS.split(), map(flattened, events))


def for_excel(rows: Iterator[str]) -> Iterator[str]:
    """Add a byte order mark, without which Excel reads a CSV in the local code page."""
    yield f"\ufeff{next(rows)}"
    yield from rows


def csv_rows(columns: Sequence[str], records: Iterable[Record]) -> Iterator[str]:
    yield ",".join(columns)
    for record in records:
        row = io.StringIO()
        csv.writer(row, lineterminator="").writerow(_cell(record.get(key)) for key in columns)
        yield row.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, dict):
        return " ".join(f"{name}={code}" for name, code in value.items())
    if isinstance(value, str):
        # A spreadsheet would run a cell that starts like a formula.
        text = printable(value)
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return value
