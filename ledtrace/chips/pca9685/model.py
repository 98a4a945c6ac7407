"""The PCA9685s on an I2C bus, followed through a capture."""

from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ...buses.i2c import Message
from ...engine.context import ModelContext
from ...engine.device import EVERYWHERE
from ...engine.framing import about_frame
from ...engine.gate_pin import GatePin
from ...engine.hooks import AtOnce, Write
from ...engine.i2c_model import Burst, I2cDevice, I2cModel
from ...engine.light import Condition, LightSource
from ...model import options
from ...model import rules as shared
from ...model.events import Block, Finding, Transfer, Words
from ...model.shadow import one_word
from ...model.state import DeviceState
from . import rules
from .addresses import ADDRESS, PossibleAddress
from .grammar import ADDRESSES, ALL_CALL, GENERAL_CALL, MESSAGE, SOFTWARE_RESET
from .leds import led_states, light
from .registers import (
    ALL_LED,
    CHANNEL_BYTES,
    CHANNELS,
    GROUP_ADDRESSES,
    LEAST_PRE_SCALE,
    LED_NAMES,
    MODE1,
    PRE_SCALE,
    REGISTERS,
)

_NO_ADDRESS = -1
_SAME_BYTES = [
    REGISTERS.scattered(np.arange(first, CHANNELS.stop, CHANNEL_BYTES))
    for first in range(CHANNELS.start, CHANNELS.start + CHANNEL_BYTES)
]
_NONE_WAITING = (0,) * len(LED_NAMES)
_BROADCASTS_HELD = 64
_AI_ASSUMED = "AI is assumed to be 1, since the bursts to the channels make sense only so"
_RESTART, _EXTCLK, _AI, _SLEEP = (
    REGISTERS.field(name)[1].mask for name in ("RESTART", "EXTCLK", "AI", "SLEEP")
)


class Pca9685Device(I2cDevice):
    def __init__(self, number: int, address: int) -> None:
        super().__init__(number, REGISTERS, address)
        self.paused: bool | None = None
        """It was put to sleep while it ran, and nothing has started its channels again."""
        self.asleep: bool | None = None
        """As it was before the latest write."""
        self.ai_assumed = False
        """Its registers rest on bursts that came while AI was unknown."""
        self.clock_shown = False
        """A reset or a read has shown EXTCLK. A write does not, since the bit is sticky."""
        self.used = False
        """A channel has been written since the reset or the last sleep."""
        self._loaded = np.zeros(REGISTERS.size, np.bool_)

    def reset(self, time: float) -> None:
        super().reset(time)
        self.pointer, self.paused, self._loaded[:] = MODE1, False, False
        self.ai_assumed, self.clock_shown, self.used = False, True, False

    def forget(self, time: float, addresses: slice = EVERYWHERE) -> None:
        super().forget(time, addresses)
        if not addresses.start:
            self.paused, self.clock_shown = None, False

    @property
    def auto_increment(self) -> int | None:
        """AI, as the capture shows it or as it is assumed."""
        shown = self.shadow.written("AI")
        return 1 if shown is None and self.ai_assumed else shown

    @property
    def condition(self) -> Condition:
        """That of `light`."""
        if not self.shadow.written("OCH"):
            return self.paused, self.silent, *_NONE_WAITING
        _, _, low, high = self.shadow.written_words(CHANNELS).reshape(-1, CHANNEL_BYTES).T
        waiting = self._loaded[CHANNELS].reshape(-1, CHANNEL_BYTES).any(axis=1)
        return self.paused, self.silent, *(waiting * (256 * high + low).clip(0)).tolist()

    @property
    def loads_at_once(self) -> bool:
        """Whether a write of a channel's register changes that, and nothing else."""
        return not (self.shadow.written("OCH") or self.paused or self._loaded.any())

    def answers_to(self, address: int) -> bool:
        """Whether this is one of its group addresses. An unknown one has its reset value."""
        for enable, name in GROUP_ADDRESSES.items():
            held = self.shadow.written(name)
            if self.shadow.written(enable) and address == (
                held or (REGISTERS[name].reset or 0) >> 1
            ):
                return True
        return False

    def load(self, addresses: slice | Words) -> None:
        """Let written channel registers reach the outputs: with OCH, once all four are in."""
        self._loaded[addresses] = True
        channels = self._loaded[CHANNELS].view(np.uint32)  # the four flags of each
        whole = channels == 0x01010101 if self.shadow.written("OCH") else channels != 0
        if np.count_nonzero(whole):
            ready = np.zeros(REGISTERS.size, np.bool_)
            ready[CHANNELS], channels[whole] = whole.repeat(CHANNEL_BYTES), 0
            self.shadow.take(ready)
            self.paused, self.used = False, True


