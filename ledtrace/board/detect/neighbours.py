"""What the parts that are found say about the rest of a board.

They account for some of the traffic, lend their bus to further selects and data lines, and make
traffic that is like their own likelier to be for the same chip.
"""

import re
from collections.abc import Iterator, Sequence
from math import log2

import numpy as np
from numpy.typing import NDArray

from ...signals.edges import LOW, Ticks
from .. import weights
from ..score import score
from ..trial import Trial, TriedFrame
from .candidate import Candidate
from .excerpt import Trace
from .names import Names, scope
from .shapes import FEWEST_CLOCKS, clocks_under, could_carry_bits, without_echoes
from .wiring import Wiring


def unclaimed(trial: Trial, wiring: Wiring, parts: Sequence[Wiring]) -> list[TriedFrame]:
    """Return the frames of a wiring's trial that are not those of a part on the same data line."""
    data = wiring.candidate.place[1]
    sharing = [part for part in parts if data and part.candidate.place[1] == data]
    sharing = [part for part in sharing if not _outscores(trial, part)]
    frames = [each for each in trial.tried if each.frame.bits]
    if not sharing:
        return trial.tried
    ends = wiring.excerpt.ticks([each.frame.clocks[-1] for each in frames])
    claimed = np.any([_claims(part, ends) for part in sharing], axis=0)
    return [each for each, gone in zip(frames, claimed, strict=True) if not gone]


def _outscores(trial: Trial, part: Wiring) -> bool:
    """Whether a chip with one I2C address fits the traffic there better than a part with many."""
    own = trial.chip.bus_addresses
    if not len(own) == 1 < len(part.chip.bus_addresses):
        return False
    theirs = (each for each in part.trial.tried if each.frame.data[0] >> 1 in own)
    return score(trial.chip, trial.tried) > score(part.chip, theirs)


def _claims(part: Wiring, ticks: Ticks) -> NDArray[np.bool_]:
    """For the last clock of each of some frames, whether that frame is the part's."""
    if not part.chip.bus.framing:
        spans = part.excerpt.ticks([(each.frame.time, each.frame.end) for each in part.trial.tried])
        inside: NDArray[np.bool_] = spans.ravel().searchsorted(ticks) % 2 == 1
        return inside
    framing, clocks = part.line("framing"), part.line("clock").rises
    if part.chip.bus.gated:
        # A select that is low for most of the time is inverted or stuck.
        inverted = part.trial.resting_level(part.chip.anchor) == LOW and not part.trial.legal
        selected: NDArray[np.bool_] = framing.signal.level_at(ticks - 1) == int(inverted)
        return selected
    return np.isin(clocks.searchsorted(ticks, "right"), clocks.searchsorted(framing.rises, "right"))


def likeness(wiring: Wiring, frames: Sequence[TriedFrame], parts: Sequence[Wiring]) -> float:
    """Return the bits for having a neighbour with the same chip, and for frames like that one's."""
    chip = wiring.chip
    alike = [part for part in parts if part.chip is chip]
    known = {each.shape(chip) for part in alike for each in part.trial.legal}
    shapes = {each.shape(chip) for each in frames}
    lengths = {bits for _, bits in shapes} & {bits for _, bits in known}
    # An I2C message says whose it is, and any line has frames of one length under one select.
    if chip.bus_addresses or any(wiring.has_the_signals_of(p, [chip.anchor]) for p in alike):
        lengths.clear()
    return (
        weights.NEIGHBOUR * bool(alike)
        + weights.SAME_HEADER * len(shapes & known)
        + sum(log2(bits / weights.COMMON_LENGTH) for bits in lengths)
        + weights.DEAD_TWIN * any(_is_a_dead_twin(wiring, part) for part in alike)
    )


def _is_a_dead_twin(wiring: Wiring, part: Wiring) -> bool:
    own, other = (
        [re.sub(r"\d", "", channel) for channel in each.candidate.bus_pins.values()]
        for each in (wiring, part)
    )
    stuck = any(found.symptom == "line-stuck" for found in wiring.trial.findings)
    apart = wiring.line("clock").name != part.line("clock").name
    return stuck and apart and wiring.by_name and own == other


def on_the_same_bus(
    part: Wiring, parts: Sequence[Wiring], free: Sequence[Trace], names: Names
) -> Iterator[Wiring]:
    """Yield the part's bus with a `free` channel in place of its select, or of its data line."""
    if not part.chip.bus.framing or not part.trial.frames:
        return
    chip, settings = part.chip, part.candidate.settings
    lines = {
        chip.anchor: _other_selects(part, parts, free),
        chip.lines["data"]: _other_data_lines(part, free, names),
    }
    for role, traces in lines.items():
        for trace in () if role in settings.pins else traces:
            bus = {**part.candidate.bus_pins, role: trace.name}
            pins = names.around(chip.pins, chip.anchor, settings.pins, bus)
            yield Wiring(Candidate(chip, pins, settings), part.excerpt)


def _other_selects(part: Wiring, parts: Sequence[Wiring], free: Sequence[Trace]) -> Iterator[Trace]:
    """Yield the lines with a level at which there are only clocks that no part claims.

    The shapes of a bus do not find a select that is inverted, early or too busy.
    """
    clock = part.line("clock")
    sharing = [p for p in parts if p.chip.bus.gated and p.line("clock").name == clock.name]
    stray = ~np.any([_claims(other, clock.rises) for other in sharing], axis=0)
    for trace in free if part.chip.bus.gated and stray.sum() >= FEWEST_CLOCKS else ():
        low = trace.signal.level_at(clock.rises) == LOW
        frames = any(on.sum() >= FEWEST_CLOCKS and stray[on].mean() >= 0.9 for on in (low, ~low))
        if frames and not trace.free_running:
            yield trace


def _other_data_lines(part: Wiring, free: Sequence[Trace], names: Names) -> Iterator[Trace]:
    """Yield the data lines of chains that may be driven side by side with this one."""
    (pin,), clock = (pin for pin in part.chip.pins if pin.job == "data"), part.line("clock")
    data = part.line("data")
    beside = (trace for trace in free if _place(trace.name) == _place(data.name))
    lines = [trace for trace in beside if could_carry_bits(clock, trace)]
    sources = without_echoes(clocks_under(clock, part.line("framing")), [data, *lines])
    for line in lines:
        # An even picture looks like its own echo, and what a shift register passes on is legal.
        if names.says(line.name, pin) or (line in sources and part.chip.bus.gated):
            yield line


def _place(channel: str) -> tuple[str, bool]:
    """Return a channel's scope, and whether it is a bit of a vector."""
    return scope(channel), channel.endswith("]")
