"""Where an LED is on the panel."""

import re
from typing import NamedTuple


class Place(NamedTuple):
    row: int
    column: int
    """Both count from 1, at the top left."""
    label: str | None = None
    """What the board or its drawing calls the LED."""

    @property
    def text(self) -> str:
        return ", ".join(filter(None, (self.label, f"row {self.row}", f"column {self.column}")))

    def added_to(self, message: str, led: str) -> str:
        """Return a message about an LED, with this place after the LED's name."""
        if not (name := re.search(rf"\b{re.escape(led)}\b", message)):
            return f"{message} The LED is {led} ({self.text})."
        return f"{message[: name.end()]} ({self.text}){message[name.end() :]}"


def place_keys(place: Place | None) -> dict[str, int | str | None]:
    """Return the row, the column and the label, which without a place are all None."""
    return place._asdict() if place else dict.fromkeys(Place._fields)
