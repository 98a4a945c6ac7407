"""The base of every decoder. It records the pins at each edge, and the engine does the rest."""

import struct
import threading

import sigrokdecode

from . import protocol
from .relay import Relay

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Levels = tuple[int, ...]
    Pattern = Sequence[tuple[int, int]]

_LOADING_THREAD = threading.get_ident()
_UNASSIGNED = 255  # `has_channel()` would tell too, but can abort the host
_NEVER = 1 << 63

_BUFFER_RECORDS = 1 << 16
_SHORTEST_NAP, _LONGEST_NAP = 256, 1 << 16
"""In samples. Waking while the pins are idle shows how far the capture goes."""
_FREE_EXCHANGES, _RECORDS_AN_EXCHANGE = 100, 4096
"""An exchange takes as long as hundreds of edges, so a stream of short frames shares them."""


def channel(role: str, description: str) -> "dict[str, str]":
    return {"id": role, "name": role.upper(), "desc": description}


def option(key: str, description: str, default: str = "", *others: str) -> "dict[str, object]":
    """With `others`, a choice. Values are text, which the engine reads as it reads `--set`."""
    declaration = {"id": key, "desc": description, "default": default}  # type: dict[str, object]
    if others:
        declaration["values"] = (default,) + others
    return declaration


class Bridge(sigrokdecode.Decoder):
    """A decoder adds its names, channels and options, and a layout of annotations."""

    api_version = 3
    license = "mit"
    inputs = ["logic"]
    outputs = []  # type: list[str]
    tags = ["IC", "Lighting"]
    id = ""
    channels = ()  # type: tuple[dict[str, str], ...]
    optional_channels = ()  # type: tuple[dict[str, str], ...]
    annotations = ()  # type: tuple[tuple[str, str], ...]
    annotation_rows = ()  # type: tuple[tuple[str, str, tuple[int, ...]], ...]

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._samplerate = 0

    def metadata(self, key: int, value: int) -> None:
        if key == sigrokdecode.SRD_CONF_SAMPLERATE:
            self._samplerate = value

    def start(self) -> None:
        self._output = self.register(sigrokdecode.OUTPUT_ANN)
        # sigrok-cli has one thread, and stops a decoder only at the end of the capture. PulseView
        # stops one in order to start afresh, and would show its last words on the next capture.
        self._stops_at_the_end = threading.get_ident() == _LOADING_THREAD

    def decode(self) -> None:
        levels = self.wait()
        classes = [name for name, _ in self.annotations]
        relay = Relay(self._annotate, classes.index("error"))
        try:
            terms = relay.open(self._greeting(levels))
            self._record(relay, levels, _Closing(terms.get("closing", ())), terms.get("lag", 0))
        except EOFError:
            relay.exchange(protocol.END)
        except SystemError:  # how libsigrokdecode 0.5 stops a decoder
            if self._stops_at_the_end:
                relay.exchange(protocol.END)
        finally:
            relay.close()

    def _annotate(self, start: int, end: int, data: "list[object]") -> None:
        self.put(start, end, self._output, data)

    def _greeting(self, levels: "Levels") -> "dict[str, object]":
        pins = [pin["id"] for pin in self.channels + self.optional_channels]
        rows = {number: row for row, _, numbers in self.annotation_rows for number in numbers}
        return {
            "protocol": protocol.VERSION,
            "chip": self.id,
            "samplerate": self._samplerate,
            "options": self.options,
            "pins": pins,
            "probed": [pin for pin, level in zip(pins, levels) if level != _UNASSIGNED],
            "classes": [(name, rows[n]) for n, (name, _) in enumerate(self.annotations)],
        }

    def _record(self, relay: Relay, levels: "Levels", closing: "_Closing", lag: int) -> None:
        """Until `wait()` raises. This loop runs once an edge, and decides the decoder's speed."""
        nap = {"skip": 0}  # type: dict[int | str, int | str]
        conditions = [nap]
        conditions += [{pin: "e"} for pin, level in enumerate(levels) if level != _UNASSIGNED]
        wait, records = self.wait, relay.records
        pack = struct.Struct("<Q{}B".format(len(levels))).pack
        before, last_edge, due = levels, self.samplenum, _NEVER
        credit = _FREE_EXCHANGES * _RECORDS_AN_EXCHANGE
        while True:
            now = self.samplenum
            records.append(pack(now, *levels))
            credit += 1
            if levels == before:
                skip = min(_SHORTEST_NAP + (now - last_edge) // 8, _LONGEST_NAP)
            else:
                skip, last_edge = _SHORTEST_NAP, now
                if closing[before, levels]:
                    due = now + lag
            if now >= due or len(records) >= _BUFFER_RECORDS:
                due = due if due > now else _NEVER
                if credit >= _RECORDS_AN_EXCHANGE:
                    credit -= _RECORDS_AN_EXCHANGE
                    relay.exchange(protocol.MORE)
            nap["skip"] = skip if now + skip < due else due - now
            before, levels = levels, wait(conditions)


class _Closing(dict):  # type: ignore[type-arg]
    """By the levels before and after it, whether an edge may close something, such as a frame."""

    def __init__(self, edges: "Sequence[tuple[Pattern, Pattern]]") -> None:
        self._edges = edges

    def __missing__(self, change: "tuple[Levels, Levels]") -> bool:
        def shows(levels: "Levels", pattern: "Pattern") -> bool:
            return all(levels[pin] == level for pin, level in pattern)

        closes = self[change] = any(all(map(shows, change, edge)) for edge in self._edges)
        return closes
