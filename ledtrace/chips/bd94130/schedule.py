"""How a VSYNC period is divided, in HSYNC clocks: Tables 17 and 35, and "PWM Duty Setting"."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.events import Words
from ...model.shadow import Shadow
from .registers import CHANNELS, DELAYS, DUTIES, GATES, GATES_BY_MULSEL, PWM_STEPS, REGISTERS
from .rules import FASTEST_HSYNC, FASTEST_VSYNC_BY_GATES, LONGEST_VSYNC_PERIOD

TOLERANCE = 0.01
_GDLY_OFFSET = 5


class Geometry(NamedTuple):
    """The settings that divide a period. Unknown ones have their reset values."""

    gates: int = 8
    repeats: int = 1
    gate_gap: int = 32
    """NOOVLAP1, the datasheet's a."""
    current_gap: int = 32
    """NOOVLAP2, the datasheet's b."""
    gates_known: bool = False
    known: bool = False

    @classmethod
    def of(cls, shadow: Shadow) -> "Geometry":
        codes = [shadow.latched(name) for name in ("MULSEL", "PWMFREQ", "NOOVLAP1", "NOOVLAP2")]
        mulsel, pwmfreq, a, b = (code or 0 for code in codes)
        gates = GATES_BY_MULSEL[mulsel]
        return cls(gates, 1 << pwmfreq, 32 << a, 32 << b, codes[0] is not None, None not in codes)

    @property
    def gate_clocks(self) -> int:
        return PWM_STEPS + self.gate_gap + self.current_gap

    @property
    def clocks(self) -> int:
        return self.gate_clocks * self.gates * self.repeats

    @property
    def briefest(self) -> "Geometry":
        """The geometry with the fewest clocks that the unknown settings allow."""
        return self if self.gates_known else self._replace(gates=min(GATES_BY_MULSEL))

    @property
    def fewest_clocks(self) -> float:
        """The HSYNC count with which the last gate keeps 99 % of its time."""
        return self.clocks - self.gate_gap - TOLERANCE * PWM_STEPS * self.repeats

    @property
    def most_clocks(self) -> float:
        """The HSYNC count with which the panel keeps 99 % of its brightness."""
        return self.clocks * (1 + TOLERANCE)

    @property
    def clock_range(self) -> tuple[int, int]:
        """The fewest and the most clocks in a period that the unknown settings may call for."""
        return self.briefest.clocks, self.clocks if self.known else _LONGEST.clocks

    def suits(self, clocks: int) -> bool:
        """Whether a VSYNC period of so many clocks does, or may if settings are unknown."""
        too_many = self.known and clocks > self.most_clocks
        return clocks >= self.briefest.fewest_clocks and not too_many

    @property
    def fastest_vsync(self) -> float:
        briefest = self.briefest
        return min(FASTEST_VSYNC_BY_GATES[briefest.gates], FASTEST_HSYNC / briefest.clocks)


_LONGEST = Geometry(8, 8, 256, 256)
SLOWEST_CLOCK = LONGEST_VSYNC_PERIOD / Geometry().briefest.clocks
"""The longest period of HSYNC that any legal setting calls for."""


def clocks_to_effect(shadow: Shadow, geometry: Geometry) -> Words:
    """For each register, the clocks from VSYNC until its latched value takes effect."""
    delays = tuple(shadow.latched_words(DELAYS).tolist())
    return _clocks_to_effect(geometry, shadow.latched("GDLY") or 0, delays)


@lru_cache(maxsize=64)
def _clocks_to_effect(geometry: Geometry, gdly: int, delay_words: tuple[int, ...]) -> Words:
    global_delay = _GDLY_OFFSET + gdly * geometry.gates * geometry.repeats
    delays = np.maximum(delay_words, 0)
    gate_starts = np.arange(len(GATES)) * geometry.gate_clocks + geometry.current_gap
    clocks = np.zeros(REGISTERS.size, np.int64)
    clocks[DELAYS] = global_delay
    clocks[DUTIES].reshape(-1, len(CHANNELS))[:] = global_delay + gate_starts[:, None] + delays
    return clocks


def duties_within(clocks: int, shadow: Shadow, geometry: Geometry) -> NDArray[np.float64]:
    """Figures 29 and 30: each LED's duty if VSYNC comes every `clocks`. NaN where unknown."""
    if not geometry.known:
        return np.full(len(GATES) * len(CHANNELS), np.nan)
    widths = shadow.effective_words(DUTIES).reshape(len(GATES), -1)
    turns = np.arange(geometry.repeats)[:, None] * geometry.gates + np.arange(len(GATES))
    left = clocks - (turns * geometry.gate_clocks + geometry.current_gap)[..., None]
    delays = shadow.effective_words(DELAYS)
    most, least = (
        np.clip(left - np.where(delays < 0, unknown, delays), 0, widths).mean(axis=0)
        for unknown in (0, PWM_STEPS - 1)
    )
    duties = np.minimum(most / PWM_STEPS * geometry.clocks / clocks, 1)
    return np.where((most == least) & (widths >= 0), duties, np.nan).ravel()


def delays_known(shadow: Shadow) -> bool:
    return shadow.latched("GDLY") is not None and bool(shadow.latched_words(DELAYS).min() >= 0)
