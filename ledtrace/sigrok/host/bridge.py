"""The base of every decoder: what sigrok sees of the bridge."""

import threading

import sigrokdecode

from . import protocol
from .hold import Hold
from .recorder import UNASSIGNED, Recorder
from .relay import Relay

_LOADING_THREAD = threading.get_ident()


def channel(role: str, description: str) -> "dict[str, str]":
    return {"id": role, "name": role.upper(), "desc": description}


def option(key: str, description: str, default: str = "", *others: str) -> "dict[str, object]":
    """With `others`, a choice. Values are text, which the engine reads as it reads `--set`."""
    declaration = {"id": key, "desc": description, "default": default}  # type: dict[str, object]
    if others:
        declaration["values"] = (default,) + others
    return declaration


BOARD_OPTIONS = (
    option("invert", "Pins that are probed behind an inverter, such as: failb en"),
    option("config", "A board file, for its options, ignored rules and severities"),
    option("part", "Which of the board file's parts this is"),
)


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
        self._relay = None  # type: Relay | None
        self._hold = Hold()

    def metadata(self, key: int, value: int) -> None:
        if key == sigrokdecode.SRD_CONF_SAMPLERATE:
            self._samplerate = value

    def start(self) -> None:
        self._output = self.register(sigrokdecode.OUTPUT_ANN)
        # sigrok-cli has one thread, and stops a decoder only at the end of the capture. PulseView
        # stops one in order to start afresh, and would show its last words on the next capture.
        self._stops_at_the_end = threading.get_ident() == _LOADING_THREAD

    def decode(self) -> None:
        levels = bytes(self.wait())
        classes = [name for name, _ in self.annotations]
        relay = Relay(self._annotate, classes.index("error"), self._stops_at_the_end)
        self._relay = relay
        try:
            terms = relay.open(self._greeting(levels))
            recorder = Recorder(self, relay, levels)
            if terms:
                recorder.go_in_step(terms["closing"], terms["lag"])
            recorder.run_ahead()
        except EOFError:
            relay.stop_watching()
            if self._stops_at_the_end or self._hold.acquire():
                relay.exchange(protocol.END)
        except SystemError:  # how libsigrokdecode 0.5 stops a decoder
            if self._stops_at_the_end:
                relay.exchange(protocol.END)
            raise  # only the host knows whether it asked for that
        finally:
            self._hold.release()
            self._relay = None
            relay.close()

    def flush(self) -> None:
        if self._relay and not self._stops_at_the_end:
            self._hold.flush(self.samplenum)

    def end(self) -> None:
        """How DSView tells of the end, while the decoder's thread is still in `wait()`."""
        if self._relay:
            self._relay.exchange(protocol.END)

    def _annotate(self, start: int, end: int, data: "list[object]") -> None:
        self.put(start, end, self._output, data)

    def _greeting(self, levels: bytes) -> "dict[str, object]":
        pins = [pin["id"] for pin in self.channels + self.optional_channels]
        rows = {number: row for row, _, numbers in self.annotation_rows for number in numbers}
        return {
            "protocol": protocol.VERSION,
            "chip": self.id,
            "samplerate": self._samplerate,
            "options": self.options,
            "pins": pins,
            "probed": [pin for pin, level in zip(pins, levels) if level != UNASSIGNED],
            "classes": [(name, rows[n]) for n, (name, _) in enumerate(self.annotations)],
        }
