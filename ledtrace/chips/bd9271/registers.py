"""The BD9271's registers: datasheet, "Description of registers"."""

from collections.abc import Callable, Iterator

from ...model.registers import (
    AT_VSYNC,
    OFF_ON,
    Direction,
    Fault,
    Field,
    Joined,
    Register,
    RegisterMap,
    Update,
    choices,
)
from ...units import format_quantity

CHANNELS = range(1, 17)
LED_NAMES = [f"CH{n}" for n in CHANNELS]
PWM_STEPS = 4096
REFERENCES = range(0x0CD, 0x800 + 1)
LONGEST_DELAY = 0xFFC

ENABLES = slice(0x00, 0x02)
STATUS = slice(0x05, 0x0D)
DUTIES = slice(0x11, 0x31)
DELAYS = slice(0x31, 0x51)

AT_PWM = Update("at the channel's next PWM start")


def reference_volts(code: int) -> float:
    """Across each sense resistor."""
    return min(max(code, REFERENCES[0]), REFERENCES[-1]) * 2 / 4095


def pulse_clocks(code: int) -> int:
    return code + 1 if code else 0


def _reference(code: int) -> str:
    return f"{reference_volts(code):.3f} V{'' if code in REFERENCES else ', clamped'}"


def _duty(code: int) -> str:
    return format_quantity(pulse_clocks(code) / PWM_STEPS, "%")


def _delay(code: int) -> str:
    return f"{min(code, LONGEST_DELAY)} HSYNC{', clamped' if code > LONGEST_DELAY else ''}"


def _channels(first: int, ending: str = "") -> Callable[[int], str]:
    def show(code: int) -> str:
        names = ", ".join(f"CH{first + bit}" for bit in range(8) if code >> bit & 1)
        return {0x00: "none", 0xFF: f"CH{first} to CH{first + 7}"}.get(code, names) + ending

    return show


_DETECTION = choices("detection on", "detection off")

# fmt: off
_SETTINGS = [
    Register(0x00, "LEDENA", 0xFF, [
        Field("LEDEN[7:0]",   7, 0, "Enables CH8 to CH1", _channels(1, " on"), assumed=0xFF),
    ]),
    Register(0x01, "LEDENB", 0xFF, [
        Field("LEDEN[15:8]",  7, 0, "Enables CH16 to CH9", _channels(9, " on"), assumed=0xFF),
    ]),
    Register(0x02, "LEDREFA", 0x66, [
        Field("LEDREF[7:0]",  7, 0, "Voltage across the sense resistors, low 8 bits"),
    ]),
    Register(0x03, "LEDREFB", 0x02, [
        Field("LEDREF[11:8]", 3, 0, "Voltage across the sense resistors, high 4 bits"),
    ]),
    Register(0x04, "MASKSET", 0x02, [
        Field("ERRMSK", 1, 0, "Time that an error must last",
              lambda code: f"{2 << code} to {(2 << code) + 3} HSYNC", AT_VSYNC),
    ]),
    # The register map and the description give DUMMY different reset values.
    Register(0x0D, "DUMMY", None, [
        Field("DMY", 7, 0, "Has no function"),
    ]),
    Register(0x0E, "SYSCONFIG", 0x60, [
        Field("EAMPREF",  7, 5, "Reference voltage of the error amplifiers",
              choices("0.3 V", "0.4 V", "0.5 V", "0.6 V", "0.8 V", "1.0 V", "1.2 V", "1.5 V"),
              AT_VSYNC),
        Field("VSYNCDIS", 4, 4, "Shuts out the VSYNC pin", choices("pin in use", "pin ignored")),
        Field("MOSSHDIS", 3, 3, "Disables MOSFET short detection", _DETECTION, AT_VSYNC),
        Field("RESSHDIS", 2, 2, "Disables resistor short detection", _DETECTION, AT_VSYNC),
        Field("LEDSHDIS", 1, 1, "Disables LED short detection", _DETECTION, AT_VSYNC),
        Field("LEDOPDIS", 0, 0, "Disables LED open detection", _DETECTION, AT_VSYNC),
    ]),
    Register(0x0F, "VSYNCREG", 0x00, [
        Field("VSNC_REG", 0, 0, "A change from 0 to 1 counts as a VSYNC", OFF_ON),
    ]),
    Register(0x10, "SSMASKSET", 0x0C, [
        Field("SSMASK", 7, 0, "Time for which errors are masked at start-up",
              lambda code: f"{code + 1} VSYNC" if code else "no mask", AT_VSYNC),
    ]),
]
# fmt: on


def _status(address: int, name: str, kind: str, fault: str) -> Iterator[Register]:
    for offset, (half, first) in enumerate((("A", 1), ("B", 9))):
        leds = LED_NAMES[first - 1 : first + 7]
        field = Field(
            f"{name}[{first + 7}:{first}]",
            7,
            0,
            f"Which of {leds[-1]} to {leds[0]} have {fault}",
            _channels(first),
            faults=[Fault(kind, f"{fault} at {led}", led) for led in leds],
        )
        yield Register(address + offset, name + half, 0x00, [field], Direction.READ_ONLY)


def _per_channel(
    name: str, meaning: str, show: Callable[[int], str], illegal: range = range(0), limits: str = ""
) -> list[Joined]:
    return [
        Joined(whole, f"{whole}[7:0]", f"{whole}[11:8]", f"{meaning} CH{n}", show, illegal, limits)
        for n in CHANNELS
        for whole in [f"{name}{n:02}"]
    ]


def _pairs(address: int, name: str, values: list[Joined], update: Update) -> Iterator[Register]:
    for n, value in zip(CHANNELS, values, strict=True):
        low = Field(value.low, 7, 0, f"{value.meaning}, low 8 bits", update=update)
        high = Field(value.high, 3, 0, f"{value.meaning}, high 4 bits", update=update)
        yield Register(address + 2 * n - 2, f"{name}{n:02}L", 0x00, [low])
        yield Register(address + 2 * n - 1, f"{name}{n:02}M", 0x00, [high])


LEDREF = Joined(
    "LEDREF",
    "LEDREF[7:0]",
    "LEDREF[11:8]",
    "Voltage across the sense resistors: 2 V × LEDREF / 4095",
    _reference,
    frozenset(range(1 << 12)).difference(REFERENCES),
    "the chip clamps it to the range from 0x0CD (0.1 V) to 0x800 (1.0 V)",
)
_DTY = _per_channel("DTY", "Pulse width of", _duty)
_DLY = _per_channel(
    "DLY", "Delay of", _delay, range(LONGEST_DELAY + 1, 1 << 12), "the chip counts only to 0xFFC"
)

REGISTERS = RegisterMap(
    8,
    [
        *_SETTINGS,
        *_status(0x05, "ERRLEDOP", "led-open", "an open LED"),
        *_status(0x07, "ERRLEDSH", "led-short", "a shorted LED"),
        *_status(0x09, "ERRRESSH", "resistor-short", "a shorted sense resistor"),
        *_status(0x0B, "ERRMOSSH", "mosfet-short", "a shorted MOSFET"),
        *_pairs(DUTIES.start, "DTYCNT", _DTY, AT_PWM),
        *_pairs(DELAYS.start, "DLYCNT", _DLY, AT_VSYNC),
    ],
    [LEDREF, *_DTY, *_DLY],
)
