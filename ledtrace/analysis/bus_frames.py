"""The frames on a bus, with no chip assumed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..board.detect.names import named_pins
from ..buses import spi
from ..buses.clocked import BusLines, Exchange
from ..buses.i2c import BYTE_CLOCKS, SCL, SDA, I2c, Message
from ..buses.latch import LATCH_ALIASES, Latch
from ..buses.pins import Cleaner, Pin
from ..buses.stage import Stage
from ..errors import CaptureError
from ..model import options
from ..model.options import Option, Options
from ..readers.capture import Capture
from ..signals.edges import HIGH, LOW, Chunk, Timebase
from ..signals.frame import Frame
from ..signals.two_level import Window

Contents = dict[str, object]

_GLITCH = options.glitch("0ns")
_SAMPLE_ON = options.choice("mode", "SPI mode", {"0": HIGH, "1": LOW, "2": LOW, "3": HIGH})
_MSB_FIRST = options.choice("bit_order", "The bit that goes first", {"msb": True, "lsb": False})
_SELECT_LEVEL = options.choice("cs_active", "The level that selects", {"low": LOW, "high": HIGH})


class RawBus(NamedTuple):
    """A kind of bus as the `frames` command offers it."""

    pins: Sequence[Pin]
    options: Sequence[Option[object]]
    stage: Callable[[Timebase, Options], Stage[Any]]
    contents: Callable[[Any], Contents]
    """What an item of the stage holds, as JSON shows it."""


def _spi(timebase: Timebase, chosen: Options) -> spi.Spi:
    wiring = BusLines(
        "clk", "mosi", "miso", chosen[_SAMPLE_ON], "big" if chosen[_MSB_FIRST] else "little"
    )
    return spi.Spi("cs", wiring, timebase, select_level=chosen[_SELECT_LEVEL])


def _spi_contents(exchange: Exchange) -> Contents:
    frame = exchange.frame
    reply = frame.reply_bytes(0, len(frame.data))
    return {
        "bits": frame.bits,
        "mosi": _data(frame),
        "miso": None if reply is None else reply.hex(),
    }


def _latch_contents(exchange: Exchange) -> Contents:
    return {"bits": exchange.frame.bits, "data": _data(exchange.frame)}


def _i2c_contents(message: Message) -> Contents:
    acks = [bool(ack) for ack in message.acks]
    return {
        "address": message.address,
        "read": message.read,
        "data": message.data[: _known_bytes(message)].hex(),
        "acks": acks,
    }


def _known_bytes(message: Message) -> int:
    """Return how many data bytes come before the first undefined bit."""
    doubtful = message.frame.undefined_from
    return len(message.data) if doubtful is None else max(0, doubtful // BYTE_CLOCKS - 1)


def _data(frame: Frame) -> str | None:
    return frame.data.hex() if frame.undefined_from is None else None


_CLOCK = Pin("clk", "clock", "Clock", spi.CLOCK_ALIASES, required=True)

BUSES = {
    "spi": RawBus(
        (
            Pin("cs", "select", "Chip select", spi.SELECT_ALIASES, required=True, rest=1),
            _CLOCK,
            Pin("mosi", "data", "Data from the controller", spi.DATA_ALIASES, required=True),
            Pin("miso", "reply", "Data to the controller", spi.REPLY_ALIASES),
        ),
        (_SAMPLE_ON, _MSB_FIRST, _SELECT_LEVEL, _GLITCH),
        _spi,
        _spi_contents,
    ),
    "i2c": RawBus(
        (SCL, SDA),
        (_GLITCH,),
        lambda timebase, chosen: I2c("scl", "sda", timebase),
        _i2c_contents,
    ),
    "latch": RawBus(
        (
            _CLOCK,
            Pin("data", "data", "Data", spi.DATA_ALIASES, required=True),
            Pin("latch", "latch", "Latch", LATCH_ALIASES, required=True),
            Pin("miso", "reply", "Data out of the last device", spi.REPLY_ALIASES),
        ),
        (_GLITCH,),
        lambda timebase, chosen: Latch("latch", BusLines("clk", "data", "miso"), timebase),
        _latch_contents,
    ),
}


def bus_pins(capture: Capture, bus: RawBus, given: Mapping[str, str]) -> dict[str, str]:
    """Return the channel of each role. The select of a table is its latch too."""
    if capture.registers:
        raise CaptureError("A register dump has no frames. `ledtrace state` shows its registers.")
    selects = [hint["select"] for hint in capture.hints if "select" in hint]
    if capture.timebase.decoded and len(selects) == 1 and bus is BUSES["latch"]:
        given = {"latch": selects[0], **given}
    return named_pins(capture, bus.pins, given)


def bus_frames(
    capture: Capture, bus: RawBus, pins: Mapping[str, str], chosen: Options
) -> Iterator[tuple[Frame, Contents]]:
    """Each frame that has clocks, with its contents. `pins` has the channel of each role."""
    cleaner = Cleaner(
        [pin for pin in bus.pins if pin.role in pins],
        capture.timebase,
        chosen[_GLITCH],
        given=True,
        only_glitch=True,
    )
    stage = bus.stage(capture.timebase, chosen)

    def windows() -> Iterator[Window]:
        for until, waves in capture.chunks(list(pins.values())):
            yield cleaner.feed(Chunk(until, {role: waves[name] for role, name in pins.items()}))[0]
        yield cleaner.finish()[0]

    for window in windows():
        for _, item in stage.feed(window):
            if item.frame.bits:
                yield item.frame, bus.contents(item)
