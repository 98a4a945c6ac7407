"""Panel layouts: a CSV that gives each LED its row and column, and perhaps a label."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .. import input_limits as limits
from ..engine.chip import Chip
from ..engine.shift_register.content import MAX_DEVICES
from ..errors import CaptureError, SettingError, suggestion
from ..model.place import Place
from ..readers.formats import LAYOUT_TITLES
from ..readers.source import Source
from ..units import plural

Places = Mapping[tuple[int, str], Place]
"""By device and LED."""


class Entry(NamedTuple):
    line: int
    part: str | None
    device: int
    led: str
    place: Place


class Driver(NamedTuple):
    """A part, as far as a layout is concerned."""

    name: str
    chip: Chip
    options: Mapping[str, str]


@dataclass(frozen=True)
class Layout:
    path: str
    entries: Sequence[Entry]

    def check(self, chips: Sequence[Chip]) -> None:
        """Refuse an LED that none of the chips has."""
        known = {name.upper() for chip in chips for name in chip.leds.names}
        for entry in self.entries:
            if entry.led.upper() not in known:
                raise self._no_such_led(entry, chips)

    def places(self, drivers: Sequence[Driver], *, whole: bool) -> dict[str, Places]:
        """Return each part's places.

        A line for another part is passed over if its LED is another chip's, or if the user has
        picked these parts from a board that is not `whole`.
        """
        leds = {d.name: {name.upper(): name for name in d.chip.leds.names} for d in drivers}
        found: dict[str, dict[tuple[int, str], Place]] = {name: {} for name in leds}
        for entry in self.entries:
            named = [d for d in drivers if (entry.part or d.name).casefold() == d.name.casefold()]
            owners = [driver for driver in named if entry.led.upper() in leds[driver.name]]
            if not named:
                if not (whole and any(entry.led.upper() in own for own in leds.values())):
                    continue
                hint = suggestion(entry.part or "", leds)
                raise self._error(entry, f"the board has no part {entry.part!r}. {hint}")
            if not owners:
                raise self._no_such_led(entry, [driver.chip for driver in named])
            if len(owners) > 1:
                names = " and ".join(driver.name for driver in owners)
                raise self._error(entry, f"{names} have such an LED. Add the column part.")
            if entry.device > (most := _most_devices(owners[0])):
                count = plural(most, "device")
                raise self._error(entry, f"there is no device {entry.device} in a part of {count}.")
            name = owners[0].name
            found[name][entry.device, leds[name][entry.led.upper()]] = entry.place
        if not any(found.values()):
            first = self.entries[0]
            raise self._error(first, f"no part is {first.part!r}. {suggestion('', leds)}")
        return dict(found)

    def _no_such_led(self, entry: Entry, chips: Sequence[Chip]) -> SettingError:
        names = [name for chip in chips for name in chip.leds.names]
        owner = (
            f"the {chips[0].title} has no" if len(set(map(id, chips))) == 1 else "no chip has an"
        )
        hint = suggestion(entry.led, names)
        hint = hint if len(hint) < 200 else f"Its name must be like {names[0]}."
        return self._error(entry, f"{owner} LED {entry.led!r}. {hint}")

    def _error(self, entry: Entry, problem: str) -> SettingError:
        return SettingError(f"{self.path}: Line {entry.line:,}: {problem}")


def _most_devices(driver: Driver) -> int:
    """Return the most that a part can have. A capture may show fewer, as a broken chain does."""
    chip, given = driver.chip, driver.options.get("devices", "")
    if chip.is_chained:
        return int(given) if given.isdecimal() else MAX_DEVICES
    return max(1, len(chip.bus_addresses))


def read_layout(path: str | os.PathLike[str]) -> Layout:
    """Read a layout. An error names the file and the line."""
    try:
        if not (entries := list(_entries(Source(Path(path))))):
            raise CaptureError("The layout has its header, but no LEDs.")
    except CaptureError as error:
        raise SettingError(f"{os.fspath(path)}: {error}") from None
    return Layout(os.fspath(path), entries)


def _entries(source: Source) -> Iterator[Entry]:
    from ..readers.tables.text import BadLineError, Lines, Rows, headings

    heading = next((h for h in headings(source.text_head(1 << 16)) if h.has(*LAYOUT_TITLES)), None)
    if heading is None:
        raise CaptureError(
            f"A layout needs the columns {','.join(LAYOUT_TITLES)}. It may add part and label."
        )
    first_lines: dict[tuple[object, ...], int] = {}
    height = width = 0
    for row in Rows(Lines(source), heading):
        place = Place(row.count("row"), row.count("column"), row.text("label") or None)
        entry = Entry(
            row.line, row.text("part") or None, row.count("device"), row.text("led"), place
        )
        led = (entry.part or "").casefold(), entry.device, entry.led.upper()
        spot = f"row {place.row}, column {place.column} already has the LED"
        for key, problem in (led, f"{entry.led!r} already has the place"), (place[:2], spot):
            if (first := first_lines.setdefault(key, row.line)) != row.line:
                raise BadLineError(row.line, f"{problem} of line {first:,}.")
        height, width = max(height, place.row), max(width, place.column)
        if height * width > limits.MAX_PANEL_PLACES:
            size = f"{height:,} rows by {width:,} columns"
            raise BadLineError(
                row.line, f"{size} is over the limit of {limits.MAX_PANEL_PLACES:,}."
            )
        yield entry
