"""Faults in a status read, put down to their causes: datasheet, "Condition for protections".

The chip sees only voltages. An open string leaves none across its sense resistor, which then reads
as shorted too, and a string without a supply reads as open.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...engine.led_supply import unpowered
from ...model.events import Finding, Revision
from ...model.shadow import Shadow
from .leds import driven
from .registers import LED_NAMES, STATUS

_NO_COINCIDENCE = 4
"""So many strings on one supply do not fail together."""
_ON_ONE_SUPPLY = 8
"""The channels of a status register share an error amplifier."""


class Status:
    def __init__(self, shadow: Shadow) -> None:
        self._shadow = shadow
        self._blamed_resistors: dict[str, Finding] = {}
        """By channel: findings that a later read of the open flags may yet explain."""

    def by_cause(self, faults: Iterable[Finding]) -> Iterator[Finding | Revision]:
        """Put the `faults` of a read down to their causes, once the shadow has taken it."""
        supplies: dict[str | None, Finding] = {}
        for fault in faults:
            if not fault.led or fault.symptom not in ("led-open", "resistor-short"):
                yield fault
                continue
            cause = self._explained(fault, fault.led)
            if cause is None:
                self._blamed_resistors[fault.led] = fault
                yield fault
                continue
            if earlier := self._blamed_resistors.pop(fault.led, None):
                yield Revision(_as_consequence(earlier, cause))
            if cause.led is None:
                supplies.setdefault(cause.subject, cause)
            else:
                yield fault if fault.symptom == "led-open" else _as_consequence(fault, cause)
        yield from supplies.values()

    def _explained(self, fault: Finding, led: str) -> Finding | None:
        """The fault as an open string or a lost supply, if the open flags show either."""
        group, bit = divmod(LED_NAMES.index(led), _ON_ONE_SUPPLY)
        opens = self._shadow.written_word(STATUS.start + group) or 0
        if not opens >> bit & 1:
            return None
        channels = slice(group * _ON_ONE_SUPPLY, (group + 1) * _ON_ONE_SUPPLY)
        flags = opens >> np.arange(_ON_ONE_SUPPLY)[None] & 1
        if not unpowered(flags, driven(self._shadow)[channels] != 0, _NO_COINCIDENCE).any():
            return replace(fault, symptom="led-open")
        first, *_, last = LED_NAMES[channels]
        message = (
            f"Device 1 reports every lit string of {first} to {last} as open, "
            "so their supply is low or disconnected."
        )
        return replace(fault, message=message, led=None, subject=first, symptom="undervoltage")


def _as_consequence(resistor: Finding, cause: Finding) -> Finding:
    message = f"{resistor.message} It is also flagged as open, and no current looks the same."
    return replace(resistor, message=message, led=cause.led, symptom=cause.symptom, excess=1)
