"""The register model on SPI, where a frame's header says all that the frame does."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ..buses.clocked import Flags, FrameBatch, Indices
from ..model.events import Finding
from ..model.registers import RegisterMap
from ..signals.frame import Frame
from .access_table import AccessTable, repeat_blocks
from .context import ModelContext
from .grammar import Grammar
from .register_model import D, F, RegisterModel

_SAMPLES_KEPT = 4096


class SpiModel(RegisterModel[D, F]):
    def __init__(
        self,
        context: ModelContext,
        registers: RegisterMap,
        devices: list[D],
        grammar: Grammar,
        /,
        **params: Hashable,
    ) -> None:
        """`params` are the grammar's, by which frames are sorted."""
        super().__init__(context, registers, devices)
        self._grammar, self._params = grammar, params
        self._samples: dict[Hashable, F] = {}

    @abstractmethod
    def decode(self, frame: Frame) -> F:
        """What a frame asks for. This changes nothing, since the frame may yet be left out."""

    def on_frame(self, batch: FrameBatch, index: int) -> None:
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

    def faults_of(self, batch: FrameBatch, index: int) -> list[Finding]:
        return self.fault_alone(self.decode(batch.frame(index)))

    def is_plain(self, decoded: F) -> bool:
        """Whether a frame does nothing but its accesses, or nothing but break a rule."""
        if decoded.fault:
            return bool(self.fault_alone(decoded))
        taken = all(block.values is not None and not block.dropped for block in decoded.blocks)
        return taken and bool(decoded.blocks)

    def like_samples(
        self, batch: FrameBatch, frames: Indices, kinds: Indices, samples: Sequence[F]
    ) -> Flags:
        """Which frames are as plain as the sample of their kind, in what a layout cannot tell."""
        return np.ones(len(frames), np.bool_)

    def tabulate(self, batch: FrameBatch, sound: Flags) -> AccessTable:
        """One frame is decoded for all of its layout."""
        frames = np.flatnonzero(sound & (batch.bits % self.registers.width == 0))
        lengths = batch.bits[frames] // 8
        starts = batch.offsets[frames]
        layouts, kinds = self._grammar.sort(batch.data, starts, lengths, **self._params)
        state = self.routing, batch.reply is None
        keys = [(state, layout) for layout, _ in layouts]
        if len(self._samples) > _SAMPLES_KEPT:
            self._samples.clear()
        samples = [
            self._samples.get(key) or self._sample(key, batch, frames.item(first))
            for key, (_, first) in zip(keys, layouts, strict=True)
        ]
        plain = np.array([*(key in self._samples for key in keys), False])[kinds]
        frames, kinds = frames[plain], kinds[plain]
        plain = self.like_samples(batch, frames, kinds, samples)
        legal = np.array([not sample.fault for sample in samples], np.bool_)[kinds] & plain
        sound[:], illegal, width = False, np.full(len(sound), -1), self.registers.width
        sound[frames[legal]], illegal[frames[plain & ~legal]] = True, kinds[plain & ~legal]
        blocks = (each.blocks for each in samples)
        rows, first_bits = repeat_blocks(batch, frames[legal], kinds[legal], blocks, width)
        return AccessTable(batch, rows, first_bits, width, illegal)

    def _sample(self, key: Hashable, batch: FrameBatch, index: int) -> F:
        """Decode a frame, and if it is plain, keep it to stand for its layout from now on."""
        frame = batch.frame(index)
        # Views would keep the whole batch in memory.
        decoded = self.decode(replace(frame, clocks=frame.clocks.copy(), reply_undefined=None))
        if self.is_plain(decoded):
            self._samples[key] = decoded
        return decoded
