"""A VSYNC that drops or gains a pulse, and rates that change on purpose."""

import numpy as np
import pytest

from ledtrace.diagnosis.diagnoser import diagnose
from ledtrace.model.events import Sync
from tests.chips.bd9271 import boards as bd9271
from tests.chips.bd94130.boards import DTY, PERIOD, lit, run, started

STEADY = [1] * 4


def go_on(board, turns, usual=PERIOD):
    for each in turns:
        board.vsync_period = each * usual
        board.vsync()
    return board


def with_hsync(turns):
    panel = go_on(lit(without=()), turns)
    panel.clock("hsync", 33280 / PERIOD, 0, panel.now)
    return panel


@pytest.mark.parametrize(
    ("odd", "says"),
    [([2], "drops a pulse"), ([3], "drops 2 pulses"), ([0.5, 0.5], "gains a pulse")],
)
def test_a_pulse_is_dropped_or_gained(odd, says):
    result = run(go_on(lit(), STEADY + odd + STEADY))
    (found,) = result.findings
    assert (found.rule, found.count) == ("vsync-irregular", 1)
    assert says in found.message
    assert [each.kind for each in diagnose(result.setup).conclusions] == ["vsync-irregular"]


@pytest.mark.parametrize("odd", [[2, 1], [0.5, 0.5, 1], [2]], ids=str)
def test_it_is_no_fault_of_hsync(odd):
    assert run(with_hsync(odd)).rules == {"vsync-irregular"}


def test_half_the_rate_for_good_is_a_fault_of_hsync():
    assert run(with_hsync([2, 2, 2])).rules == {"hsync-count"}


def test_a_dropped_pulse_leaves_the_estimate_of_hsync_alone():
    panel = lit()
    for picture, turns in enumerate([1, 1, 2, 1]):
        panel.write_all("DTYCNT824", 100 + picture)
        go_on(panel, [turns])
    delays = [sync.end - sync.time for sync in run(panel).of(Sync)[-4:]]
    assert delays == pytest.approx([delays[0]] * 4, abs=1e-8)


def test_the_refresh_that_a_dropped_pulse_loses_is_no_fault_of_the_firmware():
    panel = lit()
    panel.write_all(DTY, 100)
    panel.wait(PERIOD)
    panel.write_all(DTY, 200)
    assert run(go_on(panel, [2, *STEADY])).rules == {"vsync-irregular"}


def test_an_extra_pulse_that_comes_too_soon_breaks_the_limit_too():
    result = run(go_on(lit(), [*STEADY, 0.1, 0.9, *STEADY]))
    assert result.rules == {"vsync-irregular", "vsync-frequency"}


def test_dark_leds_do_not_mind():
    result = run(go_on(started(), [*STEADY, 2, *STEADY]))
    assert not result.rules
    assert "vsync-irregular" not in result.unchecked


def test_jitter_is_steady():
    result = run(go_on(lit(), np.random.default_rng(0).uniform(0.98, 1.02, 40)))
    assert not result.rules
    assert "vsync-irregular" not in result.unchecked


@pytest.mark.parametrize(
    "turns",
    [[2] * 6, [1, 1, 2], np.linspace(1, 2, 40), np.random.default_rng(1).uniform(1, 3, 200)],
    ids=["step", "step at the end", "sweep", "random"],
)
def test_a_varying_rate_needs_the_probe_on_hsync(turns):
    result = run(go_on(lit(), turns))
    assert not result.rules
    assert "probe on HSYNC" in result.unchecked["vsync-irregular"]


@pytest.mark.parametrize(("follows", "rules"), [(True, set()), (False, {"vsync-irregular"})])
def test_a_varying_rate_is_fine_if_hsync_follows(follows, rules):
    board = bd9271.running(duty=1000, without=("hsync",))
    board._strokes["hsync"], start = [], board.last_vsync
    board.set("hsync", 0, at=0)
    board.hsyncs = 0
    for turns in 1, 1, 0.5, 1, 0.7, 1.2, 0.6, 0.9:
        clock = bd9271.CLOCK * (turns if follows else 1)
        length = round(turns * bd9271.PERIOD / clock) * clock
        board.clock("hsync", 1 / clock, start + clock / 4, start + length + clock / 2)
        go_on(board, [1], length)
        start += length
    result = bd9271.run(board)
    assert result.rules == rules
    assert "vsync-irregular" not in result.unchecked
