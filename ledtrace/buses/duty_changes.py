"""The duty of a pin that switches or dims LEDs, cycle by cycle."""

from typing import NamedTuple

import numpy as np

from ..model.timing import Floats
from ..signals.edges import HIGH, Timebase
from ..signals.two_level import Signal

LONGEST_PERIOD = 30e-3
"""Anything slower is switching, and not dimming."""
_ALIKE = 1.5
_SLOT = 1e-3
"""A duty that only jitters by the sample rate is given once in this time."""


class DutyChanges(NamedTuple):
    """From each time on: the share of the time in which the pin is high, and the PWM's period.

    Where it carries no PWM, the share is its level and the period 0.
    """

    times: Floats
    duties: Floats
    periods: Floats


def duty_changes(signal: Signal, until: int, timebase: Timebase) -> DutyChanges:
    """Return the changes of a pin up to a tick. Those of its last three cycles are provisional.

    A timer that misses an edge or stops stretches a cycle. That counts as one usual cycle, and a
    time at a steady level.
    """
    rises = signal.edges_to(HIGH)
    falls = np.append(signal.edges[signal.before + 1 :: 2], until)[: len(rises)]
    ends = np.append(rises[1:], until)[: len(rises)]
    lengths = ends - rises
    shorter, longer = np.sort((lengths[:-2], lengths[1:-1]), axis=0)
    alike = (longer <= _ALIKE * shorter) & (longer <= timebase.ticks(LONGEST_PERIOD))
    periods = np.zeros(len(rises) + 2, np.int64)
    periods[1:-3][alike], periods[2:-2][alike] = lengths[:-2][alike], lengths[1:-1][alike]
    before, own, after = periods[:-2], periods[1:-1], periods[2:]
    usual = np.where(own, own, np.where(before, before, after))
    stretched = (lengths > _ALIKE * usual) | (ends == until)
    splits = np.select(
        (~stretched, falls - rises < before, (ends - falls < usual) & (falls - rises >= usual)),
        (ends, np.minimum(rises + before, ends), ends - usual),
        falls,
    )
    starts, stops = np.column_stack((rises, splits)), np.column_stack((splits, ends))
    real = stops > starts
    highs = (falls[:, None].clip(starts, stops) - starts)[real]
    times, duties = timebase.all_seconds(starts[real]), highs / (stops - starts)[real]
    seconds = timebase.all_seconds(usual.repeat(2)[real.ravel()])
    steps = abs(np.diff(duties, prepend=-1))
    news = (steps * seconds > 2 * timebase.uncertainty) | (np.diff(times // _SLOT, prepend=-1) > 0)
    news |= (seconds == 0) | (duties % 1 == 0)
    opening = [(-np.inf, signal.before, 0)]
    if signal.before and len(signal.edges):
        opening.append((timebase.seconds(signal.edges.item(0)), 0, 0))
    return DutyChanges(
        *np.hstack((np.transpose(opening), (times[news], duties[news], seconds[news])))
    )
