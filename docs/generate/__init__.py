"""The parts of the docs that are made from the code: references, and the output of commands."""

from collections.abc import Iterator
from pathlib import Path

from ledtrace.board.catalogue import all_chips

from .references import registers_page, rules_page
from .transcripts import with_current_output

ROOT = Path(__file__).parent.parent.parent


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def references() -> Iterator[tuple[Path, str]]:
    chips = all_chips()
    yield ROOT / "docs" / "rules.md", rules_page(chips)
    for chip in chips:
        if chip.registers.size:
            yield ROOT / "docs" / "registers" / f"{chip.name}.md", registers_page(chip)


def refreshed(page: Path) -> str:
    return with_current_output(page.read_text(encoding="utf-8"), ROOT)
