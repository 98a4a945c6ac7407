"""Lists what a run has not seen, from its board and the summaries of its parts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..board.part import Board, Part
from ..model.gaps import Gap
from ..readers.source import CUT_SHORT
from ..units import plural
from .summary import PartSummary

LOST_END = Gap(
    "cut-short", "What came later", "the file is cut short", True, remedy="Copy or export it again."
)
_SILENT = Gap("no-frames", "What the firmware does", "no frame goes to the chip", True)


def is_cut_short(board: Board) -> bool:
    """Whether some of the capture is lost, or lies beyond a gap."""
    return CUT_SHORT in board.capture.notes or board.capture.gaps > 0


def gaps_of(board: Board, summaries: Sequence[PartSummary]) -> Iterator[Gap]:
    if CUT_SHORT in board.capture.notes:
        yield LOST_END
    if gaps := board.capture.gaps:
        reason = f"the file has {plural(gaps, 'gap')}, and only its longest stretch is read"
        yield Gap("samples-lost", "What happened in the rest", reason, True)
    if lost := board.capture.incomplete_frames:
        reason = f"the table lacks bytes of {plural(lost, 'frame')}"
        yield Gap("bytes-lost", "Some accesses", reason, lost >= sum(s.frames for s in summaries))
    yield from board.gaps
    for part, summary in zip(board.parts, summaries, strict=True):
        own = [_SILENT] if summary.silent else [*summary.fault_gaps, *_pins(part)]
        for flag in dict.fromkeys(found.tried for found in summary.findings if found.tried):
            own.append(Gap("pin-guessed", "Some errors", f"{flag} would show a fault", True))
        yield from (replace(gap, part=part.name) for gap in own)
    if unchecked := {entry.rule for summary in summaries for entry in summary.unchecked}:
        reason = f"{plural(len(unchecked), 'rule')} could not be checked"
        yield Gap("rules-unchecked", "Some violations", reason)
    if muted := sorted({rule for part in board.parts for rule in _muted(part)}):
        yield Gap("rules-muted", "Some violations", f"the settings mute {', '.join(muted)}")


def _pins(part: Part) -> Iterator[Gap]:
    guessed = [pin.name for pin in part.chip.pins if pin.role in part.guessed]
    missing = [pin.name for pin in part.chip.pins if pin.role not in part.pins]
    if guessed:
        yield Gap("pin-guessed", "Some errors", f"{_are(guessed)} only guessed")
    if missing:
        yield Gap("pin-missing", "What other pins do", f"{_are(missing)} not probed")


def _are(names: Sequence[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last} are" if others else f"{last} is"


def _muted(part: Part) -> set[str]:
    lowered = (rule for rule, severity in part.settings.severities.items() if severity == "info")
    return {*part.settings.ignore, *lowered}
