"""The wait after SWRST, which binds only the device that was reset: Table 6."""

from collections.abc import Iterable

from ...engine.bench import Bench
from ...engine.side_pins import too_soon
from ...model import rules
from ...model.events import Block, Finding, finding
from ...model.timing import surely_under
from ...units import format_duration
from .device import Device
from .registers import REGISTERS

CLOCKS_AFTER_SWRST = 10
_SRSST = REGISTERS["SRSST"].address


def check_wait(bench: Bench, block: Block, targets: Iterable[Device]) -> Finding | None:
    """For an access in a later frame. The wait is for "other registers", so not for SRSST."""
    if block.stop == _SRSST + 1:
        return None
    found = None
    for device in targets:
        if device.software_reset:
            found = too_soon(bench, block.frame, *device.software_reset, "SWRST") or found
            device.software_reset = None
    return found


def check_rest_of_block(bench: Bench, block: Block, wait: float) -> Finding | None:
    """For the write that sets SWRST."""
    if block.count == 1:
        return None
    if not surely_under(block.word_span(1)[0] - block.word_span(0)[1], wait, bench.timebase):
        return None
    message = (
        f"A block goes on to {REGISTERS.name_at(_SRSST + 1)} straight after SWRST; "
        f"the chip needs {format_duration(wait)}."
    )
    return finding(rules.ACCESS_TOO_SOON, block.span, message, device=block.device, excess=1)
