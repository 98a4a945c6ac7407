"""Which addresses on a bus are PCA9685s. Sensors, clocks and EEPROMs sit in the same range.

The messages to an address are held back until they have set a duty or the frequency as only this
chip's drivers do.
"""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from ...buses.i2c import Message
from ...errors import SettingError
from ...model.options import Option
from .grammar import ADDRESSES, MESSAGE
from .registers import (
    ALL_LED,
    CHANNEL_BYTES,
    CHANNELS,
    GROUP_ADDRESSES,
    MODE1,
    PRE_SCALE,
    REGISTERS,
)

_MESSAGES_HELD = 64
_DUTIES_A_BUG = 8
_SLEEP = REGISTERS.field("SLEEP")[1].mask
_OFF_COUNTS = [
    {first + 2, first + 3}
    for first in (*range(CHANNELS.start, CHANNELS.stop, CHANNEL_BYTES), ALL_LED.start)
]


class Addresses(NamedTuple):
    given: list[int]
    more: set[int]
    """Those that the traffic may add."""


def _parse(text: str) -> Addresses:
    words = set(text.lower().replace(",", " ").split())
    try:
        numbers = {int(word, 0) for word in words - {"auto"}}
    except ValueError:
        numbers = {0}
    given, more = sorted(n for n in numbers if n >= 0), "auto" in words
    if not (given or more) or not set(map(abs, numbers)) <= set(ADDRESSES):
        raise SettingError(f"{text!r} is neither auto nor a list of addresses from 0x40 to 0x7F.")
    return Addresses(given, {n for n in ADDRESSES if more and -n not in numbers})


ADDRESS = Option(
    "address", "I2C addresses, as in 0x40,0x41; auto adds those in the traffic", "auto", _parse
)


class PossibleAddress:
    """An address that may be a PCA9685's, with the latest messages to it."""

    def __init__(self, address: int, earlier: Iterable[Message]) -> None:
        self.address = address
        self.messages = deque(earlier, _MESSAGES_HELD)
        self.fits = self.misfits = 0
        """How many messages write channels legally, and how many break the register map."""
        self._written: set[int] = set()
        self._mode1 = 0
        self._just_asleep = self._set_up = False
        """It has been put to sleep; and it has been given a prescaler right after that."""
        self._duties: set[bytes] = set()
        """The different writes of whole channels."""

    @property
    def lost_some(self) -> bool:
        return len(self.messages) == _MESSAGES_HELD

    @property
    def convincing(self) -> bool:
        """Whether it is one. The surer that is, the more of a driver's bugs are put up with."""
        likely = self.address == ADDRESSES.start or self._set_up
        tolerated = self.fits - 1 + self._set_up if likely else len(self._duties) // _DUTIES_A_BUG
        has_a_duty = any(pair <= self._written for pair in _OFF_COUNTS)
        telling = has_a_duty or (likely and PRE_SCALE in self._written)
        return telling and self.misfits <= tolerated

    def joins(self, group: "PossibleAddress") -> bool:
        """Whether it has enabled the other address as its All Call or a Sub Call."""
        return not self.misfits and any(
            self._mode1 & REGISTERS.field(enable)[1].mask
            and REGISTERS[name].reset == group.address << 1
            for enable, name in GROUP_ADDRESSES.items()
        )

    def share(self, group: "PossibleAddress") -> None:
        """Hold the messages to a group's address too."""
        by_time = {message.frame.time: message for message in (*self.messages, *group.messages)}
        self.messages = deque((by_time[time] for time in sorted(by_time)), _MESSAGES_HELD)

    def hold(self, message: Message) -> None:
        self.messages.append(message)
        layout = MESSAGE.parse(message.frame.data)
        if not layout or (pointer := layout.fields.pointer) is None or not all(message.acks):
            return
        values = layout.fields.data.read(message.frame.data)
        region = REGISTERS.region(pointer, max(1, len(values)))
        if len(region.writable) < max(1, len(values)) or not region.writable.all():
            self.misfits += 1
        elif len(values):
            self._written.update(range(pointer, pointer + len(values)))
            if pointer == MODE1 and len(values) == 1:
                self._mode1 = values.item(0)
            unused_bits = bool((values & region.reserved).any())
            self.misfits += unused_bits
            self.fits += not unused_bits and pointer + len(values) > CHANNELS.start
            self._set_up |= pointer == PRE_SCALE and self._just_asleep
            self._just_asleep = pointer < CHANNELS.start and bool(self._mode1 & _SLEEP)
            whole = (pointer - CHANNELS.start) % CHANNEL_BYTES == len(values) % CHANNEL_BYTES == 0
            if whole and not unused_bits and len(self._duties) < _MESSAGES_HELD:
                self._duties.add(message.data)
