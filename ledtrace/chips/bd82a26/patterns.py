"""What the lows on FAIL1 and FAIL2 say about their cause."""

from dataclasses import dataclass

from ...units import format_duration
from .phases import Phase
from .protections import OPEN_STRING, Protection, candidates
from .rules import TIMER, TIMER_RANGE

_REPEATS_OF_A_RETRY = 2


@dataclass(eq=False)
class Low:
    """One time for which a FAIL pin is low."""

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
    dip: "Low | None" = None
    """For FAIL2: a low of FAIL1 that began with this one, and that this one has outlasted."""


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
        if self.open_string:
            return [OPEN_STRING]
        pins, phases = [low.pin for low in self.lows], self.lows[0].phases
        found = candidates(
            pins, self.probed, phases, released=self.released, retrying=self.retrying
        )
        return [OPEN_STRING, *found] if self.may_become_open_string else found

    @property
    def may_become_open_string(self) -> bool:
        lit = not OPEN_STRING.trips.isdisjoint(self.lows[0].phases)
        return len(self.lows) == 2 and lit and not self.released

    @property
    def open_string(self) -> bool:
        return self.lows[-1].dip is not None and self.lows[-1].released is None

    @property
    def outcome(self) -> str:
        if self.open_string:
            return "held"
        return "retrying" if self.retrying else "released" if self.released else "held"

    def describe(self, final: bool) -> str:
        """The pattern and its possible causes in words. Unless `final`, it may yet end."""
        if self.open_string:
            sign = "FAIL1 dips as FAIL2 latches" if len(self.lows) == 2 else "FAIL2 stays latched"
            return f"{sign}: {OPEN_STRING.name}, or an LED pin shorted to ground"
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
    """Whether a fall of FAIL2 comes one retry after an earlier low.

    The datasheet leaves open whether FAIL2 stays low during the wait, so both forms count.
    """
    least, most = TIMER_RANGE
    if not earlier.counts or earlier.released is None:
        return False
    waited = least <= earlier.released - earlier.time <= most
    return least <= time - earlier.time <= most or (waited and time - earlier.released <= 2 * most)
