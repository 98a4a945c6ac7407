"""The page of a triage: a Pareto chart of its groups, heat maps of LED positions, and its units."""

import math
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple

from ...board.catalogue import load_chip
from ...diagnosis.fleet import Fleet, Group, Position, Site, rules_of
from ..panel import panel_rows
from ..triage import chips, failing_leds, percent, site_name, tally, title, trait_label
from ..verdict import why_inconclusive
from .rendering import render_page

_SHADES = 5


class Bar(NamedTuple):
    number: int
    group: Group
    share: float
    running: float
    """The share of this group and all before it."""


class Cell(NamedTuple):
    position: Position
    led: str
    units: int
    shade: int


class HeatMap(NamedTuple):
    site: Site
    stem: str
    """What the names of all columns open with."""
    columns: list[str]
    rows: dict[str, list[Cell]]


def triage_page(fleet: Fleet, links: Mapping[str, str]) -> str:
    """The page as HTML. `links` are the addresses of the units' reports, by capture."""
    groups = sorted(fleet.groups, key=lambda group: not group.kinds)
    shares = [fleet.share(group) for group in groups]
    rows = zip(groups, shares, accumulate(shares), strict=True)
    wording = chips, failing_leds, percent, site_name, tally, title, trait_label
    facts = rules_of, why_inconclusive
    values = {
        "fleet": fleet,
        "links": links,
        "bars": [Bar(fleet.groups.index(row[0]) + 1, *row) for row in rows],
        "panel": _panel(fleet),
        "maps": list(_heat_maps(fleet)),
        **{function.__name__: function for function in (*wording, *facts)},
    }
    return render_page("triage.html.j2", values, styles=["triage.css"])


def _cell(fleet: Fleet, position: Position, name: str) -> Cell:
    """Return an LED's cell. All are on one scale, on which one failure alone is no hot spot."""
    units = len(fleet.failing_at.get(position, ()))
    hottest = max(_SHADES, len(next(iter(fleet.failing_at.values()))))
    return Cell(position, name, units, math.ceil(_SHADES * units / hottest))


def _panel(fleet: Fleet) -> list[list[Cell | None]]:
    """The map of the whole panel, if there is a layout and an LED of it fails."""
    if fleet.places.keys().isdisjoint(fleet.failing_at):
        return []
    cells = {
        place: _cell(fleet, at, f"{place.text}: {at.led} of {site_name(at.site)}")
        for at, place in fleet.places.items()
    }
    return panel_rows(cells)


def _heat_maps(fleet: Fleet) -> Iterator[HeatMap]:
    """A map for each device that has a failing LED with no place on the panel, the worst first."""
    for site in dict.fromkeys(at.site for at in fleet.failing_at if at not in fleet.places):
        grid, rows = load_chip(site.chip).leds, {}
        for row in grid.rows:
            leds = ["/".join(filter(None, (column, row))) for column in grid.columns]
            rows[row] = [_cell(fleet, Position(site, led), led) for led in leds]
        stem = grid.columns[0].rstrip("0123456789")
        stem = stem if all(column.startswith(stem) for column in grid.columns) else ""
        yield HeatMap(site, stem, [column.removeprefix(stem) for column in grid.columns], rows)
