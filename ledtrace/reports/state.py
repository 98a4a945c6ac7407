"""What `state` prints: each device's LEDs, then its registers."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from os.path import commonprefix

from click import unstyle

from ..engine.chip import Chip, LedGrid
from ..model.registers import Direction, Joined, Register, RegisterMap
from ..model.state import Darkness, DeviceState, LedState, RegisterState, State
from ..units import format_duration, format_duty, format_time
from .listing import flags_beside, meanings
from .text import bold, coloured, dim, hanging, packed, printable, table, type_label

_LONGEST_IN_FULL = 4
_MOST_SIDE_BY_SIDE = 12
_ASSUMED = "assumed: as asked for, if no unknown setting keeps it dark"


def state_text(chip: Chip, state: State, *, in_full: bool = False, part: str = "") -> Iterator[str]:
    """Yield the lines of `state`. With `in_full`, large families get a line a register too."""
    whose = f"{printable(part)}: " if part else ""
    is_matrix = len(chip.leds.rows) > 1
    if dotted := is_matrix and not chip.duty_for_each_led:
        yield bold(f"{whose}{chip.title} at {format_time(state.time)}")
        yield from _side_by_side(chip.leds, state.devices)
    for place, device in enumerate(state.devices):
        yield from [""] if place or dotted else []
        yield bold(f"{whose}{chip.title} device {device.device} at {format_time(state.time)}")
        for note in device.notes:
            yield from hanging("  ", note)
        if dotted:
            yield from _brightness(device.leds)
        else:
            yield ""
            yield from _matrix(chip.leds, device.leds) if is_matrix else _list(device.leds)
        if device.registers:
            yield ""
            yield from _registers(chip.registers, device, in_full)


def _side_by_side(grid: LedGrid, devices: Sequence[DeviceState]) -> Iterator[str]:
    """Draw a chain as dots, with its last device on the left, as signs are usually wired."""
    width, margin = len(grid.columns), max(map(len, grid.rows))
    pictures = [(device.device, "".join(map(_dot, device.leds))) for device in reversed(devices)]
    for first in range(0, len(pictures), _MOST_SIDE_BY_SIDE):
        band = pictures[first : first + _MOST_SIDE_BY_SIDE]
        yield ""
        yield dim(" ".join([" " * (margin + 3), *(f"#{n:<{width - 1}}" for n, _ in band)]).rstrip())
        for row, name in enumerate(grid.rows):
            dots = (picture[row * width : (row + 1) * width] for _, picture in band)
            yield f"  {dim(name.ljust(margin))}  {' '.join(dots)}"
    shown = "".join(picture for _, picture in pictures)
    marks = {"●": "lit", "·": "dark", "○": _ASSUMED, "?": "unknown"}
    legend = [f"{mark} {meaning}" for mark, meaning in marks.items() if mark in shown]
    yield dim(f"  Columns {' '.join(column_labels(grid))}   {'   '.join(legend)}")


def _dot(led: LedState) -> str:
    return "?" if led.asked is None else "●" if led.duty else "○" if led.asked else "·"


def _brightness(leds: Sequence[LedState]) -> Iterator[str]:
    if lit := next((led for led in leds if led.asked), None):
        duty, current, remarks = describe_led(lit)
        at = "" if lit.current_ma is None else f" at {current}"
        yield f"  Lit LEDs have a duty of {', '.join([duty + at, *remarks])}."


def _matrix(grid: LedGrid, leds: Sequence[LedState]) -> Iterator[str]:
    columns, margin = len(grid.columns), max(map(len, ("Duty %", *grid.rows)))
    labels = "".join(f"{label:>3} " for label in column_labels(grid))
    yield dim(f"  {'Duty %':{margin}}{labels}".rstrip())
    for row, name in enumerate(grid.rows):
        cells = "".join(map(_cell, leds[row * columns : (row + 1) * columns]))
        yield f"  {dim(name.ljust(margin))}{cells}".rstrip()
    shown = unstyle("".join(map(_cell, leds)))
    marks = {
        "*": "a new duty is pending",
        "?": "unknown",
        "~": _ASSUMED,
        "≈": "assumed, and with a value that may be pending",
        "-": "dark",
    }
    if legend := [f"{mark} {meaning}" for mark, meaning in marks.items() if mark in shown]:
        yield dim(f"  {'   '.join(legend)}")
    if currents := [led.current_ma for led in leds if led.current_ma is not None]:
        low, high = min(currents), max(currents)
        span = f"{low:.1f}" if low == high else f"{low:.1f} to {high:.1f}"
        yield f"  Current while on: {span} mA"


def column_labels(grid: LedGrid) -> list[str]:
    """Return the names of a matrix's columns without what they share: LEDCH7 is 7, SEGA is A."""
    shared = len(commonprefix(grid.columns))  # noqa: RUF071 (these are names, not paths)
    return [name[shared:] for name in grid.columns]


def is_assumed(led: LedState) -> bool:
    """Return whether the duty that is drawn is only the one asked for."""
    return led.duty is None and led.asked is not None


def brief_duty(led: LedState) -> str:
    """Return a duty in whole percent, for a matrix. If it is unknown, the one asked for."""
    duty = led.asked
    if led.dark not in (None, Darkness.DUTY_ZERO):
        return "-"
    return "?" if duty is None else "<1" if 0 < duty < 0.005 else f"{duty * 100:.0f}"


