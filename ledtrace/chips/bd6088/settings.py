"""Rules about settings that depend on each other, which no single field's table can express."""

from collections.abc import Iterator

from ...engine.device import Device
from ...model import rules
from ...model.events import Accesses, Block, Finding, finding
from ...model.shadow import Shadow
from .registers import REGISTERS

_DCDC, _LEDMODE, _POWER, _KEYLEVEL = (
    REGISTERS[name].address for name in ("DCDC", "LEDMODE", "POWER", "KEYLEVEL")
)
_AMB, _ALCEN = REGISTERS["AMB"].address, REGISTERS.field("ALCEN")[1]
DEPENDENT = _DCDC, _LEDMODE, _POWER, _KEYLEVEL
"""The registers that `check_settings` is about."""


def check_ambient(read: Block, shadow: Shadow) -> Finding | None:
    """The finding for an AMB other than 0 while the sensor is off."""
    level = shadow.written("AMB")
    if not level or shadow.written("ALCEN") != 0:
        return None
    message = f"AMB reads {level} while ALCEN is 0, which holds it at 0."
    span = read.word_span(_AMB - read.address)
    return finding(rules.READBACK_MISMATCH, span, message, device=1, register="AMB")


def ambient_fits(reads: Accesses, device: Device) -> bool:
    """Whether `check_ambient` has nothing to say about some reads."""
    return device.shadow.written("ALCEN") != 0 or not reads.values.any()


def only_switch(writes: Accesses, device: Device) -> bool:
    """Whether some writes only switch LEDs, so that `check_settings` has nothing to say."""
    field = device.shadow.written
    same_sensor = (writes.values & _ALCEN.mask) >> _ALCEN.lsb == field("ALCEN")
    harmless = field("ALCEN") or not field("MLEDMD")
    return bool(harmless and (same_sensor & (writes.addresses == _POWER)).all())


def check_settings(block: Block, shadow: Shadow) -> Iterator[Finding]:
    """Judge what a write has left in the shadow."""
    first, stop, field = block.address, block.stop, shadow.written

    def about(rule: rules.Rule, address: int, message: str, subject: str) -> Finding:
        span, register = block.word_span(address - first), REGISTERS.name_at(address)
        return finding(rule, span, message, device=1, register=register, subject=subject)

    if first == _DCDC and field("DCDCFON") and not field("DCDCMD"):
        message = "DCDCFON is set without DCDCMD, so the charge pump still runs only with the LEDs."
        yield about(rules.NO_EFFECT, _DCDC, message, "DCDCFON")
    sets_mode = first <= _POWER and stop > _LEDMODE
    if sets_mode and field("MLEDMD") and field("MLEDEN") and field("ALCEN") == 0:
        message = "The main group is on with MLEDMD but without ALCEN, so its current stays at IU0."
        yield about(rules.NO_EFFECT, min(_POWER, stop - 1), message, "MLEDMD")
    if first <= _KEYLEVEL < stop and (field("CTH") or 0) < (field("CHYS") or 0):
        message = f"KEYLEVEL sets CTH to {field('CTH')}; the minimum is CHYS, {field('CHYS')}."
        yield about(rules.VALUE_OUT_OF_RANGE, _KEYLEVEL, message, "CTH")
