"""Trying chips and wirings against the signals, where the names of the channels say too little."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from ...engine.chip import Chip
from ..evidence import plausible
from ..settings import Settings
from .candidate import Candidate, named_candidates
from .choice import by_anchor, has_a_twin, is_sure, is_sure_once_mended, the_one
from .duplicates import without_duplicates
from .excerpt import Excerpt, excerpts
from .fallback import best_fits, no_channels, refusal
from .names import Names, is_unnamed
from .neighbours import is_a_stranger, on_other_data_lines, on_the_same_bus, resembles
from .optional_pins import OptionalPins, without_a_foreign_reset
from .wiring import Wiring, wirings

_MOST_CHANNELS = 64
"""More is a simulation, whose signals have names."""
_MOST_FRUITLESS = 4
"""Excerpts with a bus in them, and no chip."""
_AWAKE = 2
"""The edges of one select pulse."""


class Search:
    """Goes through a capture's excerpts until one shows traffic for a part."""

    def __init__(
        self,
        names: Names,
        settings: Settings,
        sure: Sequence[Candidate],
        suggested: Sequence[Chip],
        chips: Callable[[], Sequence[Chip]],
    ) -> None:
        """`sure` are the parts that names settle. Further `chips` are loaded only if needed."""
        self._names, self._settings, self._sure, self._chips = names, settings, sure, chips
        self._suggested = [chip for chip in suggested if chip.bus == "i2c"]
        self.parts: list[Wiring] = []
        self.foreign: list[Wiring] = []
        """Selects on the bus of a part that carry the traffic of some other device."""
        self.doubtful: list[Wiring] = []
        """I2C buses that call a chip's address, too little or too oddly to show the chip."""
        self.dormant: list[str] = []
        self._likely: list[Wiring] = []

    def run(self, thorough: bool) -> None:
        """With `thorough`, also through the rest, as long as unused channels have not moved."""
        if not (channels := self._channels()):
            raise no_channels()
        fruitless = 0
        self.dormant = channels
        for excerpt in excerpts(self._names.capture, channels):
            woken = [c for c in self.dormant if len(excerpt.traces[c].edges) >= _AWAKE]
            if woken or not self._has_traffic:
                fruitless += self._look(excerpt)
            self.dormant = [c for c in self.dormant if c not in woken and self._is_free(c)]
            if self._has_traffic and not (thorough and self.dormant):
                return
            if not self._has_traffic and fruitless >= _MOST_FRUITLESS:
                break
        else:
            self.dormant = []
        if not self.parts:
            self._take(best_fits(self._likely) if self._settings.chip else ())
            self.parts = self._completed(without_duplicates(self.parts, self._names.capture), [])
        if not self.parts:
            raise refusal(self._names, self._settings, self._likely, excerpt)

    @property
    def _has_traffic(self) -> bool:
        return any(part.chip.bus == "pins" or part.trial.frames for part in self.parts)

    def _channels(self) -> list[str]:
        names = self._names
        candidates = list(self._sure)
        if len(names.channels) > _MOST_CHANNELS:
            candidates += (c for chip in self._chips() for c in self._named(chip))
        few = names.channels if len(names.channels) <= _MOST_CHANNELS else ()
        scalars = names.capture.channels if len(names.capture.channels) <= _MOST_CHANNELS else ()
        given = names.given(self._settings.pins).values()
        named = (channel for candidate in candidates for channel in candidate.pins.values())
        return list(dict.fromkeys((*(few or scalars), *given, *named)))

    def _named(self, chip: Chip) -> list[Candidate]:
        return named_candidates(self._names, chip, self._settings)

    def _is_free(self, channel: str) -> bool:
        net = self._names.capture.net
        used = {net(c) for part in self.parts for c in part.candidate.pins.values()}
        return net(channel) not in used

    def _look(self, excerpt: Excerpt) -> bool:
        """Add the parts that an excerpt shows. Returns whether anything in it looks like a bus."""
        settled = self.parts if self._has_traffic else []
        pending = [w.candidate for w in self.parts] or self._sure
        self.parts = [*settled] or [Wiring(c, excerpt, by_name=True) for c in pending]
        # An I2C chip that names suggest may spare loading all the others.
        self._take(filter(is_sure, self._tried(excerpt, self._suggested)))
        tried = self._tried(excerpt, self._worth_trying(excerpt))
        self._take(filter(is_sure, tried), tried)
        apart = (w for w in tried if all(map(self._is_free, w.candidate.bus_pins.values())))
        self._take(filter(is_sure_once_mended, apart), tried)
        if not self.parts and self._settings.chip and any(plausible(w.trial) for w in tried):
            self._take(best_fits(tried))
        strangers = [p for p in self.parts if p not in settled and is_a_stranger(p, self.parts)]
        self.parts = [part for part in self.parts if part not in strangers]
        self._take_neighbours([*tried, *strangers], excerpt)
        self._take_side_by_side(excerpt)
        called = (w for w in (*self.doubtful, *tried) if w.chip.bus == "i2c" and w.trial.frames)
        self.doubtful = [w for w in called if self._is_free(w.candidate.anchor)]
        if not any(wiring.trial.frames for wiring in self._likely):
            self._likely = tried
        self.parts = self._completed(without_duplicates(self.parts, self._names.capture), settled)
        return any(w.trial.frames for w in tried)

    def _worth_trying(self, excerpt: Excerpt) -> Sequence[Chip]:
        free = [trace for name, trace in excerpt.traces.items() if self._is_free(name)]
        if not self.parts or any(len(trace.edges) >= _AWAKE for trace in free):
            return self._chips()
        return list({part.chip.name: part.chip for part in self.parts}.values())

    def _tried(self, excerpt: Excerpt, chips: Sequence[Chip]) -> list[Wiring]:
        return [
            wiring
            for chip in chips
            for wiring in wirings(self._names, chip, self._named(chip), self._settings, excerpt)
            if self._is_free(wiring.candidate.anchor) and not self._is_counted_out(wiring)
        ]

    def _is_counted_out(self, wiring: Wiring) -> bool:
        """A chip with no bus fits any PWM, so it takes the user's word or its pins' names."""
        return wiring.chip.bus == "pins" and not (self._settings.chip or wiring.by_name)

    def _take(self, wirings: Iterable[Wiring], tried: Sequence[Wiring] = ()) -> None:
        for rivals in by_anchor(wirings):
            lines = {c for part in self.parts for c in part.candidate.bus_pins.values()}
            if rivals[0].candidate.anchor not in lines:
                self.parts.append(the_one(rivals, self.parts, tried))

    def _take_neighbours(self, tried: Sequence[Wiring], excerpt: Excerpt) -> None:
        """Parts whose traffic is like that of a known one, and does not show them by itself."""
        known = [Wiring(part.candidate, excerpt) for part in self.parts]
        free = [trace for name, trace in excerpt.traces.items() if self._is_free(name)]
        for part in known:
            if part.chip.anchor in part.candidate.settings.pins:
                continue
            alike = [w for w in tried if w.chip is part.chip]
            anchors = {w.candidate.anchor for w in alike if w.by_name or w.trial.legal}
            others = [trace for trace in free if trace.name not in anchors]
            alike += map(self._with_names, on_the_same_bus(part, known, others))
            alike = [w for w in alike if self._is_free(w.candidate.anchor)]
            self._take(w for w in alike if resembles(w, part, known))
            clock = part.chip.lines.get("clock", "")
            self.foreign += [
                w
                for w in alike
                if part.chip.bus == "spi"
                and w.trial.frames
                and w.candidate.pins[clock] == part.candidate.pins[clock]
            ]
        self.foreign = [w for w in self.foreign if self._is_free(w.candidate.anchor)]

    def _take_side_by_side(self, excerpt: Excerpt) -> None:
        for part in [Wiring(w.candidate, excerpt) for w in self.parts if "framing" in w.chip.lines]:
            free = [trace for name, trace in excerpt.traces.items() if self._is_free(name)]
            if not has_a_twin(part, self.parts):
                self.parts += map(self._with_names, on_other_data_lines(part, free, self._names))

    def _with_names(self, wiring: Wiring) -> Wiring:
        candidate, chip = wiring.candidate, wiring.chip
        pins = self._names.around(chip.pins, chip.anchor, candidate.settings.pins, candidate.pins)
        return replace(wiring, candidate=replace(candidate, pins=pins))

    def _completed(self, parts: Sequence[Wiring], settled: Sequence[Wiring]) -> list[Wiring]:
        """With the optional pins that unnamed channels surely are."""
        taken = {c for w in (*parts, *self.foreign) for c in w.candidate.bus_pins.values()}

        def completed(part: Wiring) -> Wiring:
            free = [c for c in part.excerpt.traces if c not in taken and is_unnamed(c)]
            found = OptionalPins(without_a_foreign_reset(part, self._names.capture)).assign(free)
            return part if found.pins == part.candidate.pins else replace(part, candidate=found)

        return [part if part in settled else completed(part) for part in parts]
