"""What `timing` prints: the VSYNC periods in a few lines, and the margin against each limit."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from ..analysis.margins import Margin
from ..analysis.period_statistics import Distribution, PeriodStatistics
from ..analysis.timing import PartTiming, Timing
from ..model import rules
from ..units import format_duration, format_time, plural
from .findings import heading
from .text import bold, coloured, dim, hanging, printable, table

_BINS = 5
_LONGEST_BAR = 40
_TIMES = {"length": "Period", "start": "Start delay", "slack": "Slack", "latency": "Write to light"}


def timing_text(timing: Timing) -> Iterator[str]:
    yield from heading(timing.summary)
    for own in timing.parts:
        yield ""
        if timing.summary.several:
            yield bold(printable(own.part.name))
        if any(pin.job == "vsync" for pin in own.part.chip.pins):
            yield from (*_periods(own), "")
        yield from _limits(own.margins)
        yield from _findings(own)


def signed_room(margin: Margin) -> str:
    """Return a margin with its sign; empty if nothing was measured."""
    if margin.room is None:
        return ""
    return f"{'+' if margin.room > 0 else ''}{margin.limit.show(margin.room)}"


def time_rows(statistics: PeriodStatistics) -> Iterator[tuple[str, str, str, str]]:
    """Yield the title of each time of a period, with its least, median and most."""
    for key, title in _TIMES.items():
        if times := getattr(statistics, key):
            least, median, most = times.least.value, times.median, times.most.value
            yield title, format_duration(least), format_duration(median), format_duration(most)


def _periods(own: PartTiming) -> Iterator[str]:
    statistics, pins = own.statistics, own.part.pins
    if not statistics.length:
        why = "no whole period of VSYNC is" if "vsync" in pins else "VSYNC is not"
        yield coloured("warning", f"The slack is unknown, since {why} in the capture.")
        return
    counts = f"{plural(len(statistics.length), 'period')}, {len(statistics.slack):,} with updates"
    titles = [*map(bold, (counts, "Least", "Median", "Most"))]
    yield from table([titles, *time_rows(statistics)], right=(1, 2, 3), indent=0)
    if statistics.latency and "hsync" not in pins:
        yield dim("Write to light is an estimate, since HSYNC is not in the capture.")
    if statistics.slack:
        yield from ("", *_histogram(statistics.slack), "", *_worst(statistics))


def _histogram(slack: Distribution) -> Iterator[str]:
    bins = slack.histogram(_BINS)
    most = max(count for *_, count in bins)
    rows = [[*map(bold, ("Slack from", "to", "Periods")), ""]]
    for low, high, count in bins:
        bar = "█" * math.ceil(_LONGEST_BAR * count / most)
        shown = coloured("error", bar) if low < 0 and bar else bar
        rows.append([format_duration(low), format_duration(high), f"{count:,}", shown])
    return table(rows, right=(0, 1, 2), indent=0)


def _worst(statistics: PeriodStatistics) -> Iterator[str]:
    rows = [[*map(bold, ("Worst periods", "Start delay", "Slack", "Written", "Late"))]]
    for period in statistics.worst:
        start, slack = (format_duration(time or 0) for time in (period.start, period.slack))
        slack = coloured("error", slack) if slack.startswith("-") else slack
        rows.append(
            [format_time(period.time), start, slack, *map(str, (period.written, period.late))]
        )
    return table(rows, right=range(5), indent=0)


def _limits(margins: Sequence[Margin]) -> Iterator[str]:
    rows = [[*map(bold, ("Measurement", "Limit", "Worst", "Margin", "At", "Result"))]]
    for margin in margins:
        limit, outcome, worst, _ = margin
        if worst:
            result = coloured("error", outcome) if outcome == "broken" else outcome
            cells = limit.show(worst.value), signed_room(margin), format_time(worst.span[0])
            rows.append([limit.what, limit.bounds, *cells, result])
    yield from table(rows, right=(2, 3, 4), indent=0) if len(rows) > 1 else ()
    outcomes = {margin.outcome for margin in margins if margin.worst}
    if "not checked" in outcomes:
        yield dim("Not checked: the sample rate is too low to show whether that limit is broken.")
    if "no finding" in outcomes:
        yield dim("No finding: past the limit, but within the resolution, exempt or ignored.")
    if unmeasured := [margin.limit.what for margin in margins if not margin.worst]:
        yield from map(dim, hanging("Not measured: ", f"{', '.join(unmeasured)}."))


def _findings(own: PartTiming) -> Iterator[str]:
    """Point to the faults of timing that no slack and no margin shows."""
    counts: Counter[str] = Counter()
    for found in own.summary.findings:
        if found.category == "update-timing" or found.rule == rules.VSYNC_IRREGULAR.id:
            counts[found.rule] += found.count
    if counts:
        listed = ", ".join(f"{rule} ({plural(count, 'time')})" for rule, count in counts.items())
        yield from ("", *hanging("", f"'ledtrace check' reports {listed}."))
