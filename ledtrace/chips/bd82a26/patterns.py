"""What the lows on FAIL1 and FAIL2 say about their cause."""

from dataclasses import dataclass

from ...units import format_duration
from .phases import Phase
from .protections import Protection, candidates
from .rules import TIMER, TIMER_RANGE

_REPEATS_OF_A_RETRY = 2


@dataclass(eq=False)
class Low:
    pin: str
    time: float
    phases: tuple[Phase, ...]
    """Those in which it may have begun."""
    counts: bool = True
    """Not while a REG50 that has yet to come up explains it."""
    repeats: int = 0
    released: float | None = None
    reported: str | None = None
    """The pins that its latest finding named."""


@dataclass(frozen=True)
class Pattern:
    """One low, or two that began and may end together: the sign of a single protection."""

    lows: tuple[Low, ...]
    probed: tuple[str, ...]

    @property
    def name(self) -> str:
        return " and ".join(low.pin.upper() for low in self.lows)

    @property
    def released(self) -> bool:
        return any(low.released is not None for low in self.lows)

    @property
    def retrying(self) -> bool:
        return len(self.lows) == 1 and self.lows[0].repeats >= _REPEATS_OF_A_RETRY

    @property
    def candidates(self) -> list[Protection]:
        pins, phases = [low.pin for low in self.lows], self.lows[0].phases
        return candidates(pins, self.probed, phases, released=self.released, retrying=self.retrying)

    @property
    def outcome(self) -> str:
        return "retrying" if self.retrying else "released" if self.released else "held"

    def describe(self, final: bool) -> str:
        """Unless it is `final`, a low may yet be released."""
        text = f"{self.name} {'is' if len(self.lows) == 1 else 'are'} low"
        if self.lows[0].phases == (Phase.DIAGNOSIS,):
            text += " from the self-diagnosis on"
        if self.retrying:
            text += f" again, retrying every {format_duration(TIMER)}"
        elif self.released or final:
            text += ", then released" if self.released else ", and not released"
        names = [protection.name for protection in self.candidates]
        names += ["one fault on each pin"] * (len(self.lows) - 1)
        return f"{text}: {' or '.join(filter(None, (', '.join(names[:-1]), names[-1])))}"


def is_retry(earlier: Low, time: float) -> bool:
    """The datasheet leaves open whether FAIL2 stays low during the wait, so both forms count."""
    least, most = TIMER_RANGE
    if not earlier.counts or earlier.released is None:
        return False
    waited = least <= earlier.released - earlier.time <= most
    return least <= time - earlier.time <= most or (waited and time - earlier.released <= 2 * most)
