"""Hooks: what a chip does on an access to some register, besides storing the value."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..buses.clocked import Flags
from ..model.events import Accesses, Block, Words
from ..model.registers import RegisterMap
from .device import Device

D = TypeVar("D", bound=Device)

Registers = Iterable[str | int] | slice
"""By name, by address, or as a slice of addresses."""


class Write(NamedTuple, Generic[D]):
    """A block that a device has stored."""

    block: Block
    device: D
    changed: Words
    """For each word, the known bits that it changes."""
    judged: bool
    """False in an illegal frame, which has its one finding already."""


class AtOnce(NamedTuple, Generic[D]):
    """A shortcut for the hook of a busy register. Both get one device's rows of its registers."""

    admits: Callable[[Accesses, D], bool] = lambda rows, device: True
    """Whether `follow` can stand in for the hook this time. It must change nothing."""
    follow: Callable[[Accesses, D], None] = lambda rows, device: None
    """Has the hook's effect, once the shadow holds what the whole run has left."""


@dataclass(frozen=True, eq=False)
class Hook(Generic[D]):
    addresses: Flags
    handler: Callable[..., Any]
    at_once: AtOnce[D] | None


class Hooks(Generic[D]):
    """The hooks for one kind of access, in the order in which they were added.

    In a run of frames, the accesses to a register are replayed if it has a hook without `at_once`.
    """

    def __init__(self, registers: RegisterMap) -> None:
        self._registers = registers
        self._hooks: list[Hook[D]] = []
        self.replayed = np.zeros(registers.size, np.bool_)
        self.touched_by = lru_cache(maxsize=4096)(self._touched_by)

    def add(
        self, registers: Registers, handler: Callable[..., Any], at_once: AtOnce[D] | None
    ) -> None:
        addresses = np.zeros_like(self.replayed)
        if isinstance(registers, slice):
            addresses[registers] = True
        else:
            by_name = self._registers
            addresses[[by_name[r].address if isinstance(r, str) else r for r in registers]] = True
        self._hooks.append(Hook(addresses, handler, at_once))
        self.replayed |= addresses & (at_once is None)

    def hit_by(self, rows: Accesses) -> Iterator[tuple[AtOnce[D], Accesses]]:
        """How each hook that some of the rows touch deals with a run, and those rows."""
        for hook in self._hooks:
            if hook.at_once and (touched := hook.addresses[rows.addresses]).any():
                yield hook.at_once, rows if touched.all() else rows.rows(touched)

    def _touched_by(self, address: int, count: int) -> list[Callable[..., Any]]:
        return [h.handler for h in self._hooks if h.addresses[address : address + count].any()]
