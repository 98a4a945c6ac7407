"""A word that a device executes, and the events that are about it."""

from typing import NamedTuple

from ...model.events import Block, Finding, Op, Span, finding
from ...model.rules import Rule
from ...signals.frame import Frame
from .device import Device
from .grammar import BYTE_BITS, BYTE_VALUES, WORD_BITS


class Slot(NamedTuple):
    device: Device
    code: int
    data: int
    frame: Frame
    first_bit: int
    judged: bool
    """False in a frame that is illegal or undersampled, which has its one finding already."""

    @property
    def span(self) -> Span:
        return self.frame.span(self.first_bit, WORD_BITS)

    def block(self, op: Op, address: int, value: int | None, dropped: str | None = None) -> Block:
        values, data_bit = None if value is None else BYTE_VALUES[value], self.first_bit + BYTE_BITS
        return Block(
            self.device.number, op, address, 1, values, self.frame, data_bit, BYTE_BITS, dropped
        )

    def finding(
        self,
        rule: Rule,
        message: str,
        *,
        register: str | None = None,
        subject: str | None = None,
        symptom: str | None = None,
    ) -> Finding | None:
        if not self.judged:
            return None
        return finding(
            rule,
            (self.frame.clocks.item(self.first_bit), self.frame.end),
            message,
            device=self.device.number,
            register=register,
            subject=subject,
            symptom=symptom,
        )
