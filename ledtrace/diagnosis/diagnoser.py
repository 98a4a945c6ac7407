"""Diagnoses a board in one pass: gathers the conclusions, ranks them, and lists the blind spots."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf

from ..analysis.board_pass import BoardPass
from ..analysis.gaps import is_cut_short
from ..analysis.part_pass import PartPass
from ..analysis.shared_pins import once_each
from ..analysis.summary import PartSummary, Summary
from ..board.part import Board, Part
from ..engine.engine import FINDINGS_ONLY
from ..model import rules
from ..model.events import Accesses, Block, Event, Finding, Reset, Revision
from ..model.gaps import by_owners
from ..model.kinds import KINDS, Layer
from ..model.state import any_lit
from .conclusion import Conclusion
from .from_findings import from_findings
from .layers import VERDICTS, Layers
from .light.dark_leds import dark_leds, left_dark
from .light.observer import LightObserver

_EXPLAIN_DARKNESS = {"line-stuck", "unexpected-reset", "vsync-missing", "hsync-missing"}
_NAME_DARK_LEDS = "channel-disabled", "not-restored", "write-ignored"
_JOB_AT_FAULT = {"vsync-missing": "vsync", "hsync-missing": "hsync", "held-in-reset": "reset"}
"""The pin that a kind blames, even where no finding about that pin is behind it."""


@dataclass(frozen=True)
class Diagnosis:
    summary: Summary
    conclusions: Sequence[Conclusion]
    """From the lowest layer up, and so the most telling first."""
    blind_spots: Sequence[str]
    """What this capture could not have shown, and how to capture it."""


class PartDiagnoser:
    """Draws the conclusions for one part.

    Make it before the first chunk, show it the events of its part, and then `conclude`.
    """

    def __init__(self, board: Board, part_pass: PartPass, most_states: int = 16) -> None:
        """`most_states` is how many whole states to keep. Each costs as much as many samples."""
        self.part, self._chip = part_pass.part, part_pass.part.chip
        self.light = LightObserver(board, part_pass, most_states)
        self._board = board
        self._layers = Layers(self._chip)

    def see(self, event: Event) -> None:
        if isinstance(event, Block):
            self._layers.see(event)
            self.light.see(event)
        elif isinstance(event, Accesses):
            self.light.see(event)
        elif isinstance(event, Finding):
            self._layers.see(event)
            self.light.see(event)
        elif isinstance(event, Revision):
            self._layers.see(event.finding)
        elif isinstance(event, Reset):
            self.light.see(event)

    def conclude(self, summary: PartSummary) -> list[Conclusion]:
        """The conclusions, ranked. Call it once, when the pass is over."""
        self.light.finish()
        found = from_findings(self._chip, summary, self._layers)
        if not any(each.rule in VERDICTS for each in summary.findings):
            found += self._from_the_light(summary, {conclusion.kind for conclusion in found})
        if is_cut_short(self._board):
            # What did happen stands. That LEDs were never lit may be only for lack of the rest.
            found = [c for c in found if c.findings or c.kind == "flicker"]
        ranks = list(self._chip.kinds)
        found.sort(key=lambda c: (ranks.index(c.kind), c.device or 0, c.time))
        return [self._placed(replace(conclusion, part=self.part.name)) for conclusion in found]

    def _placed(self, found: Conclusion) -> Conclusion:
        if found.led and (place := self.part.place(found.device, found.led)):
            return replace(found, place=place, message=place.added_to(found.message, found.led))
        return found

    def blind_spots(self, found: Sequence[Conclusion]) -> Iterator[str]:
        """What the capture could not have shown of this part's light, once it is concluded."""
        states = self.light.states
        last_lit = next((s for s in reversed(states) if any_lit(*s.devices)), states[-1])
        yield from dict.fromkeys(text for device in last_lit.devices for text in device.blind_spots)
        explained = {c.device for c in found if c.kind in _NAME_DARK_LEDS}
        for device, leds in left_dark(states, self.light.brightest):
            if device not in explained:
                yield f"Whether these LEDs of device {device} are meant to stay off: {leds}."

    def _from_the_light(self, summary: PartSummary, kinds: set[str]) -> Iterator[Conclusion]:
        """The conclusions from the shadow, as far as the layers that it rests on are sound."""
        light, layers = self.light, self._layers
        for flicker in light.flicker():
            lead = flicker.spans[0][0] - flicker.time
            if not all(layers.disturbs((a - lead, b), any_pin=True) for a, b in flicker.spans):
                yield flicker
        disturbed = layers.disturbs((-inf, inf))
        forgotten = [c for c in light.lost_writes() if not layers.disturbs((c.time, inf))]
        yield from forgotten
        # An I2C chip that does not acknowledge has not taken its settings.
        if kinds & _EXPLAIN_DARKNESS or ("no-response" in kinds and self._chip.bus_addresses):
            return
        for dark in dark_leds(self._chip, summary, light.states, light.brightest, light.at_reset):
            told = any(dark.device == c.device and c.spans for c in forgotten)
            if KINDS[dark.kind].layer != Layer.LIGHT or not (disturbed or told):
                yield dark


