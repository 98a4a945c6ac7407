"""Write the example captures: python -m captures.generate [CHIP...]"""

import sys
from pathlib import Path

from ledtrace.chips import CHIP_NAMES

from .example import examples_of
from .files import write_sr
from .pulseview import write_pvs

FOLDER = Path(__file__).parent.parent

if __name__ == "__main__":
    for chip in sys.argv[1:] or CHIP_NAMES:
        for example in examples_of(chip):
            timeline = example.draw()
            write_sr(timeline, FOLDER / f"{example.name}.sr", example.rate)
            write_pvs(FOLDER / f"{example.name}.pvs", chip, timeline.pins, example.options)
