"""The report's picture of the panel: which device's LED stands at each place."""

from collections.abc import Sequence
from typing import NamedTuple

from ...model.place import Place
from ..panel import panel_rows
from .contents import PartContents


class PanelLed(NamedTuple):
    own: PartContents
    device: int
    led: int
    """Among its device's LEDs."""
    figure: int
    """Its device's number among those of all parts, from 0."""
    place: Place


class Panel:
    def __init__(self, parts: Sequence[PartContents]) -> None:
        self.whole: set[tuple[str, int]] = set()
        """The parts' names and devices whose LEDs are all on the panel."""
        leds: dict[Place, PanelLed] = {}
        devices = ((own, n + 1) for own in parts for n in range(own.summary.devices))
        for figure, (own, device) in enumerate(devices):
            places = [own.part.places.get((device, name)) for name in own.recorder.led_names]
            leds |= {p: PanelLed(own, device, n, figure, p) for n, p in enumerate(places) if p}
            if all(places):
                self.whole.add((own.part.name, device))
        self.rows = panel_rows(leds)
