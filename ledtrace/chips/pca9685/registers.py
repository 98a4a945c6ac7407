"""The PCA9685's registers: datasheet, section 7.3."""

from collections.abc import Iterator
from functools import partial

from ...model.registers import OFF_ON, Field, Joined, Register, RegisterMap, Update, choices

LED_NAMES = [f"LED{n}" for n in range(16)]
PWM_STEPS = 4096
CHANNEL_BYTES = 4
CHANNELS, ALL_LED = slice(0x06, 0x46), slice(0xFA, 0xFE)
MODE1, PRE_SCALE = 0x00, 0xFE
LEAST_PRE_SCALE = 3
GROUP_ADDRESSES = {"SUB1": "SUBADR1", "SUB2": "SUBADR2", "SUB3": "SUBADR3", "ALLCALL": "ALLCALLADR"}
"""The bit of MODE1 that enables each, and the register that holds it."""

_AT_STOP = Update("at STOP, or as OCH says")


def period(pre_scale: int) -> float:
    """The PWM's period on the internal oscillator, at its nominal frequency."""
    return PWM_STEPS * (max(pre_scale, LEAST_PRE_SCALE) + 1) / 25e6


def _frequency(code: int) -> str:
    return f"{1 / period(code):.1f} Hz at the nominal 25 MHz"


def _channel(address: int, name: str, what: str) -> Iterator[Register]:
    """The four registers of a channel, or of ALL_LED, which holds nothing and reads as 0."""
    loads_all = address == ALL_LED.start
    field = partial(Field, self_clearing=True) if loads_all else partial(Field, update=_AT_STOP)
    for edge, high_reset in ("ON", 0x00), ("OFF", 0x00 if loads_all else 0x10):
        count, meaning = f"{name}_{edge}", f"Count at which {what} {edge.lower()}"
        low = field(f"{count}[7:0]", 7, 0, f"{meaning}, low 8 bits")
        high = field(f"{count}[11:8]", 3, 0, f"{meaning}, high 4 bits")
        show = choices("", f"full {edge.lower()}")
        full = field(f"{name}_FULL_{edge}", 4, 4, f"Always {edge.lower()}", show)
        yield Register(address, f"{count}_L", 0x00, [low])
        yield Register(address + 1, f"{count}_H", high_reset, [full, high])
        address += 2


# fmt: off
REGISTERS = RegisterMap(8, [
    Register(MODE1, "MODE1", 0x11, [
        Field("RESTART", 7, 7, "Starts the channels again after sleep", choices("", "restart"),
              self_clearing=True),
        Field("EXTCLK",  6, 6, "Source of the clock; only a reset clears it",
              choices("internal", "EXTCLK pin")),
        Field("AI",      5, 5, "The pointer counts up", OFF_ON),
        Field("SLEEP",   4, 4, "Stops the oscillator", choices("running", "asleep")),
        *(Field(f"SUB{n}", 4 - n, 4 - n, f"Answers to SUBADR{n}", OFF_ON) for n in (1, 2, 3)),
        Field("ALLCALL", 0, 0, "Answers to ALLCALLADR", OFF_ON),
    ]),
    Register(0x01, "MODE2", 0x04, [
        Field("INVRT",  4, 4, "Level of an output that is on", choices("high", "low")),
        Field("OCH",    3, 3, "When the outputs change", choices("at STOP", "at ACK")),
        Field("OUTDRV", 2, 2, "Kind of output", choices("open drain", "totem pole")),
        Field("OUTNE",  1, 0, "The outputs while OE is high", choices("low", "high", "floating")),
    ]),
    *(Register(address, name, reset, [
        Field(name, 7, 1, "An address that several chips may share", lambda code: f"0x{code:02X}"),
    ]) for address, name, reset in zip(
        range(0x02, 0x06), GROUP_ADDRESSES.values(), (0xE2, 0xE4, 0xE8, 0xE0), strict=True
    )),
    *(register for n, name in enumerate(LED_NAMES)
      for register in _channel(CHANNELS.start + CHANNEL_BYTES * n, name, f"{name} turns")),
    *_channel(ALL_LED.start, "ALL_LED", "all outputs turn"),
    Register(PRE_SCALE, "PRE_SCALE", 0x1E, [
        Field("PRE_SCALE", 7, 0, "PWM frequency; it can be written only in sleep", _frequency,
              illegal=range(LEAST_PRE_SCALE), limits="the chip uses 3, the minimum"),
    ]),
], [
    Joined(count, f"{count}[7:0]", f"{count}[11:8]", f"Count at which {name} turns {edge.lower()}")
    for name in (*LED_NAMES, "ALL_LED") for edge in ("ON", "OFF") for count in [f"{name}_{edge}"]
])
# fmt: on
