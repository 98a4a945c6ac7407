"""Edits that take the pins otherwise: inverted, swapped, on the other edge, or another chip's."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import permutations

import numpy as np

from ...engine.chip import Chip
from ...signals.edges import HIGH, Wave
from .. import weights
from ..catalogue import all_chips
from .edit import Edit
from .frames import Frames
from .wires import Wires


def other_clock_edge(wires: Wires) -> Iterator[Edit]:
    frames = wires.inverted(wires.chip.lines["clock"]).frames
    # With another number of edges, it is the clock's idle level that is at fault.
    if frames.are_whole_words and wires.frames.are_whole_words:
        yield Edit(
            replace(frames, clock_rest=wires.frames.clock_rest),
            "spi-mode",
            "The controller's data is valid on the falling clock edge, as in SPI mode 1 or 2.",
            "Sampled on that edge",
            "Set SPI mode 0: the clock rests low, and data is valid when it rises.",
        )


def inverted_pins(wires: Wires) -> Iterator[Edit]:
    for job, role in wires.chip.lines.items():
        if job in ("latch", "data"):
            yield _inverted(wires.inverted(role).frames, role)
    yield from inverted_select(wires)


def inverted_select(wires: Wires) -> Iterator[Edit]:
    """Invert select, if it then fits the clocks better. If not, it finds others' frames."""
    if wires.chip.bus.gated:
        inverted = wires.inverted(wires.chip.anchor)
        if 2 * inverted.slack < wires.slack and _is_a_select(inverted):
            yield _inverted(inverted.frames, wires.chip.anchor)


def swapped_pins(wires: Wires) -> Iterator[Edit]:
    """Let the bus lines change places, with each other or with another of the chip's pins."""
    required = [role for role in wires.signals if role in wires.chip.required_roles]
    # A chain's output is legal input too, so only `reply_edits` can tell a swap with that.
    outputs = [pin.role for pin in wires.chip.pins if pin.job == "reply"]
    others = [role for role in wires.signals if role not in (*required, *outputs)]
    orders = (zip(required, order, strict=True) for order in permutations(required))
    moves = [{role: to for role, to in pairs if role != to} for pairs in orders][1:]
    moves += [{line: other, other: line} for line in required for other in others]
    for move in moves:
        swapped = wires.having({role: wires.signals[to] for role, to in move.items()})
        if len(swapped.line("data").edges) > 2 and _is_a_select(swapped):
            yield _swapped(swapped.frames, move)


def reply_edits(chip: Chip, waves: Mapping[str, Wave]) -> Iterator[Edit]:
    """Invert the chip's output, or swap it with its input."""
    data = chip.lines["data"]
    for reply in (pin.role for pin in chip.pins if pin.job == "reply" and pin.role in waves):
        # An output that is only pulled up would pass for a clean status, once inverted.
        if len(waves[reply].ticks) > 2:
            yield _inverted({**waves, reply: waves[reply].inverted()}, reply)
        swapped = {**waves, data: waves[reply], reply: waves[data]}
        yield _swapped(swapped, {data: reply, reply: data})


def _inverted(traffic: Frames | Mapping[str, Wave], role: str) -> Edit:
    remedy = f"Correct its polarity. If only the probe is behind an inverter, add --invert {role}."
    claim = f"{role.upper()} has the wrong polarity."
    return Edit(traffic, "pin-inverted", claim, "With it inverted", remedy, "either")


def _swapped(traffic: Frames | Mapping[str, Wave], move: Mapping[str, str]) -> Edit:
    """A `move` says, for some roles, as which other role their signal was taken."""
    *some, last = (role.upper() for role in move)
    flags = " ".join(f"--pin {role}={{{to}}}" for role, to in move.items())
    remedy = f"Swap the wires back. If it is only the probes, add {flags}."
    claim = f"{', '.join(some)} and {last} are swapped."
    return Edit(traffic, "pins-swapped", claim, "Put right", remedy, "hardware")


def _is_a_select(wires: Wires) -> bool:
    """Whether select is low mostly for its frames. VSYNC, too, is low round each of them."""
    if not wires.chip.bus.gated or len(wires.clocks) < 2:
        return True
    rises, falls = wires.line("select").pulses(HIGH)
    byte = 8 * float(np.median(np.diff(wires.clocks[:64])))
    return not len(falls) or wires.slack <= 4 * float(np.median(falls - rises)) + byte


def other_chips(wires: Wires) -> Iterator[Edit]:
    """Take the same lines as those of another chip with a bus like it."""
    own = wires.chip
    jobs = {"clock", "data", "framing"} & own.lines.keys()
    for chip in all_chips():
        if chip is not own and chip.bus.protocol == own.bus.protocol:
            roles = {chip.lines[job]: own.lines[job] for job in sorted(jobs)}
            signals = {role: wires.signals[was] for role, was in roles.items()}
            pins = " ".join(f"--pin {role}={{{was}}}" for role, was in roles.items())
            frames = replace(wires, chip=chip, signals=signals).frames
            if own.bus_addresses:  # that chip may well be there too, at another address
                called = frames.values(frames.starts, 7)
                frames = frames.only(np.isin(called, called[wires.illegal]))
            yield Edit(
                frames,
                "other-chip",
                f"The traffic is for another chip, the {chip.title}.",
                "For that chip",
                f"Check which chip the firmware is built for, or try --chip {chip.name} {pins}.",
                "either",
                cost=weights.BAR - weights.MARGIN,
            )
