"""The LEDs of all parts as one picture, each at its place in the panel's layout."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from ..model.place import Place
from ..model.state import LedState, State
from ..units import format_time
from .text import bold, coloured, dim, hanging, printable

Cell = TypeVar("Cell")

_SHADES = {"░": 0.25, "▒": 0.5, "▓": 0.75, "█": 1.0}
_MEANINGS = {"·": "dark"} | {mark: f"to {top * 100:.0f} %" for mark, top in _SHADES.items()}
_MEANINGS |= {"?": "unknown", "X": "fault reported"}
_MOST_WIDE_CELLS = 48
_MOST_FAULTS = 12


def panel_rows(cells: Mapping[Place, Cell]) -> list[list[Cell | None]]:
    """Return the panel from its top left. A place without an LED is None."""
    by_spot = {place[:2]: cell for place, cell in cells.items()}
    height, width = (max((spot[axis] for spot in by_spot), default=0) for axis in (0, 1))
    return [[by_spot.get((r + 1, c + 1)) for c in range(width)] for r in range(height)]


def panel_text(states: Iterable[State]) -> Iterator[str]:
    """Yield the picture and an empty line, or nothing if no LED has a place."""
    states = list(states)
    devices = (device for state in states for device in state.devices)
    leds = {led.place: led for device in devices for led in device.leds if led.place}
    if not (rows := panel_rows(leds)):
        return
    # A character is about twice as high as it is wide.
    size, margin = 1 + (len(rows[0]) <= _MOST_WIDE_CELLS), len(str(len(rows)))
    ruler = "".join(f"{column:<{4 * size}}" for column in range(1, len(rows[0]) + 1, 4))
    yield bold(f"Panel at {format_time(states[0].time)}")
    yield dim(f"  {'':{margin}} {ruler}".rstrip())
    for number, row in enumerate(rows, start=1):
        marks = "".join((_mark(led) if led else " ") * size for led in row)
        marks = marks.rstrip().replace("X" * size, coloured("error", "X" * size))
        yield f"  {dim(f'{number:>{margin}}')} {marks}".rstrip()
    shown = set(map(_mark, leds.values()))
    yield dim("  " + "   ".join(f"{m} {text}" for m, text in _MEANINGS.items() if m in shown))
    if assumed := sum(led.duty is None and led.asked is not None for led in leds.values()):
        yield dim(f"  {assumed:,} of these are assumed: as asked for, if nothing keeps them dark.")
    faulty = [f"{led.name} ({place.text})" for place, led in sorted(leds.items()) if led.faulty]
    if faulty:
        more = f"; and {len(faulty) - _MOST_FAULTS:,} more" * (len(faulty) > _MOST_FAULTS)
        yield from hanging("  X ", printable("; ".join(faulty[:_MOST_FAULTS]) + more))
    yield ""


def _mark(led: LedState) -> str:
    if led.faulty:
        return "X"
    if not led.asked:
        return "?" if led.asked is None else "·"
    return next((mark for mark, top in _SHADES.items() if led.asked <= top), "█")
