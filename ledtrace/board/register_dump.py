"""Makes a board of a register dump. It shows no pins and no traffic, so the user names the chip."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ..engine.chip import Chip
from ..engine.decoded_input import Dump
from ..engine.shift_register.content import MAX_DEVICES
from ..errors import CaptureError, suggestion
from ..model.gaps import Gap
from ..model.registers import Direction
from ..readers.capture import Capture
from ..units import plural
from .catalogue import load_chip
from .part import Board, Part
from .settings import Settings


def dumped_board(path: str, capture: Capture, settings: Settings) -> Board:
    name, own = _part_meant(settings)
    if not own.chip:
        raise CaptureError("A register dump does not say which chip it is of. Add --chip NAME.")
    chip = load_chip(own.chip)
    dump, passed_over = _values(capture, chip)
    # A dump may leave out the last devices of the chain that a layout has.
    entries = own.layout.entries if own.layout and chip.is_chained else ()
    devices = max([*dump, *(entry.device for entry in entries if entry.part in (None, name))])
    own = replace(own, pins={}, invert=frozenset(), options=_options(chip, own, devices))
    # The engine wants the chip's bus, with the line that answers. A dump leaves them at rest.
    pins = {pin.role: pin.name for pin in chip.pins if pin.required or pin.job == "reply"}
    part = Part(name or chip.title, chip, pins, own, dump=dump)
    count = plural(passed_over, "value")
    notes = [f"Passed over {count} at addresses with no readable register."] * bool(passed_over)
    return Board(
        path,
        capture,
        [part],
        unused=notes,
        whole=name is None,
        gaps=list(_gaps(chip, dump, devices)),
    )


def _gaps(chip: Chip, dump: Dump, devices: int) -> Iterator[Gap]:
    """Yield what keeps a dump from clearing its unit."""
    status = {r.address for r in chip.registers if any(field.faults for field in r.fields)}
    for device in range(1, devices + 1):
        values = dump.get(device, {})
        resets = {r.reset for r in chip.registers if r.address in values} - {None}
        if len(resets) > 1 and {*values.values()} in ({0}, {(1 << chip.registers.width) - 1}):
            reason = f"all registers of device {device} read alike, as when nothing answers"
            yield Gap("faults-unseen", "Any fault", reason, decisive=True)
        elif missing := status - values.keys():
            reason = f"the dump lacks {plural(len(missing), 'status register')} of device {device}"
            yield Gap("faults-unseen", "Some faults", reason, decisive=missing == status)
        elif not status and values.keys().isdisjoint(chip.picture):
            yield Gap("faults-unseen", "The light", "the dump holds no LED's value", decisive=True)


def _part_meant(settings: Settings) -> tuple[str | None, Settings]:
    """Return the name and the settings of the part that was dumped."""
    if not settings.parts:
        return settings.only, settings
    names = [name for name in settings.parts if settings.only in (None, name)]
    if len(names) != 1:
        hint = suggestion(settings.only or "", settings.parts)
        raise CaptureError(f"A register dump is of one part. Name it with --part. {hint}")
    return names[0], settings.parts[names[0]]


def _values(capture: Capture, chip: Chip) -> tuple[Dump, int]:
    """Return the values of the readable registers, and how many others there are."""
    registers, passed_over = chip.registers, 0
    names = {register.name.upper(): register.address for register in registers}
    dump: dict[int, dict[int, int]] = defaultdict(dict)
    for line, device, place, value in capture.registers:
        where = f"Line {line:,}"
        if (address := names.get(place.upper()) if isinstance(place, str) else place) is None:
            hint = suggestion(str(place), names) if names else ""
            raise CaptureError(f"{where}: the {chip.title} has no register {place!r}. {hint}")
        register = registers.at(address)
        if register is None or register.direction is Direction.WRITE_ONLY:
            passed_over += 1
        elif device > MAX_DEVICES:
            raise CaptureError(f"{where}: no part has a device {device}. They count from 1.")
        elif value >> registers.width:
            raise CaptureError(
                f"{where}: 0x{value:X} does not fit the {registers.width} bits of {register.name}. "
                f"Check that the dump is of a {chip.title}."
            )
        elif dump[device].setdefault(address, value) != value:
            raise CaptureError(
                f"{where}: {register.name} comes again, with another value. "
                "Give each dump a file, or each device its number."
            )
    if not dump:
        raise CaptureError(f"The dump has no register that a {chip.title} lets be read.")
    return dump, passed_over


def _options(chip: Chip, settings: Settings, devices: int) -> dict[str, str]:
    """Return the user's options, and those that give the model as many devices as the dump."""
    addresses = ",".join(map(hex, chip.bus_addresses[:devices]))
    implied = {"devices": str(devices), "address": addresses}
    keys = {option.key for option in chip.options}
    return {key: text for key, text in implied.items() if key in keys} | dict(settings.options)
