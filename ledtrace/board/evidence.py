"""Whether traffic that fits a chip shows that chip, or could be meant for countless others."""

from ..model.events import Block, Command
from .trial import Trial

_COMMON_ADDRESSES = {"i2c": 0x08, "latch": 0x10}
"""Countless chips keep their few registers below this, so traffic that stays there says little."""
_FEW_MISFITS = 0.15
_MOST = 0.7
_LONG_BURST = 24
_SOME_DUTIES = 16


def plausible(trial: Trial) -> bool:
    """Enough to choose a wiring for a chip that is known to be there."""
    if trial.chip.bus == "i2c":
        return trial.frames > 0  # its address is there, even if nothing answers
    if trial.chip.bus == "pins":
        return True
    fits = trial.accesses > 0 and trial.misfit_share <= 0.5
    return fits and (trial.strict or not trial.in_another_mode)


def clean(trial: Trial) -> bool:
    """More than one frame, and hardly any of them illegal."""
    most = 0.35 if trial.strict else _FEW_MISFITS
    return len(trial.legal) > 1 and trial.misfit_share <= most and plausible(trial)


def within_limits(trial: Trial) -> bool:
    """Traffic that is too fast or too slow throughout was hardly made for the chip."""
    return not trial.breaks({limit.rule.id for limit in trial.chip.all_limits})


def convincing(trial: Trial) -> bool:
    """Enough to tell this chip from chips that ledtrace does not know, whatever the timing."""
    if trial.chip.bus == "pins" or not clean(trial):
        return False
    if trial.strict:
        different = {each.frame.data for each in trial.legal}
        return len(different) > 1 or trial.accesses >= _LONG_BURST
    return {"i2c": _on_i2c, "latch": _on_a_latch, "spi": _on_spi}[trial.chip.bus](trial)


def says_the_same(trial: Trial, model: Trial) -> bool:
    """Whether traffic that does not show the chip by itself is like some that is known to."""
    if not plausible(trial):
        return False
    shared = trial.addresses & model.addresses
    if trial.strict:
        return 2 * len(shared) >= len(trial.addresses)
    known = {each.shape(trial.chip) for each in model.legal}
    alike = sum(each.shape(trial.chip) in known for each in trial.legal)
    return alike >= max(2, _MOST * trial.frames) or _same_commands(trial, shared)


def _same_commands(trial: Trial, shared: set[int]) -> bool:
    """The frames of shift registers differ with the length of their chain."""
    enough = len(shared) >= max(2, _MOST * len(trial.addresses))
    return trial.chip.bus == "latch" and enough and trial.misfit_share <= 1 - _MOST


def _on_i2c(trial: Trial) -> bool:
    """Pressure sensors and port expanders share the address, so it takes the chip's registers."""
    several = len(trial.addresses) >= 5
    beyond = max(trial.accessed("write"), default=0) >= _COMMON_ADDRESSES["i2c"]
    return (several and beyond) if trial.misfits else (several or beyond)


def _on_a_latch(trial: Trial) -> bool:
    written = {a for a in trial.accessed("write") if a >= _COMMON_ADDRESSES["latch"]}
    commands = {item.code for item in trial.said if isinstance(item, Command)}
    if not trial.rests_low(trial.chip.lines["clock"]) and not commands:
        return False
    if trial.rests_low(trial.chip.anchor):
        return len(written) + 2 * len(commands | trial.accessed("read")) >= 3
    # A latch that rests high is a select, as every SPI sensor has, and those take a byte too.
    return len(commands) >= 2 and len(written) >= 2 and not trial.misfits


def _on_spi(trial: Trial) -> bool:
    """Sensors and radios take an address byte too, but no run of values as narrow as duties."""
    duties = trial.accessed("write").intersection(trial.chip.picture)
    writes = (item for item in trial.said if isinstance(item, Block) and item.op == "write")
    # The padding of a flash's read runs through them too, but is all one value.
    values = {
        value
        for block in writes
        for address, value in enumerate(() if block.values is None else block.values, block.address)
        if address in duties
    }
    return len(duties) >= _SOME_DUTIES and len(values) > 1
