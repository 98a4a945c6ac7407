"""A simulation shows a bus in each scope that it passes through, and at each device of a chain.

It is still one part.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from ...readers.capture import Capture
from .wiring import Wiring


def without_duplicates(parts: Sequence[Wiring], capture: Capture) -> list[Wiring]:
    """The view that is kept gets the optional pins that only the others name."""
    kept: list[Wiring] = []
    for part in sorted(_chained(list(parts)), key=_remoteness):
        twin = next((other for other in kept if _is_the_same(part, other, capture)), None)
        if twin is None:
            kept.append(part)
        elif part.candidate.pins.keys() - twin.candidate.pins.keys():
            kept[kept.index(twin)] = _on(twin, {**part.candidate.pins, **twin.candidate.pins})
    return kept


def _chained(parts: list[Wiring]) -> list[Wiring]:
    """A device whose input is another's output lengthens that one's chain."""
    for first, second in permutations(parts, 2):
        reply = next((pin.role for pin in first.chip.pins if pin.job == "reply"), "")
        if (
            reply in first.candidate.pins
            and _in_step(first, second)
            and len(second.line("data").edges)
            and np.array_equal(first.trace(reply).edges, second.line("data").edges)
        ):
            pins = {
                role: channel for role, channel in first.candidate.pins.items() if role != reply
            }
            pins |= {role: c for role, c in second.candidate.pins.items() if role == reply}
            rest = [part for part in parts if part not in (first, second)]
            return _chained([_on(first, pins), *rest])
    return parts


def _on(part: Wiring, pins: Mapping[str, str]) -> Wiring:
    return replace(part, candidate=replace(part.candidate, pins=pins))


def _remoteness(part: Wiring) -> tuple[bool, int]:
    """A bit of a vector says less than an instance's port."""
    return part.candidate.anchor.endswith("]"), part.candidate.anchor.count(".")


def _in_step(a: Wiring, b: Wiring) -> bool:
    return a.has_the_signals_of(b, a.chip.required_roles - {a.chip.lines.get("data", "")})


def _is_the_same(a: Wiring, b: Wiring, capture: Capture) -> bool:
    """Instances side by side stay two parts, even if they are sent the same."""
    if a.chip is b.chip and a.chip.bus == "i2c" and a.trial.frames and not a.trial.addresses:
        # What a controller drives, before the pull-up and the answers, starts with the same STARTs.
        return a.trial.tried[0].frame.time in [each.frame.time for each in b.trial.tried[:1]]
    anchors = a.candidate.anchor, b.candidate.anchor
    outer, inner = sorted((anchor.rpartition(".")[0] + "." for anchor in anchors), key=len)
    connected = (outer != inner and inner.startswith(outer)) or len(
        set(map(capture.net, anchors))
    ) == 1
    return connected and a.has_the_signals_of(b, a.chip.required_roles)
