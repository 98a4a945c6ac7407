"""Takes a register dump as a read of each register in it."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..errors import CaptureError
from ..model.events import Block, Transfer
from ..signals.frame import Frame
from ..units import plural
from .context import Model
from .decoded_input import Dump
from .device import Device
from .framing import access_texts
from .register_model import Decoded, RegisterModel
from .shift_register.model import ChainModel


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