def describe_led(led: LedState) -> tuple[str, str, list[str]]:
    """Return an LED's duty, its current, and the remarks that explain them."""
    reason = led.dark.replace("-", " ") if led.dark else ""
    if led.remark and led.dark is Darkness.DUTY_ZERO:
        reason = ""
    pulses = f"pulses of {format_duration(led.pulse_width)}" if led.pulse_width else ""
    remarks = [remark for remark in (pulses, led.remark, reason) if remark]
    if is_assumed(led):
        remarks.append("assumed")
    duty = "?" if led.asked is None else format_duty(led.asked)
    return duty, "?" if led.current_ma is None else f"{led.current_ma:.1f} mA", remarks


def _cell(led: LedState) -> str:
    if led.pending:
        return coloured("warning", f"{brief_duty(led):>3}{'≈' if is_assumed(led) else '*'}")
    return f"{brief_duty(led):>3}{'~' if is_assumed(led) else ' '}"


def _list(leds: Sequence[LedState]) -> Iterator[str]:
    rows = [[*map(dim, ("LED", "Duty", "Current", ""))]]
    for led in leds:
        duty, current, remarks = describe_led(led)
        if led.pending:
            remarks.append(coloured("warning", "* changing"))
        rows.append([led.name, duty, current, ", ".join(remarks)])
    yield from table(rows, right=(1, 2))
    if any(map(is_assumed, leds)):
        yield dim(f"  {_ASSUMED}")


def _registers(registers: RegisterMap, device: DeviceState, in_full: bool) -> Iterator[str]:
    states = {state.address: state for state in device.registers}
    rows: list[tuple[Sequence[str], list[str]]] = []
    unknown: list[str] = []
    for likeness, run in groupby(registers.families(), lambda f: _likeness(registers, f, states)):
        members = [register for family in run for register in family]
        if likeness == "unknown":
            unknown.append(_span(members))
        elif likeness in registers.joined:
            rows += [_row(registers, r, states[r.address]) for r in members if in_full]
            rows.append(_joined_row(registers, registers.joined[likeness], states))
        elif len(members) > _LONGEST_IN_FULL and not in_full:
            rows.append(_group_row(registers, members, [states[r.address] for r in members]))
        else:
            rows += [_row(registers, r, states[r.address]) for r in members]
    if rows:
        titles = [*map(dim, ("Address", "Register", "Written", "Effective"))]
        rows.insert(0, ([*titles, dim("Update") if any(row[-1] for row, _ in rows) else ""], []))
        heads = table([*cells, "|"] for cells, _ in rows)
        for head, (_, said) in zip(heads, rows, strict=True):
            yield from packed(head.removesuffix("|"), said)
    if unknown:
        yield from map(dim, packed("  Unknown: ", unknown))


def _likeness(
    registers: RegisterMap, family: Sequence[Register], states: dict[int, RegisterState]
) -> str:
    """Return a key that is equal for neighbouring registers that can share a line."""
    values = {states[register.address].written for register in family}
    if values == {None}:
        return "unknown"
    joined = registers.joined_at(family[0].address)
    if joined and registers.whole(joined, lambda at: states[at].written) is not None:
        return joined.name
    clear = values == {0} and family[0].direction is Direction.READ_ONLY
    return "all clear" if clear else family[0].name


def _span(registers: Sequence[Register]) -> str:
    first, last = registers[0].name, registers[-1].name
    return first if first == last else f"{first} to {last}"


def _row(
    registers: RegisterMap, register: Register, state: RegisterState
) -> tuple[Sequence[str], list[str]]:
    written, effective = (
        "?" if value is None else registers.hex(value) for value in (state.written, state.effective)
    )
    if written != effective:
        effective = coloured("warning", f"{effective} *")
    said = [] if state.written is None else meanings(register, state.written)
    address = registers.hex_address(register.address)
    return (address, register.name, written, effective, type_label(register)), said


def _joined_row(
    registers: RegisterMap, joined: Joined, states: dict[int, RegisterState]
) -> tuple[Sequence[str], list[str]]:
    code = registers.whole(joined, lambda at: states[at].written) or 0
    in_effect = registers.whole(joined, lambda at: states[at].effective)
    written, effective = ("?" if each is None else f"0x{each:03X}" for each in (code, in_effect))
    if written != effective:
        effective = coloured("warning", f"{effective} *")
    address = registers.hex_address(min(registers.addresses_of(joined)))
    cells = address, joined.name, written, effective, type_label(registers.field(joined.low)[0])
    said = [joined.show(code)] if joined.show else []
    for part in (states[at] for at in registers.addresses_of(joined)):
        said += flags_beside(joined, registers[part.name], part.written or 0)
    return cells, said


def _group_row(
    registers: RegisterMap, family: Sequence[Register], states: Sequence[RegisterState]
) -> tuple[Sequence[str], list[str]]:
    values = [state.written for state in states if state.written is not None]
    low, high = registers.hex(min(values)), registers.hex(max(values))
    said = [f"all {low}" if low == high else f"{low} to {high}"]
    if len(values) < len(states):
        said.append(f"{len(states) - len(values)} unknown")
    if pending := sum(state.written != state.effective for state in states):
        said.append(f"{pending} not known to be in effect")
    address = registers.hex_address(family[0].address)
    return (address, _span(family), "", "", type_label(family[0])), said
