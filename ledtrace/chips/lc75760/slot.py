"""A word that a device executes, and the events that are about it."""

from typing import NamedTuple

import numpy as np

from ...model.events import Block, Command, Finding, Op, Span, finding
from ...model.rules import Rule
from ...signals.frame import Frame
from .device import Device
from .grammar import BYTE_BITS, BYTE_VALUES, WORD_BITS, Kind, parse_command
from .registers import COMMAND_NAMES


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

    def not_taken(self, why: str) -> Block | Command:
        instruction = parse_command(self.code)
        if instruction.kind is Kind.COMMAND:
            name = f"{COMMAND_NAMES[self.code]} (dropped: {why})"
            return Command(*self.span, self.device.number, self.code, name)
        if instruction.reads:
            return self.block("read", instruction.address, None, why)
        return self.block("write", instruction.address, self.data, why)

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


def left_over(frame: Frame) -> Frame:
    """A place for a word from an earlier frame: the instant at which LATCH executes it."""
    return Frame(frame.end, frame.end, np.full(WORD_BITS, frame.end), b"")
