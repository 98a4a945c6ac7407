"""What `timing` gives to programs: every period, as JSON or as CSV."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from itertools import chain, pairwise

from ..analysis.margins import Margin
from ..analysis.period_statistics import Distribution, PeriodStatistics, Sample
from ..analysis.timing import Timing
from ..model.events import Period
from .records import Record, document, seconds
from .spreadsheet import csv_rows

_PERIODS = "\0"
"""Stands for a part's periods in the document, since they may not fit in memory."""


def timing_document(timing: Timing) -> Iterator[str]:
    parts = [
        {
            "name": own.part.name,
            "chip": own.part.chip.name,
            "periods": _PERIODS,
            "summary": _summary_record(own.statistics),
            "limits": [*map(_limit_record, own.margins)],
        }
        for own in timing.parts
    ]
    (text,) = document(parts=parts)
    first, *rests = text.split(f'"periods": {json.dumps(_PERIODS)}')
    line = first
    for own, rest in zip(timing.parts, rests, strict=True):
        yield f'{line}"periods": ['
        yield from _listed(f"        {json.dumps(_period_record(p))}" for p in own.periods)
        line = f"      ]{rest}"
    yield line


def timing_csv(timing: Timing) -> Iterator[str]:
    records = (
        _period_record(period) | {"part": own.part.name}
        for own in timing.parts
        for period in own.periods
    )
    return csv_rows([*(field.name for field in fields(Period)), "part"], records)


def _listed(items: Iterable[str]) -> Iterator[str]:
    """Put a comma after each item but the last."""
    return (f"{item}{',' if more else ''}" for item, more in pairwise(chain(items, [""])))


def _period_record(period: Period) -> Record:
    return {key: value and seconds(value) for key, value in asdict(period).items()}


def _summary_record(statistics: PeriodStatistics) -> Record:
    length, start, slack, latency = (
        statistics.length,
        statistics.start,
        statistics.slack,
        statistics.latency,
    )
    usual = length.median if length else 0
    oddest = max(length.most, length.least, key=lambda sample: abs(sample.value - usual))
    return {
        "length": _distribution_record(length, oddest),
        "start": _distribution_record(start, start.most),
        "slack": _distribution_record(slack, slack.least),
        "latency": _distribution_record(latency, latency.most),
    }


def _distribution_record(times: Distribution, worst: Sample) -> Record:
    keys = "min", "median", "max", "worst_at"
    if not times:
        return dict.fromkeys(keys)
    values = times.least.value, times.median, times.most.value, worst.time
    return dict(zip(keys, map(seconds, values), strict=True))


def _limit_record(margin: Margin) -> Record:
    limit, outcome, worst, room = margin
    return {
        "rule": limit.rule.id,
        "name": limit.what,
        "unit": "ratio" if limit.unit == "%" else limit.unit,
        "min": limit.low,
        "max": limit.high,
        "worst": worst and seconds(worst.value),
        "margin": room and seconds(room),
        "time": worst and seconds(worst.span[0]),
        "result": outcome.replace(" ", "-"),
    }
