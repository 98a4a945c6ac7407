"""What `report` writes: one page that needs no network, and whose size is bounded.

What the capture shows is worded here and in `page/*.j2`, so the page says the essentials without
its script. That, in `page/script/`, lets the reader move through time.
"""

from collections.abc import Mapping, Sequence

from ...board.part import Board
from ...model import rules
from ..diagnosis import whose
from ..state import column_labels
from .contents import MOST_EVIDENCE, Contents, recording_of
from .frame_details import DETAIL_STYLES
from .panel import Panel
from .rendering import render_page
from .script_data import ScriptData, exact_time

Facts = Sequence[tuple[str, str]]
"""What the user says of the unit, such as its serial number."""

_MOST_BYTES = 5_000_000
_DETAIL_LEVELS = 1.0, 0.5, 0.2
_STYLES = "report.css", "timeline.css", "state.css"
_SCRIPTS = (
    "common",
    "view",
    "marks",
    "drawing",
    "timeline",
    "gestures",
    "inspector",
    "moment",
    "leds",
    "tables",
    "registers",
    "navigation",
    "main",
)


def html_report(board: Board, name: str, digests: Mapping[str, str], facts: Facts = ()) -> str:
    """Return the page. `digests` are the SHA-256 of the capture's files, by name."""
    # The first try fits unless times have very many digits, or the board very many devices.
    with recording_of(board) as recording:
        for detail in _DETAIL_LEVELS:
            page = _page(board, name, digests, facts, recording.contents(detail))
            if len(page.encode()) <= _MOST_BYTES:
                break
    return page


def _page(
    board: Board, name: str, digests: Mapping[str, str], facts: Facts, contents: Contents
) -> str:
    data = ScriptData(board, contents)
    values = vars(contents) | {
        "board": board,
        "name": name,
        "digests": digests,
        "facts": facts,
        "panel": Panel(contents.parts),
        "summary": contents.diagnosis.summary,
        "data": data.as_json(),
        "ticks": data.ticks,
        "exact_time": exact_time,
        "column_labels": column_labels,
        "whose": whose,
        "detail_styles": DETAIL_STYLES,
        "most_evidence": MOST_EVIDENCE,
        "verdicts": (rules.SETUP_SUSPECT.id, rules.TRAFFIC_LOST.id),
    }
    scripts = [f"script/{script}.js" for script in _SCRIPTS]
    return render_page("report.html.j2", values, styles=_STYLES, scripts=scripts)
