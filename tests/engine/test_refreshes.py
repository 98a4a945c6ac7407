"""Refreshes that VSYNC splits or that skip a turn, and healthy firmware that looks alike."""

from itertools import cycle, islice

import numpy as np
import pytest

from ledtrace.diagnosis.diagnoser import diagnose
from ledtrace.model.events import Period
from tests.chips.bd9271 import boards as bd9271
from tests.chips.bd94130.boards import DTY, PERIOD, lit, run

FRAME = 0.1e-3
"""A little more than `send` takes."""
WHOLE = [(1, 0.1e-3), (2, 0.3e-3)]
LATE = PERIOD - 0.3e-3


def panel_with(periods, devices=2):
    """Each period lists its frames as (device, time after VSYNC)."""
    panel, duties = lit(devices), iter(range(100, 4000))
    for frames in periods:
        for device, at in frames:
            panel.now = panel.last_vsync + at
            panel.write(device, DTY, *[next(duties)] * 24, dummies=devices - 1)
        panel.vsync()
    return panel


def paced(intervals):
    return [frames for interval in intervals for frames in [WHOLE, *[[]] * (interval - 1)]]


def test_one_refresh_is_split():
    result = run(panel_with([*[WHOLE] * 8, [(1, LATE)], [(2, 30e-6)], *[WHOLE] * 3]))
    assert result.rules == {"refresh-split"}
    found = result.finding("refresh-split")
    assert found.count == 1
    assert "24 more come after it: DTYCNT101 to DTYCNT124 of device 2" in found.message
    assert [period.late for period in result.of(Period) if period.late] == [24]


@pytest.mark.parametrize("first_part_at", [0.1e-3, LATE])
def test_a_split_whose_rest_is_replaced_is_one_conclusion(first_part_at):
    periods = [*[WHOLE] * 5, [(1, first_part_at)], [(2, 30e-6), (1, 0.2e-3), (2, 0.4e-3)], WHOLE]
    result = run(panel_with(periods))
    assert result.rules == {"refresh-split", "overwritten-before-latch"}
    (conclusion,) = diagnose(result.setup).conclusions
    assert (conclusion.kind, conclusion.points_at) == ("refresh-split", "firmware")


@pytest.mark.parametrize(
    "periods",
    [
        [[(2, 30e-6), (1, LATE)]] * 10,
        [[(1, LATE)], [(2, 30e-6)]] * 6,
        [[(1, LATE)], [(2, 30e-6)], [], []] * 6,
    ],
    ids=["every period", "half rate", "quarter rate"],
)
def test_every_refresh_is_split(periods):
    assert run(panel_with(periods)).finding("refresh-split").count >= 5


def test_single_writes_are_split_too():
    panel = lit()
    for picture in range(8):
        panel.wait(LATE if picture == 5 else 0)
        for led in range(12):
            if picture == 5 and led == 7:
                panel.vsync()
            panel.write(1, 0x0A0 + led, 100 + picture, dummies=1)
        panel.vsync()
    assert "5 more come after it" in run(panel).finding("refresh-split").message


def jittered(devices, seed):
    random = np.random.default_rng(seed)
    return [[(device, random.uniform(30e-6, 2.5e-3))] for device in devices]


def zones(seed, share):
    """Each device is written if its part of the picture has changed."""
    random = np.random.default_rng(seed)
    starts = random.uniform(30e-6, 3.8e-3, 80)
    return [[(d, at + FRAME * d) for d in (1, 2) if random.random() < share] for at in starts]


@pytest.mark.parametrize(
    "periods",
    [
        [[(1, 30e-6), (2, LATE)]] * 12,
        [[(2, 0.1e-3), (1, 0.3e-3)]] * 12,
        [[(2, 0.1e-3), (1, 2.4e-3)]] * 12,
        [[(1, 0.1e-3)], [(2, 0.1e-3)]] * 12,
        *(jittered([1, 2] * 30, seed) for seed in range(3)),
        *(zones(seed, share) for seed, share in enumerate([0.5, 0.8, 0.9])),
        [*[WHOLE] * 10, [(1, 0.1e-3)], [(2, 0.1e-3)], WHOLE],
    ],
    ids=["spread", "far end first", "both", "in turns", *"abc", *"xyz", "zones after whole ones"],
)
def test_healthy_frames_for_each_device_are_no_split(periods):
    assert run(panel_with(periods)).rules <= {"refresh-missed"}


@pytest.mark.parametrize(
    "intervals",
    [[1], [2], [2, 3], [4, 5, 5, 5, 5], [1, 1, 1, 2], [1, 1, 1, 1, 2], [2, 2, 2, 2, 3]],
    ids=str,
)
def test_a_cadence_misses_nothing(intervals):
    assert not run(panel_with([*paced(islice(cycle(intervals), 21)), WHOLE])).rules


@pytest.mark.parametrize(
    "intervals",
    [[1, 1, 1, 2, 1, 1], [2, 2, 2, 2, 4, 2], [2, 3, 2, 3, 2, 5, 3, 2], [1, 1, 1, 1, 2]],
    ids=str,
)
def test_a_skipped_turn_is_a_note(intervals):
    result = run(panel_with([*paced(intervals), WHOLE]))
    (found,) = result.findings
    assert (found.rule, found.severity, found.count) == ("refresh-missed", "info", 1)
    assert "skip a turn" in found.message


def test_each_skipped_turn_is_counted():
    periods = paced([1] * 5 + [2] + [1] * 3 + [2] + [1] * 7 + [2] + [1] * 2)
    assert run(panel_with(periods)).finding("refresh-missed").count == 3


@pytest.mark.parametrize(("idle", "rules"), [(2, set()), (3, {"refresh-missed"})])
def test_refreshes_stop(idle, rules):
    assert run(panel_with([*[WHOLE] * 6, *[[]] * idle])).rules == rules


@pytest.mark.parametrize(("delay", "rules"), [(0, {"refresh-split"}), (2048, set())])
def test_a_bd9271_splits_a_refresh_only_if_a_channel_has_started(delay, rules):
    board = bd9271.powered()
    board.write_wide("DLYCNT01L", delay, delay)
    board.vsync(2)
    for picture in range(8):
        board.now = board.last_vsync + bd9271.PERIOD - 100e-6
        board.write_wide("DTYCNT01L", 100 + picture)
        board.vsync()
        board.write_wide("DTYCNT02L", 100 + picture)
    board.vsync()
    assert bd9271.run(board).rules == rules
