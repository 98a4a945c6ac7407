"""The register model on SPI, where a frame's header says all that the frame does."""

from abc import abstractmethod
from collections.abc import Hashable
from typing import TypeVar

import numpy as np

from ..buses.clocked import Batch, Flags
from ..model.events import Accesses, Block
from ..signals.frame import Frame
from .device import Device
from .grammar import Grammar
from .register_model import Decoded, RegisterModel
from .runs import repeat_blocks

D = TypeVar("D", bound=Device)


class SpiModel(RegisterModel[D]):
    @abstractmethod
    def decode(self, frame: Frame) -> Decoded:
        """What a frame asks for. This changes nothing, since the frame may yet be left out."""

    def on_frame(self, batch: Batch, index: int) -> None:
        frame, findings = batch.exchange(index)
        if not frame.bits:
            return
        if frame.undefined_from is not None and not frame.cut:
            self.lose(frame, findings)
            return
        decoded = self.decode(frame)
        if frame.cut and (frame.undefined_from is not None or not self.is_whole(decoded)):
            self.skip_cut(decoded)
        else:
            self.take(decoded, findings)

    def blocks_of(self, batch: Batch, index: int) -> list[Block]:
        return self.decode(batch.exchange(index).frame).blocks

    def tabulate_by_layout(
        self, batch: Batch, sound: Flags, grammar: Grammar, **params: Hashable
    ) -> Accesses:
        """`tabulate` by the grammar: one frame is decoded for all of its layout."""
        frames = np.flatnonzero(sound & (batch.bits % 8 == 0))
        lengths = batch.bits[frames] // 8
        layouts, kinds = grammar.sort(batch.data, batch.offsets[frames], lengths, **params)
        decoded = [self.decode(batch.exchange(frames.item(first)).frame) for _, first in layouts]
        plain = np.array([*map(_is_plain, decoded), False])[kinds]
        sound[:] = False
        sound[frames[plain]] = True
        blocks = (each.blocks for each in decoded)
        return repeat_blocks(batch, frames[plain], kinds[plain], blocks, self.registers.width)


def _is_plain(decoded: Decoded) -> bool:
    taken = all(block.values is not None and not block.dropped for block in decoded.blocks)
    return taken and bool(decoded.blocks) and not decoded.fault
