"""What `report` writes: one page that needs no network, and whose size is bounded.

All wording and drawing is done here and in `page/*.j2`. The script only swaps in what has been
worded, so the page says the same without it.
"""

from collections.abc import Mapping

from ...board.part import Board
from ..diagnosis import NO_CONCLUSIONS
from .contents import gather
from .rendering import render_page


def html_report(board: Board, name: str, digests: Mapping[str, str]) -> str:
    """`digests` are the SHA-256 of the capture's files, by name."""
    values = vars(gather(board.only(board.parts[0]))) | {
        "board": board,
        "part": board.parts[0],
        "chip": board.parts[0].chip,
        "name": name,
        "digests": digests,
        "no_conclusions": NO_CONCLUSIONS,
    }
    return render_page("report.html.j2", values, styles=["report.css"], scripts=["report.js"])
