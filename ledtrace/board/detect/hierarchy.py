"""Makes one wiring of the many views that a simulation has of a bus.

A bus shows in each scope that it passes through, in the registers that drive and sample it, and at
each device of a chain. The shallowest view is taken for the chip's pins.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from .names import Names, scope
from .wiring import Wiring


def outermost(wirings: Sequence[Wiring], names: Names) -> list[Wiring]:
    """Return one chip's wirings without those that are inner views of a named one.

    The view that is kept gets the optional pins that only the others name.
    """

    def remoteness(wiring: Wiring) -> tuple[bool, int, int]:
        anchor = wiring.candidate.anchor
        return anchor.endswith("]"), anchor.count("."), len(_tag(wiring, names))

    kept: list[Wiring] = []
    for view in sorted(_chained([w for w in wirings if w.by_name]), key=remoteness):
        outer = next((other for other in kept if _is_a_view(view, other, names)), None)
        if outer is None:
            kept.append(view)
        elif view.candidate.pins.keys() - outer.candidate.pins.keys():
            kept[kept.index(outer)] = _on(outer, {**view.candidate.pins, **outer.candidate.pins})
    anchors = {view.candidate.anchor for view in kept}
    return kept + [
        wiring
        for wiring in wirings
        if not wiring.by_name
        and (
            wiring.candidate.anchor in anchors
            or not any(_is_a_view(wiring, v, names) for v in kept)
        )
    ]


def _is_a_view(view: Wiring, outer: Wiring, names: Names) -> bool:
    """Whether it is the same bus. Instances side by side are not, even with equal traffic."""
    anchors = view.candidate.anchor, outer.candidate.anchor
    chip = view.chip
    # `cs_idle_count` names no select, but it has the clock of the bus.
    plain = names.says(anchors[0], view.candidate.anchor_pin) or "clock" not in chip.lines
    role = chip.anchor if plain or not _is_inside(*anchors) else chip.lines["clock"]
    if not view.trace(role).copies(outer.trace(role)):
        return False
    if scope(anchors[0]) == scope(anchors[1]):
        return _tag(outer, names) <= _tag(view, names)  # `cs_reg` beside `cs`, not `cs1` and `cs0`
    if _is_inside(*anchors) or _is_inside(*reversed(anchors)):
        return True
    one_net = len(set(map(names.capture.net, anchors))) == 1
    return one_net and view.has_the_signals_of(outer, chip.required_roles)


def _is_inside(channel: str, other: str) -> bool:
    """Whether a channel's scope lies below that of the `other`."""
    return scope(channel) != scope(other) and scope(channel).startswith(scope(other))


def _tag(wiring: Wiring, names: Names) -> frozenset[str]:
    return names.tag(wiring.candidate.anchor, wiring.candidate.anchor_pin)


def _chained(views: list[Wiring]) -> list[Wiring]:
    """Join each device whose input is another's output to that one's chain."""
    for first, second in permutations(views, 2):
        reply = next((pin.role for pin in first.chip.pins if pin.job == "reply"), "")
        if (
            reply in first.candidate.pins
            and first.has_the_signals_of(second, (first.chip.anchor, first.chip.lines["clock"]))
            and len(second.line("data").edges)
            and np.array_equal(first.trace(reply).edges, second.line("data").edges)
        ):
            pins = {role: c for role, c in first.candidate.pins.items() if role != reply}
            pins |= {role: c for role, c in second.candidate.pins.items() if role == reply}
            rest = [view for view in views if view not in (first, second)]
            return _chained([_on(first, pins), *rest])
    return views


def _on(wiring: Wiring, pins: Mapping[str, str]) -> Wiring:
    return replace(wiring, candidate=replace(wiring.candidate, pins=pins))
