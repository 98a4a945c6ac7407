"""Settings and status that differ, and where the start-up sequences first differ.

Two captures never start or end at the same point of a unit's life. So what one shows counts as
missing from the other only if the other covers the time at which it was due. If it does not,
that is a gap in the comparison.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import zip_longest
from typing import Literal

from ...model.gaps import Gap
from ...model.registers import Direction, Register
from ...readers.names import listing
from ...units import format_time
from .difference import Difference, not_compared
from .profile import Profile, Step

_LATENESS = 1.2
"""How much later than in the other start-up a step may come before it counts as missing."""
_SLACK = 1e-3


def register_differences(a: Profile, b: Profile) -> Iterator[Difference | Gap]:
    skipped, animated = {*a.chip.picture, *a.ignored, *b.ignored}, a.animated | b.animated
    left_out: dict[str, list[str]] = defaultdict(list)
    for settings_a, settings_b in zip(a.operating.devices, b.operating.devices, strict=False):
        device = settings_a.device
        for place, register in enumerate(a.chip.registers):
            status = register.direction is Direction.READ_ONLY
            old, new = settings_a.registers[place].written, settings_b.registers[place].written
            if status:
                old, new = (_last_read(side, device, place, register) for side in (a, b))
            key, family = (device, register.address), _family(register, a)
            if old == new or register.address in skipped:
                continue
            if old is None or new is None:
                left_out["only one capture shows"].append(family or register.name)
            elif register.address in animated:
                left_out["the firmware animates"].append(family or register.name)
            elif not status and (
                _written_outside_peer(key, old, new, a, b)
                or _written_outside_peer(key, new, old, b, a)
            ):
                left_out["one capture may miss a change of"].append(family or register.name)
            else:
                kind: Literal["status", "register"] = "status" if status else "register"
                message = _describe(register, old, new, a, b)
                yield Difference(kind, old, new, message, *key, family=family)
    for why, names in left_out.items():
        yield not_compared("Not compared", f"{why} {listing(list(dict.fromkeys(names)), 3)}")


def _family(register: Register, side: Profile) -> str | None:
    joined = side.chip.registers.joined_at(register.address)
    return joined.family if joined and joined.family != joined.name else register.family or None


def _last_read(side: Profile, device: int, place: int, register: Register) -> int | None:
    """The fault bits as last read. Others, such as an ambient level, differ in any two runs."""
    values = (state.device(device).registers[place].written for state in reversed(side.states))
    value = next((value for value in values if value is not None), None)
    flags = (value or 0) & register.mask_of(lambda field: field.faults)
    reported = any((f.device, f.register) == (device, register.name) for f in side.summary.findings)
    # Flags that raised no finding date from a reset, and say nothing.
    return flags if value is not None and (reported or not flags) else None


def _written_outside_peer(
    key: tuple[int, int], value: int, other: int, side: Profile, peer: Profile
) -> bool:
    """Whether `side` goes from `other` to `value` at a point that `peer` does not cover."""
    written = side.values.get((None, key[1]), {}) | side.values.get(key, {})
    if value not in written:
        return False
    if side.start_up.from_reset and peer.start_up.from_reset:
        register = side.chip.registers.at(key[1])
        held_before = other in written or bool(register and other == register.reset)
        covered = peer.summary.end - peer.start_up.origin
        return held_before and covered < written[value] - side.start_up.origin
    return other in written


def _covers(side: Profile, since_origin: float) -> bool:
    return side.summary.end - side.start_up.origin > _LATENESS * since_origin + _SLACK


def _describe(register: Register, old: int, new: int, a: Profile, b: Profile) -> str:
    changes = []
    only: dict[str, list[str]] = defaultdict(list)
    for field in register.fields:
        before, after = field.extract(old), field.extract(new)
        if field.faults:
            for name, own in (b.name, after & ~before), (a.name, before & ~after):
                only[name] += [
                    fault.text for bit, fault in enumerate(field.faults) if own >> bit & 1
                ]
        elif before != after:
            changes.append(f"{field.describe(before)} → {field.describe(after)}")
    changes += [f"only {name} reports {', '.join(texts)}" for name, texts in only.items() if texts]
    show = a.chip.registers.hex
    values = f"{show(old)} in {a.name} and {show(new)} in {b.name}"
    return f"{register.name} is {values}: {'; '.join(changes)}."


def start_ups_align(a: Profile, b: Profile) -> bool:
    """Whether both start-ups begin at a reset, or with the same step."""
    firsts = [next(iter(side.start_up.times), None) for side in (a, b)]
    resets = [side.start_up.from_reset for side in (a, b)]
    return all(resets) or (firsts[0] is not None and firsts[0] == firsts[1])


def first_different_step(
    a: Profile, b: Profile, told: Collection[int | None]
) -> Iterator[Difference]:
    """`told` are addresses whose values are known to differ, which would hide every later step."""
    skipped = {*a.animated, *b.animated, *a.ignored, *b.ignored, *told}
    steps = (
        [
            (step, time)
            for step, time in side.start_up.times.items()
            if step.value is None or step.address not in skipped
        ]
        for side in (a, b)
    )
    for number, (mine, theirs) in enumerate(zip_longest(*steps), start=1):
        present = [(side, entry) for side, entry in ((a, mine), (b, theirs)) if entry]
        if all(time > side.first_light for side, (_, time) in present):
            return
        if len(present) == 2 and mine[0] == theirs[0]:
            continue
        side, (step, time) = present[0]
        if len(present) == 2 or _covers(b if side is a else a, time - side.start_up.origin):
            said = [_step_text(entry[0], a) if entry else None for entry in (mine, theirs)]
            when = [f" at {format_time(entry[1])}" if entry else "" for entry in (mine, theirs)]
            good, returned = (
                f"{text or 'does nothing more'}{at}" for text, at in zip(said, when, strict=True)
            )
            message = f"The start-ups part at step {number}: {a.name} {good}; {b.name} {returned}."
            yield Difference("sequence", said[0], said[1], message, step.device, step.address)
        return


def _step_text(step: Step, side: Profile) -> str:
    target = f" to device {step.device}" if step.device and side.summary.devices > 1 else ""
    if step.value is None:
        return f"sends {step.name}{target}"
    return f"writes {step.name} = {side.chip.registers.hex(step.value)}{target}"
