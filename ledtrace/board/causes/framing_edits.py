"""Edits that move the bounds of frames: they are joined, lengthened, or cut at the pauses."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .. import weights
from .edit import Edit
from .frames import Indices, Marks
from .wires import Wires

_SAME_BURST = 3
"""A pause of more clock periods than this ends a burst."""


def joined_frames(wires: Wires) -> Iterator[Edit]:
    """Join frames that a select or a latch has split."""
    if len(wires.frames) < 2:
        return
    (first, stop), frames, name = wires.bounds, wires.frames, wires.chip.anchor.upper()
    gaps = np.where(first[1:] == stop[:-1], wires.pauses[stop[:-1] - 1], np.inf)
    ways = [*_at_short_gaps(gaps, frames.sizes, wires.illegal), *_to_fill_the_chain(wires, gaps)]
    for joined in {way.tobytes(): way for way in ways if way.any()}.values():
        ((usual, count),) = Counter(frames.sizes[:-1][joined].tolist()).most_common(1)
        whole = frames.joined(joined)
        # Any bits fill a shift register, so only frames of one length show that they are right.
        counts = np.bincount(whole.sizes)
        if wires.chip.bus.shifts and counts[np.argmax(counts * np.arange(len(counts)))] < 2:
            continue
        edit = Edit(whole, "frame-split", "", "Joined again", "")
        if usual % 8:  # no controller lets go in the middle of a byte
            claim = f"{name} pulses in the middle of a byte, after {usual} bits."
            remedy = f"Look for crosstalk on {name}, or for another task that drives it."
            yield edit._replace(claim=claim, remedy=remedy, points_at="either")
            continue
        where = {8: "after each byte", 16: "after each word"}.get(usual if count > 2 else 0)
        where = where or f"inside a frame, after {usual} bits, as when a FIFO runs empty"
        remedy = f"Drive {name} from a GPIO for the whole frame, in place of the SPI's own select."
        if wires.chip.bus.shifts and usual % (2 * wires.chip.registers.width) == 0:
            remedy = (
                f"Send a word for every device before {name} rises: a no-op, where it has nothing "
                f"to do. If the firmware does, keep the SPI's own select off {name}."
            )
        yield edit._replace(claim=f"{name} rises {where}.", remedy=remedy)


def _at_short_gaps(gaps: NDArray[np.float64], sizes: Indices, illegal: Marks) -> Iterator[Marks]:
    """Yield ways to join frames. A gap inside a frame is usually shorter than those between."""
    lengths = np.unique(gaps[np.isfinite(gaps)])
    jumps = np.append(lengths[1:] / lengths[:-1], np.inf)[: len(lengths)]
    beside, between = illegal[:-1] | illegal[1:], illegal[:-1] & illegal[1:]
    # The pieces of a frame are of one size, and some may be legal by chance.
    pieces = illegal | np.isin(sizes, sizes[illegal])
    for bound in sorted(lengths[n] for n in np.argsort(-jumps)[:4] if jumps[n] > 1.5):
        if ((short := gaps <= bound) & beside).any():
            yield from (short & near for near in (short, between, beside, pieces[:-1] & pieces[1:]))


def _to_fill_the_chain(wires: Wires, gaps: NDArray[np.float64]) -> Iterator[Marks]:
    """Yield the way to join a shift register's frames into ones as long as its chain."""
    if wires.chip.bus.shifts and wires.illegal[1:].all():
        devices = wires.options.get("devices", "")
        chain = 2 * wires.chip.registers.width * (int(devices) if devices.isdecimal() else 1)
        pieces, rest = divmod(chain, wires.frames.sizes.item(-1))
        if pieces > 1 and not rest:
            yield (np.arange(len(gaps)) - np.argmax(gaps)) % pieces != 0


def late_clocks(wires: Wires) -> Iterator[Edit]:
    """Give each frame the clocks that follow its select or latch without a pause."""
    if not len(wires.frames):
        return
    first, stop = wires.bounds
    ends = _ends_of_bursts(wires, _SAME_BURST)
    later = ends[ends.searchsorted(stop)]
    if wires.chip.bus.gated:
        later = np.minimum(later, np.append(first[1:], len(wires.clocks)))
    else:
        # A frame that the next follows without a pause has lost as many clocks as the others.
        near = later - stop <= 2 * wires.chip.registers.width
        usual = int(np.median((later - stop)[near])) if near.any() else 0
        later = np.where(near, later, stop + usual)
        first = np.insert(later[:-1], 0, first[0])
    if (later > stop).any():
        name, lost = wires.chip.anchor.upper(), int(np.median((later - stop)[later > stop]))
        yield Edit(
            wires.framed(first[later > first], later[later > first]),
            "select-early",
            f"{name} rises while the last bits still go out: {lost} more follow it.",
            "With those bits",
            f"Raise {name} once the SPI is no longer busy, not when its buffer or DMA is empty.",
            cost=weights.VISIBLE_MISTAKE,
        )


def frames_at_pauses(wires: Wires) -> Iterator[Edit]:
    """Cut the clocks into frames at their pauses, if the select or latch does not move."""
    if len(wires.line("framing").edges) > 2 or not len(wires.pauses):
        return
    level = "high" if wires.line("framing").level_at(wires.clocks[-1:]).item() else "low"
    # Bytes may be sent with pauses, so frames may begin only at the longer ones.
    for pause in _SAME_BURST, 16, 100:
        stop = _ends_of_bursts(wires, pause)
        frames = wires.framed(np.insert(stop[:-1], 0, 0), stop)
        yield Edit(
            frames,
            "line-stuck",
            f"{wires.chip.anchor.upper()} stays {level} while the controller sends frame after "
            "frame.",
            "Cut at the clock's pauses",
            "Check that line and its probe for a break or a short.",
            "hardware",
            cost=weights.VISIBLE_MISTAKE,
        )


def _ends_of_bursts(wires: Wires, pause: float) -> Indices:
    """Return the index after the last clock of each burst that so long a pause follows."""
    return np.append(np.flatnonzero(wires.pauses > pause) + 1, len(wires.clocks))