class Pca9685(I2cModel[Pca9685Device]):
    def __init__(self, context: ModelContext) -> None:
        given, self._free = context.options[ADDRESS]
        devices = [Pca9685Device(n, at) for n, at in enumerate(given or [_NO_ADDRESS], 1)]
        heeded = [*ADDRESSES, GENERAL_CALL]
        super().__init__(context, REGISTERS, devices, MESSAGE, rules.BUS_LIMITS, heeded)
        self._candidates: dict[int, PossibleAddress] | None = {} if self._free else None
        self._broadcasts: deque[Message] = deque(maxlen=_BROADCASTS_HELD)
        """The latest software reset and the All Call writes since, for chips yet to be found."""
        self._oe = GatePin(context, "oe")
        self.guard([PRE_SCALE], _awake)
        self.on_write([MODE1], _follow_mode)
        self.on_write(["MODE2"], lambda write: None)  # OCH decides how later writes may go
        self.on_write([PRE_SCALE], _clamp_pre_scale)
        self.on_read([MODE1], _learn_mode)
        self.on_write(ALL_LED, _load_all)
        at_once = AtOnce[Pca9685Device](
            lambda rows, device: device.loads_at_once,
            lambda rows, device: device.load(rows.addresses),
        )
        self.on_write(CHANNELS, _load_channels, at_once)
        context.light = LightSource(light, lambda device, now: device.condition, pins=["oe"])
        self.attach(self.bus.batch)

    def device_state(self, device: Pca9685Device, now: float) -> DeviceState:
        notes = []
        if device.shadow.written("SLEEP"):
            notes = ["Asleep: SLEEP is 1, so there is no PWM."]
        elif device.paused:
            notes = ["Awake, but it takes RESTART or a new duty to run again."]
        if device.ai_assumed:
            notes.append(f"{_AI_ASSUMED}.")
        high = self._oe.high_share(now) if self._oe.probed else 0.0
        leds = led_states(device.shadow, device.condition, high)
        if device.shadow.written("EXTCLK"):
            notes.append("It runs on EXTCLK, so its frequency and pulse widths are unknown.")
        if device.address == ALL_CALL:
            notes += ["It is addressed only through All Call, 0x70.", *self.bus_notes(device)]
        elif device.address != _NO_ADDRESS and self.context.timebase.source != "registers":
            notes += [f"Its address is 0x{device.address:02X}.", *self.bus_notes(device)]
        return DeviceState(device.number, device.shadow.state(), tuple(leds), tuple(notes))

    def finish(self, end: float) -> None:
        candidates = list((self._candidates or {}).values())
        likely = [
            each for each in candidates if not each.misfits or each.address == ADDRESSES.start
        ]
        if self.possible[0].address == _NO_ADDRESS and likely:
            # The user says that the chip is there, though it may be dead or have a broken driver.
            self._admit(max(likely, key=lambda e: (e.fits, len(e.messages), -e.address)))
        for doubtful in (each for each in (self._candidates or {}).values() if each.fits):
            reason = (
                f"0x{doubtful.address:02X} is taken for another kind of chip; "
                "if it is a PCA9685, list it in the option address"
            )
            self.context.cannot_check(shared.UNMAPPED_ADDRESS, reason)
        if self.possible[0].address == _NO_ADDRESS:
            self.possible[0].address = ADDRESSES.start
        super().finish(end)

    def on_message(self, message: Message) -> None:
        if message.frame.data[:2] == SOFTWARE_RESET and all(message.acks[:2]):
            self._reset_by_software(message)
            return
        super().on_message(message)
        candidates, address = self._candidates, message.address
        # All Call stands in for a chip only until one shows its own address.
        may_be_own = address != ALL_CALL or self.possible[0].address == _NO_ADDRESS
        unclaimed = address in self._free and may_be_own and not self.receivers(message)
        if candidates is not None and unclaimed:
            candidate = candidates.setdefault(address, PossibleAddress(address, self._broadcasts))
            candidate.hold(message)
            if candidate.convincing:
                members = [c for c in candidates.values() if c.joins(candidate)]
                del candidates[address]
                for member in members:
                    member.share(candidate)
                for each in members or [candidate]:
                    self._admit(each)
        if address == ALL_CALL and not message.read and len(message.data) > 1:
            self._hold_for_all(message)
            for device in self.possible:
                self._doubt_all_call(device, message)

    def receivers(self, message: Message) -> Sequence[Pca9685Device]:
        own = super().receivers(message)
        return own or [
            device
            for device in self.possible
            if device.address != _NO_ADDRESS and device.answers_to(message.address)
        ]

    @property
    def routing(self) -> Hashable:
        return tuple([(device.address, self.counts_up(device)) for device in self.possible])

    def counts_up(self, device: Pca9685Device) -> bool:
        return bool(device.auto_increment)

    def walk(self, device: Pca9685Device, block: Block) -> tuple[list[Block], int | None]:
        """The pointer counts up only with AI, and wraps from both 0x45 and 0xFE."""
        parts, counting, pointer = [], device.auto_increment, block.address
        while block.count:
            if block.op == "write" and pointer == MODE1:
                counting = (block.word_at(pointer) or 0) & _AI
            room = (CHANNELS.stop if pointer < CHANNELS.stop else REGISTERS.size) - pointer
            parts.append(part := block.head(1 if counting == 0 else room))
            if counting != 0:
                pointer = MODE1 if part.count == room else part.stop
            if part is block:
                break
            block = replace(block.tail(part.count), address=pointer, beside={})
        return parts, None if counting is None else pointer

    def carry_out(self, decoded: Burst) -> None:
        device, blocks = decoded.device, [block for block in decoded.blocks if not block.dropped]
        unsure = bool(blocks) and decoded.length > 1 and decoded.next_pointer is None
        if unsure and decoded.op == "write" and self._needs_auto_increment(decoded):
            assert isinstance(device, Pca9685Device)
            device.ai_assumed, unsure = True, False
            self.context.cannot_check(rules.NO_AUTO_INCREMENT, _AI_ASSUMED)
        if len(blocks) > 1 and blocks[0].address == blocks[1].address and decoded.op == "write":
            name = REGISTERS.name_at(blocks[0].address)
            message = f"AI is 0, so all {decoded.length} bytes of a write go to {name}."
            decoded.fault = decoded.fault or about_frame(
                rules.NO_AUTO_INCREMENT, decoded.frame, message, device.number
            )
            decoded.judged = False
        # Several chips may answer a read of a group's address at once.
        mixed = decoded.message.address != device.address and self.devices > 1
        decoded.judged &= not ((unsure or mixed) and decoded.op == "read")
        super().carry_out(decoded)
        if unsure and decoded.op == "write":
            _forget_reach(decoded)

    def follow_answer(self, block: Block, device: Pca9685Device) -> None:
        if block.address == MODE1 and not device.clock_shown:
            device.shadow.forget(slice(MODE1, MODE1 + 1), _EXTCLK)
            device.clock_shown = True
        super().follow_answer(block, device)

    def store(self, block: Block, device: Pca9685Device, judged: bool) -> Words:
        sleep = device.shadow.written("SLEEP")
        device.asleep = None if sleep is None else bool(sleep)
        return super().store(block, device, judged)

    def _needs_auto_increment(self, write: Burst) -> bool:
        """Whether a burst sets channels legally if the pointer counts up."""
        block, *wrapped = write.blocks
        inside = any(s.start <= block.address and block.stop <= s.stop for s in (CHANNELS, ALL_LED))
        return inside and not (wrapped or write.fault or self.access.bad_values(block))

    def _reset_by_software(self, message: Message) -> None:
        frame = message.frame
        if len(message.data) > 1:
            text = "A byte follows the software reset's 0x06, so the chip does not reset."
            self.context.emit(Transfer(frame, ("Software reset, aborted", "Aborted", "!")))
            self.context.emit(about_frame(shared.NO_EFFECT, frame, text))
            return
        self.context.emit(Transfer(frame, ("Software reset, by a general call", "Reset", "R")))
        self.reset((frame.time, frame.end), "Software reset")
        self._broadcasts.clear()
        self._hold_for_all(message)

    def _hold_for_all(self, message: Message) -> None:
        self._broadcasts.append(message)
        for candidate in (self._candidates or {}).values():
            if candidate.address != message.address:
                candidate.messages.append(message)

    def _doubt_all_call(self, device: Pca9685Device, write: Message) -> None:
        """Make unknown what a write to All Call has set if ALLCALL, which is unknown, is 1."""
        if write.address == ALL_CALL != device.address and device.shadow.written("ALLCALL") is None:
            _forget_reach(self.decode_for(device, write))
            device.pointer = None

    def _admit(self, candidate: PossibleAddress) -> None:
        """Make a device of an address, and give it the messages that were held back."""
        assert self._candidates is not None
        for address in candidate.address, ALL_CALL:
            self._candidates.pop(address, None)
        self.others.pop(candidate.address, None)
        if self.possible[0].address in (_NO_ADDRESS, ALL_CALL):
            del self.possible[0]
        self.possible.append(device := Pca9685Device(len(self.possible) + 1, candidate.address))
        if self.context.options[options.STARTS_IN_RESET] and not candidate.lost_some:
            device.reset(0.0)
        for message in candidate.messages:
            if message.address == GENERAL_CALL:
                device.reset(message.frame.end)
            elif message.address == device.address:
                super().on_message(message)
            elif device.answers_to(message.address):
                self.others.pop(message.address, None)
                self.carry_out(self.decode_for(device, message))
            else:
                self._doubt_all_call(device, message)
        addresses = sorted(f"0x{each.address:02X}" for each in self.possible)
        self.context.learned[ADDRESS.key] = ",".join((*addresses, "auto"))


