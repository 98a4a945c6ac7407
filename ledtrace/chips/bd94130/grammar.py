"""The BD94130's frame: datasheet, "SPI Protocol". Words have 16 bits and go MSB first.

The declaration has two parameters. `devices` is the length of the chain, and `ahead` is the number
of devices between the controller and the probe on SDI, each of which sends a word of zeros first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from construct import Array, BitsInteger, Computed, Default, Flag, If, Padding, Struct, this

from ...engine.grammar import Built, Grammar, Labelled, Layout, Payload, Place
from ...model.events import Label, Op
from ...units import plural
from .registers import REGISTERS

WORD_BITS = 16
WORD_BYTES = WORD_BITS // 8
MAX_DEVICES = 20
SAME_DATA, DIFFERENT_DATA = 0x00, 0x3F
"""The two values of DevAddr in a broadcast."""
BLOCK_LENGTHS = {"write": range(0x002, 0x147 + 1), "read": range(0x002, 0x16B + 1)}


def name_target(broadcast: bool, device: int) -> tuple[str, ...]:
    """Texts for the devices that a frame goes to, from long to short."""
    if not broadcast:
        return f"device {device}", f"dev {device}", f"#{device}"
    if device == DIFFERENT_DATA:
        return "all devices, different data", "all, each", "each"
    return "all devices, same data", "all, same", "all"


def _zeros_texts(zeros: Any, frame: Any) -> tuple[str, ...]:
    return f"Zeros from {plural(frame._params.ahead, 'device')} ahead of the probe", "Zeros"


def _device_texts(word: Any, frame: Any) -> tuple[str, ...]:
    longest, *others = name_target(word.B, word.DevAddr)
    return f"To {longest}", *others


def _length_texts(word: Any, frame: Any) -> tuple[str, ...]:
    return f"NumOfData {word.NumOfData}", f"×{word.NumOfData}"


def _register_texts(word: Any, frame: Any) -> tuple[str, ...]:
    verb, address = "Read" if word.RW else "Write", REGISTERS.hex_address(word.RegAddr)
    return f"{verb} at {address}", f"{verb[0]} {address}", verb[0]


def _dummies(count: Any = None) -> Labelled:
    return Labelled(
        Payload(WORD_BITS, count),
        lambda place, frame: (plural(place.words, "dummy word"), "Dummy", "·"),
    )


def _zeros(bits: int) -> Any:
    return "zeros" / Default(BitsInteger(bits), 0)


def _block_count(frame: Any) -> Any:
    each = frame.device.B and frame.device.DevAddr == DIFFERENT_DATA
    return 0 if frame.register.RW else frame._params.devices if each else 1


DEVICE_WORD = Struct("B" / Flag, "S" / Flag, _zeros(8), "DevAddr" / BitsInteger(6))
LENGTH_WORD = Struct(_zeros(7), "NumOfData" / BitsInteger(9))
REGISTER_WORD = Struct("RW" / Flag, _zeros(6), "RegAddr" / BitsInteger(9))

FRAME = Grammar(
    Labelled(Padding(WORD_BITS * this._params.ahead), _zeros_texts),
    "device" / Labelled(DEVICE_WORD, _device_texts),
    "length" / If(~this.device.S, Labelled(LENGTH_WORD, _length_texts)),
    "register" / Labelled(REGISTER_WORD, _register_texts),
    "count" / Computed(lambda frame: 1 if frame.device.S else frame.length.NumOfData),
    "blocks" / Array(_block_count, Payload(WORD_BITS, this.count)),
    # A read's answer leaves the last SDO straight after the header has passed through the chain.
    "transit" / If(this.register.RW, _dummies(this._params.devices - this._params.ahead)),
    "answer" / If(this.register.RW, Payload(WORD_BITS, this.count, reply=True)),
    "dummies" / _dummies(),
)


@dataclass(frozen=True, slots=True)
class Parsed:
    """A frame's header, and where its other parts are."""

    broadcast: bool
    single: bool
    device: int
    count: int
    """Data words for each device."""
    op: Op
    address: int
    zeros_kept: bool
    """Whether the bits that must be 0 are."""
    header_words: int
    """Without the zeros of the devices ahead."""
    data: Sequence[Place]
    """The blocks of a write, or the answer to a read."""
    dummies: Place
    labels: tuple[Label, ...]

    @property
    def different_data(self) -> bool:
        return self.broadcast and self.device == DIFFERENT_DATA

    @property
    def addresses(self) -> slice:
        return slice(self.address, self.address + self.count)


def parse_frame(data: bytes, devices: int, ahead: int = 0) -> Parsed | None:
    """Parse the bytes on SDI. Returns None if they end inside the header."""
    layout = FRAME.parse(data, devices=max(devices, ahead), ahead=ahead)
    return _flatten(layout, ahead) if layout else None


@lru_cache(maxsize=4096)
def _flatten(layout: Layout, ahead: int) -> Parsed:
    fields = layout.fields
    device, register = fields.device, fields.register
    return Parsed(
        device.B,
        device.S,
        device.DevAddr,
        fields["count"],
        "read" if register.RW else "write",
        register.RegAddr,
        not any(word.zeros for word in (device, fields.length, register) if word),
        layout.header_bits // WORD_BITS - ahead,
        [fields.answer] if register.RW else list(fields.blocks),
        fields.dummies,
        layout.labels,
    )


def build_write(
    device: int, address: int, *blocks: Sequence[int], dummies: int = 0, broadcast: bool = False
) -> bytes:
    """The bytes on SDI. A different-data broadcast has a block for each device."""
    header = _header(broadcast, device, False, address, len(blocks[0]))
    fields = {**header, "blocks": blocks, "dummies": [0] * dummies}
    return FRAME.build(fields, devices=len(blocks), ahead=0).sent


def build_read(device: int, address: int, answer: Sequence[int], devices: int) -> Built:
    """The bytes on SDI, and the answer as SDO adds it to their echo."""
    fields = {**_header(False, device, True, address, len(answer)), "blocks": [], "answer": answer}
    return FRAME.build(fields, devices=devices, ahead=0)


def _header(broadcast: bool, device: int, read: bool, address: int, count: int) -> dict[str, Any]:
    return {
        "device": {"B": broadcast, "S": count == 1, "DevAddr": device},
        "length": {"NumOfData": count},
        "register": {"RW": read, "RegAddr": address},
    }
