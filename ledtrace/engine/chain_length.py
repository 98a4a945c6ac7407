"""The rules for a chain whose output shows another length than the firmware's frames do."""

from ..model.events import Finding, Span, finding
from ..model.rules import Rule
from ..units import plural

CHAIN_LENGTH = Rule(
    "chain-length",
    "error",
    "access",
    "The chain's output shows more devices than the firmware sends words for.",
    "The farthest devices get no data, or take what was meant for other devices.",
    "Set the number of devices in the firmware to that of the board.",
)
CHAIN_PROBE = Rule(
    "chain-probe",
    "warning",
    "capture",
    "The probed output shows fewer devices than the firmware sends words for.",
    "If the probe is in mid-chain, the devices behind it are not seen. If not, words are lost.",
    "Probe the last device's output. If it is there already, count the devices on the board.",
)


def length_finding(span: Span, pin: str, shown: int, fed: int) -> Finding:
    """The finding for an output `pin` that shows `shown` devices, while `fed` get words."""
    message = f"{pin} shows a chain of {plural(shown, 'device')}, and the firmware feeds {fed}."
    if shown > fed:
        return finding(CHAIN_LENGTH, span, message)
    return finding(CHAIN_PROBE, span, f"{message} The probe may be in mid-chain.")