def _forget_reach(write: Burst) -> None:
    """Make the registers unknown that a write may have set."""
    for block in (block for block in write.blocks if not block.dropped):
        loads_all = ALL_LED.start <= block.address < ALL_LED.stop
        first = CHANNELS.start if loads_all else block.address
        write.device.forget(block.frame.end, slice(first, block.stop))


def _awake(block: Block, device: Pca9685Device) -> tuple[str, Finding | None] | None:
    """Why a write of PRE_SCALE is dropped, if it is."""
    if device.shadow.written("SLEEP") != 0:
        return None
    message = "PRE_SCALE is written while SLEEP is 0, so the frequency stays as it is."
    lost = block.word_at(PRE_SCALE) != device.shadow.written("PRE_SCALE")
    found = about_frame(shared.NO_EFFECT, block.frame, message, device.number)
    return "SLEEP is 0", found if lost else None


def _clamp_pre_scale(write: Write[Pca9685Device]) -> None:
    shadow = write.device.shadow
    shadow.write_word(PRE_SCALE, max(write.block.word_at(PRE_SCALE) or 0, LEAST_PRE_SCALE))
    if shadow.written("SLEEP") is None:
        shadow.forget(slice(PRE_SCALE, PRE_SCALE + 1))


def _follow_mode(write: Write[Pca9685Device]) -> None:
    """Follow a write of MODE1.

    Sections 7.3.1 and 7.3.1.1: sleep pauses the channels, and EXTCLK is sticky.
    """
    device, value, changed = write.device, write.block.word_at(MODE1) or 0, write.changed.item(0)
    if value & _SLEEP and device.asleep is not True:
        device.paused = True if device.asleep is False else None
        _invalidate_if_shut_down(device)
    elif value & _RESTART and not value & _SLEEP:
        device.paused = False
    _doubt_bursts(device, write.block)
    set_in_sleep = value & _SLEEP and device.asleep is not False
    if changed & _EXTCLK and not (value & _EXTCLK and set_in_sleep):
        device.shadow.write_word(MODE1, value ^ _EXTCLK)


