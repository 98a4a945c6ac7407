"""Works out what `check` would add if the stream ended now.

Some findings wait for a sequel, such as the next VSYNC or the rest of a status read. A board that
has just died sends none, and a watch must not keep that to itself for hours.
"""

from collections.abc import Iterable
from dataclasses import replace

from ...board.part import Part
from ...engine.engine import FINDINGS_ONLY
from ...model import rules
from ...model.events import Event, Finding, Revision
from ...signals.edges import Timebase
from ..board_pass import BoardPass
from ..history import History
from ..part_pass import PROVISIONAL_RULES, PartPass

_LEFT_OUT = {rules.FRAME_CUT.id, *PROVISIONAL_RULES}


def provisional_findings(board_pass: BoardPass, history: History) -> list[Finding | Revision]:
    latest, timebase = history.latest(), board_pass.board.capture.timebase
    verdicts = [found for part in board_pass.parts for found in part.provisional_findings()]
    return [
        *verdicts,
        *(f for p in board_pass.parts for f in _findings_at_an_end(p.part, timebase, latest)),
    ]


def kept_in_summary(events: Iterable[Event], merged: Iterable[Finding]) -> list[Finding | Revision]:
    """Return the events' findings, without those that the summary puts down to a stuck line."""
    kept = {(found.part, found.rule) for found in merged}
    return [
        event
        for event in events
        if isinstance(event, Revision)
        or (isinstance(event, Finding) and (event.part, event.rule) in kept)
    ]


def _findings_at_an_end(part: Part, timebase: Timebase, history: History) -> list[Finding]:
    """Return what a spare engine finds when it ends after these edges. One can end only once."""
    if not history.whole:  # `start` is about the stream's start
        options = {key: text for key, text in part.settings.options.items() if key != "start"}
        part = replace(part, settings=replace(part.settings, options=options))
    spare = PartPass(part, timebase, **FINDINGS_ONLY)
    for chunk in history.chunks():
        spare.feed(chunk)
    findings = kept_in_summary(spare.finish(), spare.summary().findings)
    return [f for f in findings if isinstance(f, Finding) and f.rule not in _LEFT_OUT]
