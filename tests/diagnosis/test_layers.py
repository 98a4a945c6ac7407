"""The lowest unsound layer is blamed, and nothing that rests on it is believed."""

from random import Random

import pytest

from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.board.detect.prepare import prepare
from ledtrace.board.settings import Settings
from ledtrace.diagnosis.diagnoser import diagnose
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.bd94130.boards import DTY, PERIOD, lit
from tests.diagnosis.faults import RATE, Unit, dead_data_line, faults_of

SEEDS = range(3)
FAULTS = [(chip, fault) for chip in CHIP_NAMES for fault in faults_of(Unit(chip, None))]


@pytest.fixture
def conclusions(saved):
    def of(chip, board):
        path = saved(board, rate=RATE)
        return diagnose(prepare(str(path), Settings(chip=chip, sample_rate=RATE))).conclusions

    return of


@pytest.mark.parametrize("chip", CHIP_NAMES)
def test_with_no_fault_there_is_no_conclusion(conclusions, chip):
    assert conclusions(chip, Unit(chip, None).timeline()) == []


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("chip", "fault"), FAULTS, ids=lambda x: getattr(x, "__name__", x))
def test_the_first_conclusion_is_of_the_layer_at_fault(conclusions, chip, fault, seed):
    unit = Unit(chip, Random(seed))
    found = conclusions(chip, fault(unit) or unit.timeline())
    layers = [unit.chip.kinds[conclusion.kind].layer for conclusion in found]
    assert layers[:1] == [faults_of(unit)[fault]], [(c.kind, c.cause) for c in found]
    assert all(conclusion.evidence and conclusion.next_step for conclusion in found)
    assert not any(conclusion.failed_led for conclusion in found)


def _damaged(board):
    """A drawn BD94130 panel as a unit whose waves can be changed."""
    unit = Unit("bd94130", None)
    unit.waves, unit.end = board.waves()
    return unit


def _with_an_open_led(reads):
    board, starts = lit(), []
    for _ in range(reads):
        starts.append(round(board.now * 1e9))
        board.read(2, "ERLOP1L", 1)
        board.vsync()
    return _damaged(board), starts


def _ring(unit, after):
    rise = next(tick for tick in unit.waves["sclk"].ticks.tolist() if tick > after)
    unit.invert("sclk", rise + 10, rise + 20)


def test_a_read_in_a_frame_that_rings_names_no_led(conclusions):
    unit, (start,) = _with_an_open_led(1)
    _ring(unit, start)
    assert [found.kind for found in conclusions("bd94130", unit.timeline())] == ["signal-noise"]


def test_the_same_read_in_a_clean_frame_is_believed(conclusions):
    unit, (first, _, last) = _with_an_open_led(3)
    _ring(unit, first)
    _ring(unit, last)
    found = conclusions("bd94130", unit.timeline())
    assert [conclusion.kind for conclusion in found] == ["signal-noise", "led-open"]


def test_a_dead_output_is_one_fault_and_hides_nothing_that_is_sent(conclusions):
    board = lit()
    board.write(1, "ERLOP1L", 1)
    board.wait(PERIOD - 60e-6)
    board.write(1, DTY, *[100] * 24)
    board.vsync(2)
    unit = _damaged(board)
    unit.hold("sdo", 0, unit.end + 1, HIGH)
    found = [conclusion.kind for conclusion in conclusions("bd94130", unit.timeline())]
    assert found == ["no-response", "illegal-frames", "update-overrun"]


def test_frames_that_a_stuck_line_makes_illegal_are_not_the_firmwares(conclusions):
    unit = Unit("bd9271", Random(0))
    dead_data_line(unit)
    assert [found.kind for found in conclusions("bd9271", unit.timeline())] == ["line-stuck"]


def test_traffic_that_does_not_fit_hides_no_fault_pin(conclusions):
    board = lit()
    for _ in range(8):
        board.write(21, "GDLY", 1)
    board.set("failb", LOW)
    board.vsync(2)
    wrong, signalled = conclusions("bd94130", board)
    assert (wrong.kind, wrong.points_at) == ("wrong-setup", "firmware")
    assert "probe" not in wrong.next_step
    assert signalled.kind == "fault-signalled"
