"""Serves one decoder over a pipe. `host.protocol` says what passes through it."""

import gc
import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from operator import itemgetter
from typing import Any, BinaryIO

import numpy as np

from ..analysis.part_pass import PROVISIONAL_RULES, PartPass
from ..board.catalogue import load_chip
from ..board.part import Part
from ..engine.chip import Chip
from ..errors import LedtraceError
from ..model.events import Event, Finding, Revision
from ..signals.edges import HIGH, LOW, Chunk, Timebase, Wave
from .annotations import Annotator
from .host import protocol
from .packets import Packet, packets
from .placement import Placer
from .settings import decoder_settings

Message = Mapping[str, Any]
Pattern = list[tuple[int, int]]
"""Pins by number, and their levels."""


class RefusedError(Exception):
    """The decoder cannot start. The arguments say why and what to do, from long to short."""


def main() -> None:
    gc.set_threshold(100_000)  # annotations are many, short-lived, and form no cycles
    serve(sys.stdin.buffer, sys.stdout.buffer)


def serve(requests: BinaryIO, replies: BinaryIO) -> None:
    """Answer one decoder, until its requests end or there is a problem."""

    def reply(message: Message) -> None:
        replies.write(
            protocol.REPLY_MARK + json.dumps(message, check_circular=False).encode() + b"\n"
        )
        replies.flush()

    try:
        session = DecoderServer(_read_greeting(requests.readline()))
        reply(session.terms())
        for line in requests:
            request = json.loads(line)
            reply(session.exchange(requests.read(request["size"]), request["next"]))
    except RefusedError as error:
        reply({"problem": error.args})
    except LedtraceError as error:
        reply({"problem": (str(error), "Cannot decode")})


class DecoderServer:
    def __init__(self, greeting: Message) -> None:
        self._chip = chip = load_chip(greeting["chip"])
        rate = greeting["samplerate"]
        if not rate:
            raise RefusedError(
                "The capture has no sample rate, and ledtrace needs times. Give the rate when you "
                "import the file; in sigrok-cli, as in -I binary:samplerate=24000000.",
                "No sample rate. Give it when you import the file.",
                "No sample rate",
            )
        try:
            settings = decoder_settings(chip, greeting["options"])
        except LedtraceError as error:
            advice = "Correct it in the decoder's settings."
            raise RefusedError(f"{error} {advice}", str(error), "Bad option") from None
        self._columns = {role: greeting["pins"].index(role) for role in greeting["probed"]}
        if missing := [p.name for p in chip.pins if p.required and p.role not in self._columns]:
            brief = f"No channel for {' and '.join(missing)}"
            raise RefusedError(f"{brief}. Assign one in the decoder's settings.", brief)
        timebase = Timebase(Fraction(1, rate), 1 / rate, "file")
        part = Part(chip.name, chip, {role: role for role in self._columns}, settings)
        self._part_pass, self._rate = PartPass(part, timebase), rate
        self._wants_packets = bool(greeting.get("packets"))
        self._packets: list[Packet] = []
        self._told: set[object] = set()
        """What has been drawn of the things that are asked for more than once."""
        self._noted_until = 0.0
        self._record = np.dtype([("sample", "<i8"), ("levels", "u1", (len(greeting["pins"]),))])
        self._levels = np.full((1, len(greeting["pins"])), -1)
        """Those of the latest record. The first differs from them, and so opens every wave."""
        self._placer = Placer(rate, greeting["classes"])
        self._annotator = Annotator(chip, self._placer)

    def terms(self) -> Message:
        return {
            "closing": list(_closing_edges(self._chip, self._columns)),
            "lag": self._part_pass.engine.lag,
        }

    def exchange(self, records: bytes, following: str) -> Message:
        part_pass = self._part_pass
        if records:
            self._draw(part_pass.feed(self._chunk(records)))
        if following == protocol.END:
            self._draw(part_pass.finish())
        elif following == protocol.PAUSE:
            self._draw((*part_pass.engine.ongoing(), *part_pass.provisional_findings()))
        self._note_unchecked()
        taken, self._packets = sorted(self._packets, key=itemgetter(0)), []
        return {"annotations": self._placer.take(), "packets": taken}

    def _draw(self, events: Iterable[Event]) -> None:
        new = list(filter(self._is_new, events))
        self._annotator.draw(new)
        if self._wants_packets:
            self._packets += packets(self._part_pass.part, new, self._rate)

    def _is_new(self, event: Event) -> bool:
        """Whether it has not been drawn yet. A cause or a verdict may have been, in a pause."""
        event = event.finding if isinstance(event, Revision) else event
        if not isinstance(event, Finding) or not (event.cause or event.rule in PROVISIONAL_RULES):
            return True
        key = event.rule, event.time, event.cause and event.cause.id
        new = key not in self._told
        self._told.add(key)
        return new

    def _note_unchecked(self) -> None:
        engine, ignored = self._part_pass.engine, self._part_pass.part.settings.ignore
        fresh = [u for u in engine.unchecked() if u not in self._told and u.rule not in ignored]
        if fresh and engine.now > self._noted_until:
            self._told.update(fresh)
            self._annotator.draw_unchecked(fresh, (self._noted_until, engine.now))
            self._noted_until = engine.now

    def _chunk(self, data: bytes) -> Chunk:
        records = np.frombuffer(data, self._record)
        samples, levels = records["sample"], records["levels"]
        changed = levels != np.concatenate((self._levels, levels[:-1]))
        self._levels = levels[-1:]
        waves = {
            role: Wave(samples[changed[:, column]], levels[changed[:, column], column])
            for role, column in self._columns.items()
        }
        return Chunk(samples.item(-1), waves)


def _read_greeting(line: bytes) -> Message:
    try:
        greeting: Message = json.loads(line)
        matches = greeting["protocol"] == protocol.VERSION
    except (ValueError, LookupError, TypeError):
        matches = False
    if not matches:
        raise RefusedError(
            "This decoder belongs to another version of ledtrace. "
            "Run 'ledtrace install-decoders', then restart PulseView.",
            "Run 'ledtrace install-decoders'",
        )
    return greeting


def _closing_edges(chip: Chip, columns: Mapping[str, int]) -> Iterator[tuple[Pattern, Pattern]]:
    """The edges at which frames and stretches end, as the levels before and after each."""
    for pin in chip.pins:
        if (column := columns.get(pin.role)) is None:
            continue
        rise, fall = ([(column, LOW)], [(column, HIGH)]), ([(column, HIGH)], [(column, LOW)])
        if pin.job == "select":
            yield rise if pin.rest else fall
        elif pin.job in ("latch", "vsync", "reset", "fault"):
            yield from (rise, fall)
        elif pin.spikes_while_low:  # an I2C STOP
            clock = columns[pin.spikes_while_low], HIGH
            yield [clock, (column, LOW)], [clock, (column, HIGH)]
