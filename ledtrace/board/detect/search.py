"""Finds the parts of a board by scoring chips and wirings against the signals.

The best hypothesis that clears the bar is taken. The rest are then scored again, since that part
accounts for some channels and frames, and so on until none clears it.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import starmap

import numpy as np

from ...engine.chip import Chip
from ...signals.edges import HIGH, LOW
from .. import weights
from ..part import AWAKE
from ..settings import Settings
from .candidate import Candidate, named_candidates
from .excerpt import Excerpt, Trace, excerpts
from .hierarchy import outermost
from .hypothesis import Hypothesis, weigh
from .names import Names, is_any_clock
from .neighbours import on_the_same_bus, unclaimed
from .optional_pins import with_optional_pins, with_tried_pins
from .refusal import no_channels, not_sure, refusal
from .wiring import Wiring, wirings

_MOST_CHANNELS = 64
"""More is a simulation, whose signals have names."""
_MOST_FRUITLESS = 4
"""Excerpts with a bus in them, and no chip."""
_MOST_EXPLAINED = 4
"""The wirings of a chip on which the known mistakes are tried, which is slow."""


class Search:
    """Goes through a capture's excerpts until one shows traffic for a part."""

    def __init__(
        self,
        names: Names,
        settings: Settings,
        likely: Sequence[Chip],
        chips: Callable[[], Sequence[Chip]],
    ) -> None:
        """The `likely` chips are tried first. All the `chips` are loaded only if needed."""
        self._names, self._settings, self._likely, self._chips = names, settings, likely, chips
        self.parts: list[Wiring] = []
        self.foreign: list[Wiring] = []
        """Selects on the bus of a part that carry the traffic of some other device."""
        self.doubtful: list[Hypothesis] = []
        """Buses that may have one of the chips, but do not clear the bar."""
        self.dormant: list[str] = []
        self.stopped_at: float | None = None
        """The time up to which all was tried, if the capture goes on."""
        self._targets: dict[tuple[str, str], set[tuple[int, int]]] = {}
        """For each SCL and SDA, the addresses and registers that have been written to."""
        self._has_traffic = False
        """Whether a part has had frames, in any excerpt."""
        self._searched: Sequence[str] = ()
        self._best: list[Hypothesis] = []
        """Those of the likeliest excerpt with any frames, for when no part is found."""

    def run(self, thorough: bool) -> None:
        """Find the parts, or raise why there are none.

        With `thorough`, also go through the rest, for channels and I2C addresses that wake later.
        """
        if not (channels := self._channels()):
            raise no_channels()
        fruitless = 0
        self.dormant = channels
        for excerpt in excerpts(self._names.capture, channels):
            traces, hopeful = excerpt.traces, not self._has_traffic and fruitless < _MOST_FRUITLESS
            fallen = any(len(traces[c].signal.edges_to(LOW)) for c in self.dormant)
            if self._calls_anew(excerpt) or hopeful or fallen:
                fruitless += self._look(excerpt)
                self.stopped_at = None if excerpt.last else excerpt.timebase.seconds(excerpt.until)
            still = (c for c in self.dormant if len(traces[c].edges) < AWAKE and self._is_free(c))
            self.dormant = [] if excerpt.last else list(still)
            if self._has_traffic and (excerpt.last or not thorough):
                break
            may_wake = self.dormant or any(map(self._awaited, self._targets))
            if not may_wake and (self._has_traffic or fruitless >= _MOST_FRUITLESS):
                break
        if not self.parts and self._settings.chip and self._best and not self._best[0].may_be_vsync:
            self.parts = with_optional_pins([self._choice(self._best, [])], (), self._names)
        if not self.parts:
            raise refusal(self._names, self._settings, self._best, self.stopped_at)

    def _awaited(self, bus: tuple[str, str]) -> set[int]:
        """Return the addresses of the chips that are not yet found on an I2C bus."""
        found = [part.chip for part in self.parts if part.candidate.place == bus]
        return {at for chip in self._chips() if chip not in found for at in chip.bus_addresses}

    def _calls_anew(self, excerpt: Excerpt) -> bool:
        """Whether an awaited I2C address gets a write to a register that it has not had before."""
        anew = False
        for bus, known in self._targets.items():
            lines = zip(
                bus, (role in self._settings.invert for role in ("scl", "sda")), strict=True
            )
            new = excerpt.transactions(*starmap(excerpt.trace, lines)).targets - known
            anew |= not self._awaited(bus).isdisjoint(address for address, _ in new)
            known |= new
        return anew

    def _channels(self) -> list[str]:
        """Return the channels to read. Of a design, only its outermost pins' scope is searched."""
        names, scalars = self._names, self._names.capture.channels
        given = names.given(self._settings.pins).values()
        flat = not names.bits and len({c.count(".") for c in scalars}) <= 1
        chips = () if flat and len(scalars) <= _MOST_CHANNELS else self._chips()
        named = [c for chip in chips for c in named_candidates(names, chip, self._settings)]
        depth = min((c.anchor.count(".") for c in named if _is_a_named_bus(c)), default=None)
        outer = [c for c in scalars if depth is None or c.count(".") <= depth]
        choices: list[list[str]] = [names.channels if depth is None else outer, outer, []]
        self._searched = next(some for some in choices if len(some) <= _MOST_CHANNELS)
        pins = (channel for candidate in named for channel in candidate.pins.values())
        return list(dict.fromkeys((*self._searched, *given, *pins)))

    def _is_free(self, channel: str) -> bool:
        net = self._names.capture.net
        return all(net(channel) != net(c) for p in self.parts for c in p.candidate.pins.values())

    def _free(self, excerpt: Excerpt) -> list[Trace]:
        return [trace for name, trace in excerpt.traces.items() if self._is_free(name)]

    def _look(self, excerpt: Excerpt) -> bool:
        """Add the parts that an excerpt shows. Return whether anything in it looks like a bus."""
        earlier = self.parts if self._has_traffic else []
        self.parts = [Wiring(part.with_learned_options(), excerpt) for part in earlier]
        tried = self._wirings(self._likely, excerpt)
        self._take(tried)
        if self._leaves_traffic(excerpt):
            tried += self._wirings([c for c in self._chips() if c not in self._likely], excerpt)
        self._take(tried)
        self._take(tried, with_a_mistake=True)
        for part in list(self.parts):
            known = {tuple(wiring.candidate.bus_pins.items()) for wiring in tried}
            beside = on_the_same_bus(part, self.parts, self._free(excerpt), self._names)
            new = [w for w in beside if tuple(w.candidate.bus_pins.items()) not in known]
            tried += new
            lanes = [w for w in tried if w.chip is part.chip]
            # The chain's own output is a data line too, and less than legal.
            self._take([w for w in lanes if w.trial.misfit_share <= 0.5], lanes_too=True)
            self._take([w for w in lanes if self._has_named_data(w)], True, lanes_too=True)
            self._take(lanes, with_a_mistake=True)
        left = self._weighed(tried, with_a_mistake=True)
        self.foreign += [h.wiring for h in left if self._is_another_device(h.wiring)]
        self.doubtful += [h for h in left if max(h.prior, h.score) >= weights.OFFER]
        self.foreign = [w for w in self.foreign if self._is_free(w.candidate.anchor)]
        self.doubtful = [h for h in self.doubtful if self._is_unchecked(h)]
        self._best = max(self._best, left, key=_promise) if self._best else left
        for wiring in (w for w in tried if w.chip.bus_addresses):
            bus = wiring.line("clock").name, wiring.line("data").name
            self._targets.setdefault(bus, set()).update(wiring.transactions.targets)
        taken = [c for part in earlier for c in part.candidate.bus_pins.values()]
        taken += [wiring.candidate.anchor for wiring in self.foreign]
        new = with_optional_pins(self.parts[len(earlier) :], taken, self._names)
        self.parts = [*earlier, *new]
        free = [t for t in self._free(excerpt) if t.name not in taken]
        self.parts = [with_tried_pins(part, excerpt, free) for part in self.parts]
        self._has_traffic |= any(p.trial.frames or not p.chip.bus.protocol for p in self.parts)
        return any(wiring.trial.frames for wiring in tried)

    def _leaves_traffic(self, excerpt: Excerpt) -> bool:
        """Whether the parts leave a channel that moves, or an I2C address that is called."""
        buses = [part for part in self.parts if part.chip.bus_addresses]
        called = {address for part in buses for address in part.transactions.addresses.tolist()}
        strangers = called.difference(*(part.addresses for part in buses))
        moving = any(len(trace.edges) >= AWAKE for trace in self._free(excerpt))
        return not self.parts or moving or bool(strangers)

    def _wirings(self, chips: Iterable[Chip], excerpt: Excerpt) -> list[Wiring]:
        names, settings, found = self._names, self._settings, []
        for chip in chips:
            # A chip with no bus fits any PWM, so it takes the user's word or its pins' names.
            searched = self._searched if settings.chip or chip.bus.protocol else ()
            found += outermost(wirings(names, chip, settings, excerpt, searched), names)
        return found

    def _take(
        self, tried: Sequence[Wiring], with_a_mistake: bool = False, lanes_too: bool = False
    ) -> None:
        """Make parts of the wirings that clear the bar, best first."""
        while True:
            weighed = self._weighed(tried, with_a_mistake=with_a_mistake, lanes_too=lanes_too)
            told = self._settings.chip and not self.parts and with_a_mistake
            if not (
                sure := [h for h in weighed if h.is_sure or (told and self._is_vouched_for(h))]
            ):
                return
            self.parts.append(self._choice(sure, weighed))

    def _is_vouched_for(self, hypothesis: Hypothesis) -> bool:
        """Whether the user's word that the chip is there clears the bar for it.

        If the chip may have many addresses, a likelier one may speak in another excerpt.
        """
        wiring = hypothesis.wiring
        unbeaten = wiring.excerpt.last and _promise([hypothesis]) >= _promise(self._best)
        return hypothesis.fits and (len(wiring.chip.bus_addresses) <= 1 or unbeaten)

    def _weighed(
        self, tried: Iterable[Wiring], *, with_a_mistake: bool, lanes_too: bool = False
    ) -> list[Hypothesis]:
        """Return the hypotheses that the parts leave possible, best first."""
        possible = [w for w in tried if all(_can_coexist(w, p, lanes_too) for p in self.parts)]
        weighed = {w: weigh(w, self._names, self.parts) for w in possible}
        plain = list(filter(None, weighed.values()))
        for chip in {w.chip.name for w in possible if with_a_mistake}:
            alike = (w for w in possible if w.chip.name == chip)
            alike = (w for w in alike if not any(h.needs_no_mistake(w) for h in plain))
            likeliest = sorted(alike, key=lambda w: -w.candidate.name_score(self._names))
            for wiring in likeliest[:_MOST_EXPLAINED]:
                weighed[wiring] = weigh(wiring, self._names, self.parts, with_a_mistake=True)

        def rank(hypothesis: Hypothesis) -> tuple[float, int]:
            pins = hypothesis.wiring.candidate.bus_pins.values()
            return hypothesis.score, sum(map(self._is_free, pins))

        return sorted(filter(None, weighed.values()), key=rank, reverse=True)

    def _choice(self, sure: Sequence[Hypothesis], weighed: Sequence[Hypothesis]) -> Wiring:
        """Return the best wiring, unless another reading of its channels is nearly as good."""
        best = sure[0]
        near = (h for h in weighed or sure if h.score > best.score - weights.MARGIN)
        if rivals := [h for h in near if _are_rivals(best, h) and not h.may_be_vsync]:
            raise not_sure([best, *rivals], self._names)
        return best.wiring

    def _has_named_data(self, wiring: Wiring) -> bool:
        pins = (pin for pin in wiring.chip.pins if pin.job == "data")
        return any(self._names.says(wiring.candidate.pins[pin.role], pin) for pin in pins)

    def _is_unchecked(self, hypothesis: Hypothesis) -> bool:
        """Whether it has channels of its own, or fitting traffic at an I2C address of its own."""
        candidate = hypothesis.wiring.candidate
        if all(map(self._is_free, candidate.bus_pins.values())):
            return True
        found = any(part.chip is candidate.chip for part in self.parts)
        return bool(candidate.chip.bus_addresses) and hypothesis.is_worth_offering and not found

    def _is_another_device(self, wiring: Wiring) -> bool:
        """Whether it is a select on a part's clock, with frames of its own."""
        chip, trial = wiring.chip, wiring.trial
        clocks = {p.line("clock").name for p in self.parts if p.chip is chip and chip.bus.gated}
        if not clocks or wiring.line("clock").name not in clocks:
            return False
        falls, rises = wiring.line("select").signal.pulses(LOW)
        bits = np.diff(wiring.line("clock").rises.searchsorted([falls, rises]), axis=0)
        # An interrupt's only frames may all lie inside the part's.
        interrupts = wiring.by_name and bits.size > 0 and bits.all() and not (bits % 8).any()
        own = 2 * len(unclaimed(trial, wiring, self.parts)) >= trial.frames > 0
        return trial.resting_level(chip.anchor) == HIGH and bool(own or interrupts)


