"""What else is on a board once a part is known: broken parts like it, and other devices."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...signals.edges import LOW
from ..evidence import convincing, plausible, says_the_same
from ..trial import Trial, Tried
from .candidate import Candidate
from .choice import is_a_scan
from .excerpt import Trace
from .names import Names
from .shapes import could_carry_bits, echoes
from .wiring import Wiring

_FEWEST_CLOCKS = 16
_TELLING_LENGTH = 128
"""Frames of fewer bits have the same length by chance."""


def on_the_same_bus(
    part: Wiring, parts: Sequence[Wiring], free: Sequence[Trace]
) -> Iterator[Wiring]:
    """For each free channel that could select what the known `parts` leave of this one's clocks.

    The shapes of a bus do not find a select that is inverted, stuck, early or too busy.
    """
    if part.chip.bus != "spi" or not part.trial.frames:
        return
    if (stray := _stray_clocks(part, parts)).sum() < _FEWEST_CLOCKS:
        return
    clocks, role = part.line("clock").rises, part.chip.anchor
    for trace in free:
        low = trace.signal.level_at(clocks) == LOW
        frames = any(on.sum() >= _FEWEST_CLOCKS and stray[on].mean() >= 0.9 for on in (low, ~low))
        if frames and not trace.free_running:
            yield _rewired(part, role, trace)


def _rewired(part: Wiring, role: str, trace: Trace) -> Wiring:
    """Its bus with one line exchanged, and without its optional pins."""
    pins = {**part.candidate.bus_pins, role: trace.name}
    return Wiring(Candidate(part.chip, pins, part.candidate.settings), part.excerpt)


def _stray_clocks(wiring: Wiring, parts: Sequence[Wiring]) -> NDArray[np.bool_]:
    clock = wiring.line("clock")
    stray = np.ones(len(clock.rises), np.bool_)
    for part in parts:
        if part.chip.bus == "spi" and part.line("clock").name == clock.name:
            stray &= part.line("select").signal.level_at(clock.rises) != LOW
    return stray


def on_other_data_lines(part: Wiring, free: Sequence[Trace], names: Names) -> Iterator[Wiring]:
    """Chains that are driven side by side: one select, one clock, and a data line each."""
    (pin,), clock = (pin for pin in part.chip.pins if pin.job == "data"), part.line("clock")
    if pin.role in part.candidate.settings.pins:
        return
    lines = [t for t in free if could_carry_bits(clock, t)]
    # What a shift register passes on is legal too, so there it takes a name.
    named = [line for line in lines if names.says(line.name, pin)]
    if not (named or (lines and part.trial.strict)):
        return
    own = clock.rises[part.line("framing").signal.level_at(clock.rises) == LOW]
    passed_on = echoes(own, [part.line("data"), *lines])
    for line in lines if part.trial.strict else named:
        lane = _rewired(part, pin.role, line)
        # An even picture looks like its own echo.
        trusted = line in named and part.trial.strict
        if (trusted or line not in passed_on) and _is_another_chain(lane, part, line in named):
            yield lane


def _is_another_chain(lane: Wiring, part: Wiring, named: bool) -> bool:
    """A line that is `named` as data into a chip may also carry a known mistake."""
    trial = lane.trial
    if named and not plausible(trial) and lane.mended:
        trial = lane.mended.trial
    return trial.chip is part.chip and (
        convincing(trial) or (named and says_the_same(trial, part.trial))
    )


def is_a_stranger(wiring: Wiring, parts: Sequence[Wiring]) -> bool:
    """`CS1` names no chip, and the other names are as much its neighbour's as its own."""
    if not wiring.candidate.fits_much or wiring.chip.anchor in wiring.candidate.settings.pins:
        return False
    clock = wiring.line("clock").name
    beside = (p for p in parts if p.chip.bus == "spi" and p.line("clock").name == clock)
    return not convincing(wiring.trial) and any(convincing(part.trial) for part in beside)


def resembles(wiring: Wiring, neighbour: Wiring, parts: Sequence[Wiring]) -> bool:
    """Whether traffic that does not show a chip by itself is that of its neighbour's kind."""
    trial, model = wiring.trial, neighbour.trial
    named = wiring.chip.required_roles <= wiring.candidate.own
    if wiring.chip.bus == "pins" or (named and wiring.chip.bus == "latch"):
        return named
    if convincing(trial) or says_the_same(trial, model) or _has_the_same_lengths(trial, model):
        return True
    if _is_dead(wiring, neighbour):
        return True
    if wiring.chip.bus == "spi" and not _stray_clocks(wiring, parts).any():
        return False
    if not (found := wiring.mended) or found.trial.chip is not wiring.chip:
        return False
    undone = found.trial
    # A flash's commands and zeros can come right as a long header, which then proves nothing.
    telling = convincing(undone) and not undone.strict
    alike = telling or _keeps_calling(undone) or says_the_same(undone, model)
    return alike and _is_nobody_elses(wiring, found.mended, parts)


def _is_dead(wiring: Wiring, neighbour: Wiring) -> bool:
    """A bus that is stuck or unanswered has nothing to compare. SCK1 is still a twin of SCK0."""
    if _keeps_calling(wiring.trial):
        return not is_a_scan(wiring)
    own, other = (
        [re.sub(r"\d", "", channel) for channel in each.candidate.bus_pins.values()]
        for each in (wiring, neighbour)
    )
    stuck = any(found.symptom == "line-stuck" for found in wiring.trial.findings)
    return stuck and wiring.by_name and own == other and not _shares_a_clock(wiring, [neighbour])


def _keeps_calling(trial: Trial) -> bool:
    return trial.unanswered and trial.frames > 1


def _shares_a_clock(wiring: Wiring, parts: Sequence[Wiring]) -> bool:
    return any(wiring.line("clock").name in part.candidate.pins.values() for part in parts)


def _is_nobody_elses(wiring: Wiring, frames: Sequence[Tried], parts: Sequence[Wiring]) -> bool:
    """With its select inverted or left out, any device on the bus gets its neighbour's frames."""
    if not _shares_a_clock(wiring, parts):
        return True
    clock, seconds = wiring.line("clock"), wiring.excerpt.timebase.all_seconds
    stray = seconds(clock.rises[_stray_clocks(wiring, parts)])
    return bool(np.isin([each.frame.clocks[0] for each in frames if each.frame.bits], stray).any())


def _has_the_same_lengths(trial: Trial, model: Trial) -> bool:
    if trial.chip.bus == "i2c":
        return False
    lengths = Counter(each.frame.bits for each in trial.tried)
    shared = lengths.keys() & {each.frame.bits for each in model.legal}
    share = sum(n * lengths[n] for n in shared) / max(1, sum(n * c for n, c in lengths.items()))
    return share >= 0.7 and max(shared, default=0) >= _TELLING_LENGTH
