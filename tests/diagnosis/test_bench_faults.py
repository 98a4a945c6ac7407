"""Faults of a bench's wiring, and the culprit that each must get."""

from random import Random

import numpy as np
import pytest

from captures.generate.bd94130 import Panel
from captures.generate.max7219 import Display
from ledtrace import analyse
from ledtrace.signals.edges import LOW, Wave
from tests.benches import numbered, rewired
from tests.diagnosis.faults import Unit
from tests.harness import Result


def causes(saved, unit):
    analysis = analyse(saved(unit.timeline(), rate=100e6), chip=unit.chip.name)
    return [conclusion.cause for conclusion in analysis.diagnose().conclusions]


@pytest.mark.parametrize("chip", ["bd94130", "lc75760", "max7219"])
def test_late_data_is_no_swap_with_the_output_that_repeats_it(saved, chip):
    unit = Unit(chip, Random(1))
    clocks, (ticks, levels) = unit.frame(), unit.waves[unit.pins["data"]]
    late = np.where(ticks > 0, ticks + (clocks[1] - clocks[0]) * 3 // 4, 0)
    unit.waves[unit.pins["data"]] = Wave(late, levels)
    found = causes(saved, unit)
    assert found
    assert "pins-swapped" not in found


def test_sda_shorted_to_scl_does_not_pass():
    unit = Unit("bd6088", Random(1))
    unit.waves["sda"] = unit.waves["scl"]
    assert Result("bd6088", unit.timeline()).rules == {"traffic-lost"}


def test_an_i2c_write_that_loses_a_clock_does_not_pass():
    unit = Unit("pca9685", Random(1))
    clocks = unit.frame()
    unit.hold("scl", clocks[10] - 10, clocks[11] - 20, LOW)
    assert Result("pca9685", unit.timeline()).rules == {"frame-incomplete"}


def test_a_select_that_pulses_inside_a_byte_is_not_blamed_on_the_firmware(saved):
    unit = Unit("bd94130", Random(1))
    clocks = unit.frame()
    unit.invert("scsb", clocks[9] + 20, clocks[9] + 220)
    first, *_ = analyse(saved(unit.timeline(), rate=100e6)).diagnose().conclusions
    assert (first.cause, first.points_at) == ("frame-split", "either")


def test_the_echo_of_a_picture_that_repeats_is_no_second_chain(saved):
    display = Display()
    display.start()
    for _ in range(40):
        display.write("INTENSITY", 5)
        display.write("DIGIT0", 0x80)
    board, truth = numbered(display, Random(12))
    (part,) = analyse(saved(board)).parts
    assert part.pins == truth


def test_vsync_is_not_taken_for_a_stuck_select(ledtrace, saved):
    panel = Panel(without=("hsync", "sdo"))
    panel.power_up()
    for picture in range(6):
        panel.vsync()
        panel.wait(100e-6)
        panel.refresh(picture)
    panel.vsync()
    board, _ = numbered(rewired(panel, stuck={"scsb": (LOW, 0)}), Random(1))
    refusal = ledtrace("check", saved(board), "--chip", "bd94130", status=2).stderr
    assert "\n  --chip bd94130 --pin scsb=" in refusal
    assert "may be VSYNC" in refusal
