"""What the engine does differently for a decoded table and for a register dump."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..errors import CaptureError
from ..model import rules
from ..model.events import Block, Transfer
from ..signals.edges import Timebase
from ..signals.frame import Frame
from ..units import plural
from .chip import Chip
from .context import Model
from .device import Device
from .framing import access_texts
from .register_model import Decoded, RegisterModel
from .shift_register.model import ChainModel

Dump = Mapping[int, Mapping[int, int]]
"""The values of readable registers, by device and address."""

_FINER_THAN_FRAMES = rules.ACCESS_TOO_SOON, rules.CAPTURE_CORRUPT, rules.UNDERSAMPLED


def rules_without_evidence(chip: Chip, timebase: Timebase) -> dict[str, str]:
    """Return the rules that a table or a dump cannot show to be kept, each with the reason."""
    if timebase.source == "registers":
        others = chip.rules.keys() - {rules.CHIP_FAULT.id}
        return dict.fromkeys(others, "a register dump shows no traffic and no pins")
    if not timebase.decoded:
        return {}
    of_edges = [rule for rule in chip.rules.values() if rule.category in ("bus-timing", "signal")]
    of_edges += [*(limit.rule for limit in chip.all_limits), *_FINER_THAN_FRAMES]
    return {rule.id: "a decoded table has no edges" for rule in of_edges if rule.id in chip.rules}


def read_dump(model: Model, dump: Dump) -> None:
    """Have a model follow a read of each register of a dump, at time 0."""
    assert isinstance(model, RegisterModel)
    if max(dump) > len(model.possible):
        raise CaptureError(
            f"The dump has device {max(dump)}, but the part has "
            f"{plural(len(model.possible), 'device')}. Check --chip and --set."
        )
    for number, values in sorted(dump.items()):
        for block in _reads(model, number, values):
            texts = access_texts(model.registers, "read", block.address, block.count)
            model.context.frames += 1
            model.context.emit(Transfer(block.frame, texts))
            model.read(block)
        if not model.latching:  # nothing waits for a VSYNC, so what is read is in effect
            model.possible[number - 1].shadow.take(np.ones(model.registers.size, np.bool_))


def _reads(
    model: RegisterModel[Device, Decoded], device: int, values: Mapping[int, int]
) -> Iterator[Block]:
    """Yield reads as long as the chip allows. A shift register answers a word at a time."""
    addresses, width = np.array(sorted(values)), model.registers.width
    breaks = (np.diff(addresses) > 1) | isinstance(model, ChainModel)
    for run in np.split(addresses, np.flatnonzero(breaks) + 1):
        words = np.array([values[address] for address in run.tolist()], np.int64)
        frame = Frame(0.0, 0.0, np.zeros(width * len(run)), b"")
        yield Block(device, "read", run.item(0), len(run), words, frame, 0, width)
