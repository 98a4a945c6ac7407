"""What `check` prints: one capture's findings, and the overview of many captures."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from click import unstyle

from ..analysis.summary import PartSummary, Summary
from ..board.catalogue import load_chip
from ..model.events import Finding
from ..model.rules import SEVERITIES
from ..units import format_duration, format_time, plural
from .text import bold, coloured, dim, hanging, part_labels, printable, stamp, table
from .verdict import findings_verdict, reasons

_LONGEST_LINE = 140
"""A longer message tells a cause, and is wrapped. Others keep to one line, for grep."""
_OUTCOMES = (
    "with findings",
    "with required rules unchecked",
    "with accepted findings",
    "clean",
    "partly checked",
    "with no frames",
    "not analysed",
)


def headline(summary: Summary) -> str:
    length, first = format_duration(summary.end - summary.start), summary.parts[0]
    if first.dumped:
        facts = f"{_facts(first)}, a register dump"
    elif summary.several:
        facts = f"{len(summary.parts)} parts in {length}"
    else:
        facts = f"{_facts(first)}{' in' if first.frames else ','} {length}"
    return f"{bold(printable(summary.path))}: {facts}"


def heading(summary: Summary) -> Iterator[str]:
    """Yield the headline, and under it the parts if there are several."""
    yield headline(summary)
    if summary.several:
        yield from table((bold(printable(part.name)), _facts(part)) for part in summary.parts)


def _facts(part: PartSummary) -> str:
    devices = [plural(part.devices, "device")] if part.devices > 1 else []
    frames = [plural(part.frames, "frame")] if part.frames and not part.dumped else []
    return ", ".join((part.chip.upper(), *devices, *frames))


def summary_text(summary: Summary) -> Iterator[str]:
    """Yield the lines that `check` prints for one capture."""
    yield from heading(summary)
    if summary.findings:
        yield ""
        yield from _findings(summary)
    if any(part.unchecked for part in summary.parts):
        yield ""
        yield from _unchecked(summary)
    yield ""
    if summary.findings or not summary.unmet:
        yield findings_verdict(summary)
    yield from _unmet(summary)


def batch_text(summaries: Sequence[Summary]) -> Iterator[str]:
    """Yield the findings of many captures, then tables by capture and by rule."""
    for summary in summaries:
        if summary.findings or summary.unmet:
            yield from (*heading(summary), *_findings(summary), *_unmet(summary), "")
    yield from table(_by_file(summaries), right=(2, 3, 4, 5), indent=0)
    if any(summary.findings for summary in summaries):
        yield ""
        yield from table(_by_rule(summaries), right=(2, 3), indent=0)
    counts = Counter(map(_outcome, summaries))
    outcomes = ", ".join(f"{counts[each]:,} {each}" for each in _OUTCOMES if counts[each])
    yield from ("", bold(f"{plural(len(summaries), 'capture')}: {outcomes}."))


def _outcome(summary: Summary) -> str:
    if summary.error is not None:
        return "not analysed"
    grades = {found.grade for found in summary.findings}
    if grades & {"error", "warning"} or ("info" in grades and not summary.decisive_gaps):
        return "with findings"
    if summary.unmet:
        return "with required rules unchecked"
    if summary.silent:
        return "with no frames"
    if summary.decisive_gaps:
        return "partly checked"
    return "with accepted findings" if grades else "clean"


def finding_message(found: Finding, *, with_cause: bool = True) -> str:
    """Return a finding's text, naming its device if it has one."""
    text = found.text if with_cause else found.message
    named = found.device is None or f"device {found.device}" in found.message.lower()
    return text if named else f"Device {found.device}: {text}"


def _findings(summary: Summary) -> Iterator[str]:
    severity_width = max((len(found.grade) for found in summary.findings), default=0)
    rule_width = max((len(found.rule) for found in summary.findings), default=0)
    labels = part_labels([part.name for part in summary.parts])
    explained = set()
    for found in summary.findings:
        part = summary.part(found.part)
        severity = coloured(found.grade, found.grade.ljust(severity_width))
        head = f"{stamp(found.time)}  {labels[part.name]}{severity}  "
        head += f"{bold(found.rule.ljust(rule_width))}  "
        margin = " " * len(unstyle(head))
        message = printable(finding_message(found) if part.devices > 1 else found.text)
        yield from hanging(head, message) if len(message) > _LONGEST_LINE else [head + message]
        if found.count > 1:
            yield f"{margin}{found.count:,} times, until {format_time(found.end)}."
        if found.accepted:
            yield from hanging(f"{margin}Reason: ", printable(found.accepted))
        elif found.rule not in explained:
            explained.add(found.rule)
            if (effect := load_chip(part.chip).rules[found.rule].effect) not in message:
                yield margin + dim(effect)


def _unchecked(summary: Summary) -> Iterator[str]:
    entries = ((part.name, u.reason, u.rule) for part in summary.parts for u in part.unchecked)
    yield "Not checked:"
    yield from map(dim, _by_reason(entries, summary.several))


def _unmet(summary: Summary) -> Iterator[str]:
    if summary.unmet:
        yield coloured("error", "Required, but not checked:")
        yield from _by_reason(((u.part, u.reason, u.rule) for u in summary.unmet), summary.several)


def _by_reason(entries: Iterable[tuple[str | None, str, str]], name_parts: bool) -> Iterator[str]:
    """List (part, reason, rule) entries, with one item for the rules and parts of each reason."""
    rules = defaultdict(list)
    parts_by_line: dict[str, list[str]] = defaultdict(list)
    for part, reason, rule in entries:
        rules[part, reason].append(rule)
    for (part, reason), ids in rules.items():
        parts_by_line[f"{', '.join(ids)}: {reason}."] += [part] if part and name_parts else []
    for text, names in parts_by_line.items():
        whose = f"{', '.join(names)}: " if names else ""
        first, *others = hanging("  ", printable(whose + text))
        yield from (first, *(f"  {line}" for line in others))


def _by_file(summaries: Sequence[Summary]) -> Iterator[Sequence[str]]:
    yield [*map(bold, ("Capture", "Chip", "Errors", "Warnings", "Notes", "Unchecked", ""))]
    for summary in summaries:
        path = printable(summary.path)
        if summary.error:
            yield path, "", "", "", "", "", coloured("error", "not analysed")
            continue
        remark = reasons(summary.decisive_gaps, summary.names)
        counts = Counter(found.grade for found in summary.findings)
        cells = (coloured(s, str(counts[s])) if counts[s] else "0" for s in SEVERITIES)
        kinds = Counter(part.chip.upper() for part in summary.parts)
        chips = ", ".join(f"{n} × {chip}" if n > 1 else chip for chip, n in kinds.items())
        unchecked = {entry.rule for part in summary.parts for entry in part.unchecked}
        yield path, chips, *cells, str(len(unchecked)), remark and coloured("warning", remark)


def _by_rule(summaries: Sequence[Summary]) -> Iterator[Sequence[str]]:
    captures = Counter(
        key for s in summaries for key in dict.fromkeys((f.rule, f.grade) for f in s.findings)
    )
    times: Counter[tuple[str, str]] = Counter()
    for summary in summaries:
        for found in summary.findings:
            times[found.rule, found.grade] += found.count
    yield [*map(bold, ("Rule", "Severity", "Captures", "Times"))]
    for (rule, severity), count in captures.most_common():
        yield rule, coloured(severity, severity), f"{count:,}", f"{times[rule, severity]:,}"
