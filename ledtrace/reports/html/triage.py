"""The page of a triage: a Pareto chart of its groups, heat maps of LED positions, and its units."""

import math
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple

from ...board.catalogue import load_chip
from ...diagnosis.fleet import Fleet, Group, Position, Site, rules_of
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
    shares = [fleet.share(group) for group in fleet.groups]
    rows = zip(fleet.groups, shares, accumulate(shares), strict=True)
    wording = chips, failing_leds, percent, site_name, tally, title, trait_label
    facts = rules_of, why_inconclusive
    values = {
        "fleet": fleet,
        "links": links,
        "bars": [Bar(number, *row) for number, row in enumerate(rows, start=1)],
        "maps": list(_heat_maps(fleet)),
        **{function.__name__: function for function in (*wording, *facts)},
    }
    return render_page("triage.html.j2", values, styles=["triage.css"])


def _heat_maps(fleet: Fleet) -> Iterator[HeatMap]:
    """A map for each device that has a failing LED, all on one scale."""
    counts = fleet.failing_at
    # One failure alone is no hot spot.
    hottest = max([_SHADES, *counts.values()])
    for site in sorted({position.site for position in counts}, key=_order):
        grid, rows = load_chip(site.chip).leds, {}
        for row in grid.rows:
            leds = ["/".join(filter(None, (column, row))) for column in grid.columns]
            units = {led: counts[Position(site, led)] for led in leds}
            rows[row] = [Cell(led, n, math.ceil(_SHADES * n / hottest)) for led, n in units.items()]
        stem = grid.columns[0].rstrip("0123456789")
        stem = stem if all(column.startswith(stem) for column in grid.columns) else ""
        yield HeatMap(site, stem, [column.removeprefix(stem) for column in grid.columns], rows)


def _order(site: Site) -> tuple[str, str, int]:
    return site.chip, site.part or "", site.device
