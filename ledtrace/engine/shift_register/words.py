"""A device's word, which is a command code and then data."""

from enum import IntEnum, auto
from functools import cache
from typing import NamedTuple

import numpy as np

from ...buses.clocked import Bytes, Indices
from ...model.events import Block, Finding, Op, Span, Words, finding
from ...model.rules import UNMAPPED_ADDRESS, Rule
from ...model.shadow import one_word
from ...signals.frame import Frame
from ..grammar import Grammar, Layout, words_at


class WordKind(IntEnum):
    """The kinds after UNUSED never pass in a run."""

    FILLER = auto()
    WRITE = auto()
    READ = auto()
    """The answer replaces the word's data, and comes out in the next frame."""
    UNUSED = auto()
    SIDE_READ = auto()
    """The answer comes out of another pin than the chain's output."""
    COMMAND = auto()


class Instruction(NamedTuple):
    """What a word's code asks of a device."""

    kind: WordKind
    address: int = 0
    """Of the register. Where there is none, the code as the datasheet lists it."""
    texts: tuple[str, ...] = ()
    """From long to short."""
    complaint: str = ""
    """For an unused code: the message of its finding."""


class WordFormat:
    """A device's word, whose grammar has a code, an `instruction` made of it, and then `data`."""

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        data = self._parse(bytes(8)).fields.data
        self.bits: int = data.stop_bit
        self.code_bits: int = data.first_bit
        self.data_bits: int = data.width
        self.layout = cache(self._layout)
        self.instruction = cache(self._instruction)

    def is_filler(self, word: int) -> bool:
        return self.instruction(word >> self.data_bits).kind is WordKind.FILLER

    def build(self, **fields: object) -> int:
        """The word that the controller sends."""
        return int.from_bytes(self.grammar.build(fields).sent)

    def split(self, data: Bytes, first_bits: Indices) -> tuple[Words, Words]:
        """The codes and the data of the words that start at these bits."""
        codes = words_at(data, first_bits, self.code_bits)
        return codes, words_at(data, first_bits + self.code_bits, self.data_bits)

    def look_up(self, codes: Words) -> tuple[Indices, Indices]:
        """The kind and the address of each of many codes."""
        table = np.zeros((2, 1 << self.code_bits), np.int64)
        for code in np.flatnonzero(np.bincount(codes.ravel())).tolist():
            table[:, code] = self.instruction(code)[:2]
        return table[0][codes], table[1][codes]

    def _layout(self, code: int) -> Layout:
        return self._parse((code << self.data_bits).to_bytes(self.bits // 8))

    def _instruction(self, code: int) -> Instruction:
        instruction: Instruction = self.layout(code).fields.instruction
        return instruction

    def _parse(self, data: bytes) -> Layout:
        layout = self.grammar.parse(data)
        assert layout
        return layout


class Word(NamedTuple):
    """A word that a device executes, and its place in the frame."""

    device: int
    code: int
    data: int
    frame: Frame
    first_bit: int
    format: WordFormat
    judged: bool
    """False in a frame that is illegal or undersampled, which has its one finding already."""

    @property
    def instruction(self) -> Instruction:
        return self.format.instruction(self.code)

    @property
    def span(self) -> Span:
        return self.frame.span(self.first_bit, self.format.bits)

    def block(self, op: Op, value: int | None, dropped: str | None = None) -> Block:
        """The access that it makes, placed on its data bits."""
        address = self.instruction.address
        values = None if value is None else one_word(value)
        first_bit, bits = self.first_bit + self.format.code_bits, self.format.data_bits
        return Block(self.device, op, address, 1, values, self.frame, first_bit, bits, dropped)

    @property
    def unused(self) -> Finding | None:
        """The finding for a code that is unused, if it is."""
        complaint = self.instruction.complaint
        return self.finding(UNMAPPED_ADDRESS, complaint) if complaint else None

    def finding(
        self,
        rule: Rule,
        message: str,
        *,
        register: str | None = None,
        subject: str | None = None,
        symptom: str | None = None,
    ) -> Finding | None:
        """A finding from its first bit to the latch, unless it is not judged."""
        if not self.judged:
            return None
        return finding(
            rule,
            (self.frame.clocks.item(self.first_bit), self.frame.end),
            message,
            device=self.device,
            register=register,
            subject=subject,
            symptom=symptom,
        )
