"""Faults in a status read. An LED without a supply reads as open, though it is good (Table 49)."""

from collections.abc import Sequence

import numpy as np

from ...engine.led_supply import unpowered
from ...model import rules
from ...model.events import Block, Finding, finding
from .device import LED_NAMES, Bd94130Device
from .registers import CHANNELS, DUTIES, GATES, OPENS

_NO_COINCIDENCE = 8
"""So many LEDs of one row do not fail together."""
_GATE_OF = {name: index // len(CHANNELS) + 1 for index, name in enumerate(LED_NAMES)}


def by_cause(faults: Sequence[Finding], block: Block, device: Bd94130Device) -> list[Finding]:
    """The `faults` of a read that the shadow has taken, with whole rows of open LEDs as one."""
    rows = {_GATE_OF[f.led] for f in faults if f.led and f.symptom == "led-open"}
    if not rows or device.starting:  # in the turn-on wait, no row has been lit yet
        return list(faults)
    flags = device.flags(OPENS).reshape(len(GATES), -1)
    driven = (device.enabled() != 0) & (device.shadow.effective_words(DUTIES) != 0)
    driven = driven.reshape(flags.shape)
    dead = np.flatnonzero(unpowered(flags, driven, _NO_COINCIDENCE)) + 1
    rows &= set(dead.tolist())
    kept = [
        f for f in faults if not (f.led and f.symptom == "led-open" and _GATE_OF[f.led] in rows)
    ]
    if rows and len(dead) > 1 and not ((flags == 0) & driven).any():
        text = "every lit LED as open, so the LED supply is low or disconnected"
        return [*kept, _about(block, text, "undervoltage")]
    texts = (f"every lit LED on PGATE{gate} as open" for gate in sorted(rows))
    return [*kept, *(_about(block, text, "row-unpowered") for text in texts)]


def _about(block: Block, text: str, symptom: str) -> Finding:
    message = f"Device {block.device} reports {text}."
    return finding(
        rules.CHIP_FAULT, block.span, message, device=block.device, subject=text, symptom=symptom
    )
