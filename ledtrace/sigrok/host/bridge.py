"""The base class of every decoder. It implements sigrok's interface, over the engine's pipe."""

import threading

import sigrokdecode

from . import protocol
from .hold import Hold
from .recorder import UNASSIGNED, Recorder
from .relay import Relay

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .recorder import Wait

_LOADING_THREAD = threading.get_ident()


def channel(role: str, description: str) -> "dict[str, str]":
    return {"id": role, "name": role.upper(), "desc": description}


def option(key: str, description: str, default: str = "", *others: str) -> "dict[str, object]":
    """Declare an option; with `others`, a choice. Its value is text, as for `--set`."""
    declaration = {"id": key, "desc": description, "default": default}  # type: dict[str, object]
    if others:
        declaration["values"] = (default,) + others
    return declaration


START = option(
    "start", "At the first sample, the state is unknown (auto) or just reset", "auto", "reset"
)
REPLIES = option(
    "replies",
    "Whether a chip answers (auto), or nothing plays it, as in many simulations (none)",
    "auto",
    "none",
)
BOARD_OPTIONS = (
    option("invert", "Pins that are probed behind an inverter, such as: failb en"),
    option("config", "A board file, for its options, ignored rules and severities"),
    option("part", "Which of the board file's parts this is"),
)


class Bridge(sigrokdecode.Decoder):
    """A decoder's base. A subclass adds its names, channels, options and annotation rows."""

    api_version = 3
    license = "mit"
    inputs = ["logic"]
    outputs = ["ledtrace"]
    tags = ["IC", "Lighting"]
    id = ""
    chip = ""
    """ledtrace's name for the chip, where that is not the decoder's id."""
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

    def metadata(self, key: int, value: float) -> None:
        if key == sigrokdecode.SRD_CONF_SAMPLERATE:
            self._samplerate = round(value)  # pysigrok gives a float

    def start(self) -> None:
        self._outputs = {
            "annotations": self.register(sigrokdecode.OUTPUT_ANN),
            "packets": self.register(sigrokdecode.OUTPUT_PYTHON),
        }
        # sigrok-cli has one thread, and stops a decoder only at the end of the capture. PulseView
        # stops one in order to start afresh, and would show its last words on the next capture.
        self._stops_at_the_end = threading.get_ident() == _LOADING_THREAD

    def decode(self) -> None:
        first = self.wait()
        wait = _numbering_unassigned(self.wait) if None in first else self.wait
        levels = bytes(UNASSIGNED if level is None else level for level in first)
        del first  # DSView refills this tuple, and fails if it is still held
        classes = [name for name, _ in self.annotations]
        relay = Relay(self._put, classes.index("error"), self._stops_at_the_end)
        self._relay = relay
        try:
            terms = relay.open(self._greeting(levels))
            recorder = Recorder(self, wait, relay, levels)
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
        """Finish the capture. DSView calls this while the decoder's thread is still in `wait()`."""
        if self._relay:
            self._relay.exchange(protocol.END)

    def _put(self, output: str, start: int, end: int, data: "list[object]") -> None:
        self.put(start, end, self._outputs[output], data)

    def _greeting(self, levels: bytes) -> "dict[str, object]":
        pins = [pin["id"] for pin in self.channels + self.optional_channels]
        rows = {number: row for row, _, numbers in self.annotation_rows for number in numbers}
        return {
            "protocol": protocol.VERSION,
            "chip": self.chip or self.id,
            "packets": True,
            "samplerate": self._samplerate,
            "options": self.options,
            "pins": pins,
            "probed": [pin for pin, level in zip(pins, levels) if level != UNASSIGNED],
            "classes": [(name, rows[n]) for n, (name, _) in enumerate(self.annotations)],
        }


def _numbering_unassigned(wait: "Wait") -> "Wait":
    """Wrap pysigrok's `wait()`, which gives None for a pin that has no channel."""
    return lambda conditions: [UNASSIGNED if pin is None else pin for pin in wait(conditions)]
