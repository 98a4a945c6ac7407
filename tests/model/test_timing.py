"""A limit is broken only if every true value that a measurement allows would break it."""

from fractions import Fraction

import pytest

from ledtrace.model import rules
from ledtrace.model.timing import Limit, LimitChecker
from ledtrace.signals.edges import Timebase

NS = Fraction(1, 10**9)
MINIMUM = Limit(rules.SELECT_SETUP, "Setup", low=100e-9)
MAXIMUM = Limit(rules.OUTPUT_DELAY, "Delay", high=40e-9)


@pytest.mark.parametrize(
    ("limit", "resolution", "broken", "kept"),
    [
        (MINIMUM, 0, 99, 100),
        (MINIMUM, 10, 90, 91),
        (MINIMUM, 100, 0, 1),
        (MAXIMUM, 0, 41, 40),
        (MAXIMUM, 10, 50, 49),
        # 24 MHz rounded to nanoseconds: each end may be off by half a tick as well.
        (MINIMUM, 1000 / 24, 57, 58),
    ],
)
def test_the_sample_period_is_allowed_for(limit, resolution, broken, kept):
    checker = LimitChecker(limit, Timebase(NS, resolution * 1e-9, "file"))
    assert checker.one(1e-3, 1e-3 + broken * 1e-9).rule == limit.rule.id
    assert checker.one(1e-3, 1e-3 + kept * 1e-9) is None


@pytest.mark.parametrize(("resolution", "too_fine"), [(100e-9, False), (101e-9, True)])
def test_a_limit_finer_than_the_resolution_is_unchecked(resolution, too_fine):
    assert LimitChecker(MINIMUM, Timebase(NS, resolution, "file")).too_fine is too_fine


def test_a_finding_gives_the_value_and_the_limit():
    found = LimitChecker(MINIMUM, Timebase(NS, 0, "simulator")).one(0, 40e-9)
    assert found.message == "Setup is 40 ns; the minimum is 100 ns."