def _invalidate_if_shut_down(device: Pca9685Device) -> None:
    """Forget the counts if every channel has been set to full off before sleep. They stay dark."""
    if device.used and all(device.shadow.written(f"{name}_FULL_OFF") for name in LED_NAMES):
        addresses = np.arange(CHANNELS.start, CHANNELS.stop).reshape(-1, CHANNEL_BYTES)
        device.shadow.forget(addresses[:, :-1].ravel())
    device.used = False


def _doubt_bursts(device: Pca9685Device, access: Block) -> None:
    """Withdraw what was stored on the assumption that AI is 1, if MODE1 now has it at 0."""
    if device.ai_assumed and not device.auto_increment:
        device.forget(access.frame.end, CHANNELS)
        device.ai_assumed = False


def _learn_mode(read: Block, device: Pca9685Device) -> None:
    _doubt_bursts(device, read)
    device.ai_assumed = False
    if device.paused is None and not device.shadow.written("SLEEP"):
        device.paused = bool((read.word_at(MODE1) or 0) & _RESTART)


def _load_channels(write: Write[Pca9685Device]) -> None:
    write.device.load(slice(write.block.address, write.block.stop))


def _load_all(write: Write[Pca9685Device]) -> None:
    block, device = write.block, write.device
    addresses = range(block.address, min(block.stop, ALL_LED.stop))
    for address in addresses:
        same_byte = _SAME_BYTES[address - ALL_LED.start]
        device.shadow.write(same_byte, one_word(block.word_at(address)))
        if address == addresses[-1] or device.shadow.written("OCH"):
            device.load(same_byte.addresses)