class BoardDiagnoser:
    """Draws the conclusions for all parts of a board.

    Make it before the pass's first chunk, show it every event, and then ask for the diagnosis.
    """

    def __init__(self, board_pass: BoardPass) -> None:
        self._board_pass = board_pass
        self._parts = {own.part: PartDiagnoser(board_pass.board, own) for own in board_pass.parts}

    def see(self, part: Part, event: Event) -> None:
        self._parts[part].see(event)

    def diagnosis(self) -> Diagnosis:
        """Return the diagnosis. Call it once, when the pass is over."""
        summary, conclusions = self._board_pass.summary(), {}
        spots = [(gap.message, gap.part) for gap in summary.decisive_gaps]
        for (part, diagnoser), own in zip(self._parts.items(), summary.parts, strict=True):
            conclusions[part] = diagnoser.conclude(own)
            spots += [(text, part.name) for text in diagnoser.blind_spots(conclusions[part])]
        spots += [(gap.message, gap.part) for gap in summary.gaps if not gap.decisive]
        told = [f"{who}: {text}" if who else text for text, who in by_owners(spots, summary.names)]
        return Diagnosis(summary, _for_the_board(conclusions), told)


def diagnose(board: Board) -> Diagnosis:
    board_pass = BoardPass(board, **FINDINGS_ONLY)
    diagnoser = BoardDiagnoser(board_pass)
    for part, event in board_pass:
        diagnoser.see(part, event)
    return diagnoser.diagnosis()


def _for_the_board(conclusions: dict[Part, list[Conclusion]]) -> list[Conclusion]:
    """The conclusions of all parts as one ranked list, in which a shared pin is blamed once."""
    pairs = [(part, conclusion) for part, own in conclusions.items() for conclusion in own]
    if len(conclusions) == 1:
        return [conclusion for _, conclusion in pairs]
    # One part's status may say why the fault pin that it shares with others is low.
    explained = {
        _channels(part, "fault")
        for part, conclusion in pairs
        if any(found.rule == rules.CHIP_FAULT.id for found in conclusion.findings)
    }
    entries = [
        (part, (conclusion.kind, _channels_at_fault(part, conclusion)), conclusion)
        for part, conclusion in sorted(pairs, key=lambda pair: _shared_rank(*pair))
        if conclusion.kind != "fault-signalled" or _channels(part, "fault") not in explained
    ]
    return [replace(found, message=found.message + also) for found, also in once_each(entries)]


def _shared_rank(part: Part, conclusion: Conclusion) -> int:
    name = conclusion.kind
    return list(KINDS).index(name if name in KINDS else part.chip.kinds[name].ranks_before)


def _channels_at_fault(part: Part, conclusion: Conclusion) -> tuple[str, ...]:
    """The channels of a conclusion that is about pins alone."""
    if job := _JOB_AT_FAULT.get(conclusion.kind):
        return _channels(part, job)
    each = [part.channels_at_fault(found) for found in conclusion.findings]
    return tuple(sorted(set().union(*each))) if all(each) else ()


def _channels(part: Part, job: str) -> tuple[str, ...]:
    roles = (pin.role for pin in part.chip.pins if pin.job == job)
    return tuple(part.pins[role] for role in roles if role in part.pins)
