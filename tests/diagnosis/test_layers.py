"""The lowest unsound layer is blamed, and nothing that rests on it is believed."""

from random import Random

import pytest

from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.board.detect.prepare import prepare
from ledtrace.board.settings import Settings
from ledtrace.diagnosis.examination import diagnose
from tests.diagnosis.faults import RATE, Unit, faults_of

SEEDS = range(3)
FAULTS = [(chip, fault) for chip in CHIP_NAMES for fault in faults_of(Unit(chip, None))]


@pytest.fixture
def conclusions(saved):
    def of(chip, board):
        path = saved(board, rate=RATE)
        return diagnose(prepare(str(path), Settings(chip=chip))).conclusions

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
