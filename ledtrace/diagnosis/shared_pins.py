"""The conclusions of a board's parts as one list, in which a shared pin is blamed once."""

from collections.abc import Sequence
from dataclasses import replace

from ..analysis.summary import Summary
from ..board.part import Part
from ..model import rules
from .conclusion import Conclusion

_PIN_BY_KIND = {
    "vsync-missing": "vsync",
    "hsync-missing": "hsync",
    "held-in-reset": "reset",
    "fault-signalled": "fault",
}


def once_for_the_board(
    parts: Sequence[Part], summary: Summary, conclusions: Sequence[Sequence[Conclusion]]
) -> list[Conclusion]:
    """`conclusions` are those of each part."""
    if len(parts) == 1:
        return list(conclusions[0])
    with_a_fault = {found.part for found in summary.findings if found.rule == rules.CHIP_FAULT.id}
    explained = {_channel(part, "fault") for part in parts if part.name in with_a_fault}
    listed = {(found.part, found.time) for found in summary.findings}
    merged: dict[object, tuple[Conclusion, list[str]]] = {}
    for part, own, theirs in zip(parts, conclusions, summary.parts, strict=True):
        repeated = {f.time for f in theirs.findings if (f.part, f.time) not in listed}
        for conclusion in own:
            channel = _channel(part, _PIN_BY_KIND.get(conclusion.kind))
            # Another part's status has said why the pin that they share is low.
            if conclusion.kind == "fault-signalled" and channel in explained:
                continue
            if not channel and all(item.time in repeated for item in conclusion.evidence):
                continue
            key = (conclusion.kind, channel) if channel else id(conclusion)
            merged.setdefault(key, (conclusion, []))[1].append(part.name)
    ranks = {part.name: list(part.chip.kinds) for part in parts}
    shared = [kind for kind in ranks[parts[0].name] if all(kind in r for r in ranks.values())]

    def rank(conclusion: Conclusion) -> int:
        own = ranks[conclusion.part or ""]
        return next(shared.index(k) for k in own[own.index(conclusion.kind) :] if k in shared)

    return sorted((_naming(conclusion, names) for conclusion, names in merged.values()), key=rank)


def _channel(part: Part, job: str | None) -> str | None:
    return next((part.pins.get(pin.role) for pin in part.chip.pins if pin.job == job), None)


def _naming(conclusion: Conclusion, parts: Sequence[str]) -> Conclusion:
    others = [name for name in dict.fromkeys(parts) if name != conclusion.part]
    also = f" Likewise {', '.join(others)}, on the same pin." if others else ""
    return replace(conclusion, message=conclusion.message + also)