def _promise(hypotheses: Sequence[Hypothesis]) -> float:
    """Return the best score of those that have frames."""
    return max((h.score for h in hypotheses if h.wiring.trial.frames), default=-np.inf)


def _is_a_named_bus(candidate: Candidate) -> bool:
    return candidate.complete and not any(map(is_any_clock, candidate.bus_pins.values()))


def _can_coexist(wiring: Wiring, part: Wiring, lanes_too: bool) -> bool:
    """Whether two wirings share lines only for the same job, and no anchor.

    With `lanes_too`, chains may share their anchor if each has a data line of its own.
    Different chips may share an I2C bus.
    """
    if wiring.chip.bus_addresses and wiring.candidate.bus_pins == part.candidate.bus_pins:
        return wiring.chip is not part.chip
    jobs = {
        part.candidate.pins[pin.role]: "anchor" if pin.role == part.chip.anchor else pin.job
        for pin in part.chip.pins
        if pin.role in part.candidate.pins and (pin.required or part.by_name)
    }
    if lanes_too and _are_side_by_side(wiring, part) and wiring.candidate.place[1] not in jobs:
        return True
    lines = {wiring.candidate.pins[role]: job for job, role in wiring.chip.lines.items()}
    return wiring.candidate.anchor not in jobs and all(
        jobs.get(channel, job) == job for channel, job in lines.items()
    )


def _are_side_by_side(a: Wiring, b: Wiring) -> bool:
    lines = a.chip.lines
    return "framing" in lines and a.has_the_signals_of(b, (a.chip.anchor, lines["clock"]))


def _are_rivals(best: Hypothesis, other: Hypothesis) -> bool:
    """Whether only one of two hypotheses can be true, and it matters which."""
    a, b = best.wiring, other.wiring
    if a.has_the_signals_of(b, a.chip.required_roles):
        return False
    if _are_side_by_side(a, b) and min(best.traffic, other.traffic) >= weights.BAR:
        return False
    claimed = b.trial.tried and not b.by_name and not unclaimed(b.trial, b, [a])
    return bool(claimed) or not _can_coexist(b, a, lanes_too=False)
