"""Write the example captures: python -m captures.generate"""

from pathlib import Path

from ledtrace.board.catalogue import CHIP_NAMES

from . import bd94130, board, lc75760
from .example import examples_of
from .files import write_csv, write_sr
from .pulseview import write_pvs


def write_examples(folder: Path) -> None:
    for chip in CHIP_NAMES:
        for example in examples_of(chip):
            timeline = example.draw()
            write_sr(timeline, folder / f"{example.name}.sr", example.rate)
            write_pvs(folder / f"{example.name}.pvs", chip, timeline.pins, example.options)
    (folder / "bd94130-panel.csv").write_text(bd94130.panel_layout(), encoding="utf-8", newline="")
    write_sr(board.display(), folder / "board.sr", board.RATE)
    write_csv(lc75760.field_return(), folder / "unlabelled.csv", 12e6)


if __name__ == "__main__":
    write_examples(Path(__file__).parent.parent)
