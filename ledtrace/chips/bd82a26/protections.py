"""The table of protections, and which of them can explain what FAIL1 and FAIL2 show."""

from collections.abc import Collection
from typing import NamedTuple

from .phases import Phase

FAIL1, FAIL2 = PINS = "fail1", "fail2"

_ALWAYS = frozenset(Phase)
_ENERGISED = _ALWAYS - {Phase.DIAGNOSIS}
_LIT = _ENERGISED - {Phase.WAITING}
_DIAGNOSIS = frozenset({Phase.DIAGNOSIS})


class Protection(NamedTuple):
    key: str
    name: str
    low: tuple[str, ...]
    """The pins that it pulls low."""
    latched: bool = False
    trips: frozenset[Phase] = _ALWAYS
    retries: bool = False


# UVLO and TSDREG drive neither pin, but take away REG50, to which the pins are usually pulled up.
PROTECTIONS = (
    Protection("UVLO", "undervoltage", PINS),
    Protection("TSDLED", "thermal shutdown", (FAIL2,)),
    Protection("TSDREG", "thermal shutdown of REG50", PINS),
    Protection("TW", "thermal warning", (FAIL1,)),
    Protection("OCPL", "switch overcurrent", ()),
    Protection("OVP", "output overvoltage", (FAIL1,)),
    Protection("OPEN", "open LED string", (FAIL2,), latched=True, trips=_LIT),
    Protection("SHORT", "shorted LEDs", (FAIL2,), latched=True, trips=_LIT),
    Protection("SCP", "short to ground", (FAIL2,), latched=True, trips=_ENERGISED),
    Protection("OCPH", "input overcurrent", (FAIL2,), retries=True),
    Protection("ISET", "ISET shorted to ground", (FAIL2,)),
    Protection("OVP-PIN", "OVP divider open or shorted", PINS, latched=True, trips=_DIAGNOSIS),
)
(OPEN_STRING,) = (protection for protection in PROTECTIONS if protection.key == "OPEN")
"""Figure 26: it latches FAIL2 when the converter reaches overvoltage, which dips FAIL1."""


def candidates(
    low: Collection[str],
    probed: Collection[str],
    phases: Collection[Phase],
    *,
    released: bool,
    retrying: bool,
) -> list[Protection]:
    """The protections that pull just `low` of the `probed` pins in `phases`, latched first."""
    fitting = [
        protection
        for protection in PROTECTIONS
        if {pin for pin in protection.low if pin in probed} == set(low)
        and not protection.trips.isdisjoint(phases)
        and not (released and protection.latched)
    ]
    retried = [protection for protection in fitting if retrying and protection.retries]
    return retried or sorted(fitting, key=lambda protection: not protection.latched)
