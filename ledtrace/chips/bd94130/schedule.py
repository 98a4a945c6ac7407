"""How a VSYNC period is divided, in HSYNC clocks: Tables 17 and 35, and "PWM Duty Setting"."""

from typing import NamedTuple

import numpy as np

from ...model.events import Words
from ...model.shadow import Shadow
from .registers import CHANNELS, DELAYS, DUTIES, GATES, GATES_BY_MULSEL, PWM_STEPS, REGISTERS
from .rules import FASTEST_HSYNC, FASTEST_VSYNC_BY_GATES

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
    def fastest_vsync(self) -> float:
        briefest = self.briefest
        return min(FASTEST_VSYNC_BY_GATES[briefest.gates], FASTEST_HSYNC / briefest.clocks)


def clocks_to_effect(shadow: Shadow, geometry: Geometry) -> Words:
    """For each register, the clocks from VSYNC until its latched value takes effect."""
    global_delay = _GDLY_OFFSET + (shadow.latched("GDLY") or 0) * geometry.gates * geometry.repeats
    delays = np.maximum(shadow.latched_words(DELAYS), 0)
    gate_starts = np.arange(len(GATES)) * geometry.gate_clocks + geometry.current_gap
    clocks = np.zeros(REGISTERS.size, np.int64)
    clocks[DELAYS] = global_delay
    clocks[DUTIES].reshape(-1, len(CHANNELS))[:] = global_delay + gate_starts[:, None] + delays
    return clocks


def delays_known(shadow: Shadow) -> bool:
    return shadow.latched("GDLY") is not None and bool(shadow.latched_words(DELAYS).min() >= 0)
