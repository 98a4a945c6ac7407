"""Results as JUnit XML. A capture is a test case, so that CI can follow it from run to run."""

from collections.abc import Collection, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from click import unstyle

from ..analysis.summary import Summary
from ..model.rules import Severity
from .findings import summary_text
from .text import printable
from .verdict import why_inconclusive


def junit(summaries: Sequence[Summary], failing: Collection[Severity]) -> list[str]:
    suites = Element("testsuites")
    suite = SubElement(suites, "testsuite", name="ledtrace", tests=str(len(summaries)))
    for summary in summaries:
        case = SubElement(suite, "testcase", classname="ledtrace", name=printable(summary.path))
        if summary.error:
            # Some servers show the attribute, and GitLab the text.
            reason = printable(summary.error)
            SubElement(case, "error", message=reason).text = reason
            continue
        rules = dict.fromkeys(f.rule for f in summary.findings if f.grade in failing)
        rules |= dict.fromkeys(f"{entry.rule} not checked" for entry in summary.unmet)
        if rules:
            detail = SubElement(case, "failure", message=", ".join(rules))
        elif any(gap.kind != "faults-unseen" for gap in summary.decisive_gaps):
            # A bench seldom has the chip's fault outputs, and its traffic is checked all the same.
            detail = SubElement(case, "skipped", message=why_inconclusive(summary) or "")
        else:
            detail = SubElement(case, "system-out")
        detail.text = unstyle("\n".join((*summary_text(summary), *map(printable, summary.notes))))
    for tag, total in ("failure", "failures"), ("error", "errors"), ("skipped", "skipped"):
        suite.set(total, str(len(suite.findall(f"testcase/{tag}"))))
    indent(suites)
    return ['<?xml version="1.0" encoding="utf-8"?>', tostring(suites, encoding="unicode")]
