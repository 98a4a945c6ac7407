"""What else is on a board once a part is known: broken parts like it, and other devices."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...signals.edges import LOW
from ..evidence import convincing, plausible
from ..trial import Trial, Tried
from .candidate import Candidate
from .excerpt import Trace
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
    if part.chip.bus != "spi" or (stray := _stray_clocks(part, parts)).sum() < _FEWEST_CLOCKS:
        return
    clocks, role = part.line("clock").rises, part.chip.anchor
    for trace in free:
        low = trace.signal.level_at(clocks) == LOW
        frames = any(on.sum() >= _FEWEST_CLOCKS and stray[on].mean() >= 0.9 for on in (low, ~low))
        if frames and not trace.free_running:
            pins = {**part.candidate.bus_pins, role: trace.name}
            yield Wiring(Candidate(part.chip, pins, part.candidate.settings), part.excerpt)


def _stray_clocks(wiring: Wiring, parts: Sequence[Wiring]) -> NDArray[np.bool_]:
    clock = wiring.line("clock")
    stray = np.ones(len(clock.rises), np.bool_)
    for part in parts:
        if part.chip.bus == "spi" and part.line("clock").name == clock.name:
            stray &= part.line("select").signal.level_at(clock.rises) != LOW
    return stray


def resembles(wiring: Wiring, neighbour: Wiring, parts: Sequence[Wiring]) -> bool:
    """Whether traffic that does not show a chip by itself is that of its neighbour's kind."""
    trial, model = wiring.trial, neighbour.trial
    named = wiring.chip.required_roles <= wiring.candidate.own
    if wiring.chip.bus == "pins" or (named and wiring.chip.bus == "latch"):
        return named
    if convincing(trial) or _says_the_same(trial, model) or _has_the_same_lengths(trial, model):
        return True
    if wiring.chip.bus == "spi" and not _stray_clocks(wiring, parts).any():
        return False
    if not (found := wiring.mended) or found.trial.chip is not wiring.chip:
        return False
    return _says_the_same(found.trial, model) and _is_nobody_elses(wiring, found.mended, parts)


def _is_nobody_elses(wiring: Wiring, frames: Sequence[Tried], parts: Sequence[Wiring]) -> bool:
    """With its select inverted or left out, any device on the bus gets its neighbour's frames."""
    clock, seconds = wiring.line("clock"), wiring.excerpt.timebase.all_seconds
    stray = seconds(clock.rises[_stray_clocks(wiring, parts)])
    return bool(np.isin([each.frame.clocks[0] for each in frames if each.frame.bits], stray).any())


def _says_the_same(trial: Trial, model: Trial) -> bool:
    if not plausible(trial):
        return False
    if trial.chip.bus == "i2c" and not trial.addresses:
        return trial.frames > 1  # nothing answers at the chip's address
    shared = trial.addresses & model.addresses
    if trial.strict:
        return 2 * len(shared) >= len(trial.addresses)
    return len(shared) >= max(2, 0.75 * len(trial.addresses)) and trial.misfit_share <= 0.35


def _has_the_same_lengths(trial: Trial, model: Trial) -> bool:
    if trial.chip.bus == "i2c":
        return False
    lengths = Counter(each.frame.bits for each in trial.tried)
    shared = lengths.keys() & {each.frame.bits for each in model.legal}
    share = sum(n * lengths[n] for n in shared) / max(1, sum(n * c for n, c in lengths.items()))
    return share >= 0.7 and max(shared, default=0) >= _TELLING_LENGTH
