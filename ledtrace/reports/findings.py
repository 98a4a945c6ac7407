"""What `check` prints: one capture's findings, and the overview of many captures."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from ..analysis.run import Summary
from ..board.catalogue import load_chip
from ..model.events import Finding
from ..model.rules import SEVERITIES
from ..units import format_duration, format_time, plural
from .text import bold, coloured, dim, good, hanging, printable, stamp, table

_NOUNS = {"error": "error", "warning": "warning", "info": "note"}
_NO_FRAMES = coloured("warning", "No findings, but no frames either.")


def headline(summary: Summary) -> str:
    facts = [(summary.chip or "").upper()]
    if summary.devices and summary.devices > 1:
        facts.append(plural(summary.devices, "device"))
    length = format_duration(summary.end - summary.start)
    facts.append(f"{plural(summary.frames, 'frame')} in {length}" if summary.frames else length)
    return f"{bold(printable(summary.path))}: {', '.join(facts)}"


def summary_text(summary: Summary) -> Iterator[str]:
    yield headline(summary)
    if summary.findings:
        yield ""
        yield from _findings(summary)
    if summary.unchecked:
        yield ""
        yield from _unchecked(summary)
    yield ""
    yield _NO_FRAMES if summary.silent and not summary.findings else verdict(summary.findings)


def batch_text(summaries: Sequence[Summary]) -> Iterator[str]:
    for summary in summaries:
        if summary.findings:
            yield from (headline(summary), *_findings(summary), "")
    yield from table(_by_file(summaries), right=(2, 3, 4, 5), indent=0)
    if any(summary.findings for summary in summaries):
        yield ""
        yield from table(_by_rule(summaries), right=(2, 3), indent=0)
    unreadable = sum(summary.error is not None for summary in summaries)
    affected = sum(bool(summary.findings) for summary in summaries)
    silent = sum(summary.silent and not summary.findings for summary in summaries)
    counts = {
        "with findings": affected,
        "clean": len(summaries) - affected - silent - unreadable,
        "with no frames": silent,
        "not analysed": unreadable,
    }
    outcomes = ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items() if count)
    yield from ("", bold(f"{plural(len(summaries), 'capture')}: {outcomes}."))


def finding_message(found: Finding) -> str:
    named = found.device is None or f"device {found.device}" in found.message.lower()
    return found.message if named else f"Device {found.device}: {found.message}"


def verdict(findings: Iterable[Finding]) -> str:
    counts = Counter(found.severity for found in findings)
    parts = [coloured(s, plural(counts[s], _NOUNS[s])) for s in SEVERITIES if counts[s]]
    return f"{', '.join(parts)}." if parts else good("No findings.")


def _findings(summary: Summary) -> Iterator[str]:
    rules = load_chip(summary.chip or "").rules
    severity_width = max(len(found.severity) for found in summary.findings)
    rule_width = max(len(found.rule) for found in summary.findings)
    margin = " " * (len(stamp(0)) + severity_width + rule_width + 6)
    explained = set()
    for found in summary.findings:
        severity = coloured(found.severity, found.severity.ljust(severity_width))
        message = finding_message(found) if (summary.devices or 1) > 1 else found.message
        yield f"{stamp(found.time)}  {severity}  {bold(found.rule.ljust(rule_width))}  {message}"
        if found.count > 1:
            yield f"{margin}{found.count:,} times, until {format_time(found.end)}."
        if found.rule not in explained:
            explained.add(found.rule)
            yield margin + dim(rules[found.rule].effect)


def _unchecked(summary: Summary) -> Iterator[str]:
    by_reason = defaultdict(list)
    for entry in summary.unchecked:
        by_reason[entry.reason].append(entry.rule)
    yield "Not checked:"
    for reason, rules in by_reason.items():
        first, *others = hanging("  ", f"{', '.join(rules)}: {reason}.")
        yield from map(dim, (first, *(f"  {line}" for line in others)))


def _by_file(summaries: Sequence[Summary]) -> Iterator[Sequence[str]]:
    yield [*map(bold, ("Capture", "Chip", "Errors", "Warnings", "Notes", "Unchecked", ""))]
    for summary in summaries:
        path = printable(summary.path)
        if summary.error:
            yield path, "", "", "", "", "", coloured("error", "not analysed")
            continue
        remark = coloured("warning", "no frames") if summary.silent else ""
        counts = Counter(found.severity for found in summary.findings)
        cells = (coloured(s, str(counts[s])) if counts[s] else "0" for s in SEVERITIES)
        yield path, (summary.chip or "").upper(), *cells, str(len(summary.unchecked)), remark


def _by_rule(summaries: Sequence[Summary]) -> Iterator[Sequence[str]]:
    captures = Counter(
        key for s in summaries for key in dict.fromkeys((f.rule, f.severity) for f in s.findings)
    )
    times: Counter[str] = Counter()
    for summary in summaries:
        for found in summary.findings:
            times[found.rule] += found.count
    yield [*map(bold, ("Rule", "Severity", "Captures", "Times"))]
    for (rule, severity), count in captures.most_common():
        yield rule, coloured(severity, severity), f"{count:,}", f"{times[rule]:,}"
