"""The LC75760's registers and commands: datasheet, Tables 1 to 3 and the sections that follow.

The datasheet names fields and commands but no registers, so registers are named after their fields.
"""

from collections.abc import Callable, Iterator
from enum import IntEnum
from typing import NamedTuple

from ...model.registers import OFF_ON, Direction, Fault, Field, Register, RegisterMap, choices

OUTPUTS, PWM_CHANNELS = range(1, 13), range(1, 7)
HALVES = OUTPUTS[:6], OUTPUTS[6:]

CURRENTS, SELECTIONS, PWM_FRAME, PWM_DATA, OUTPUT_MASKS = 0x01, 0x0D, 0x13, 0x14, 0x20
CONTROL1, STATUS1, STATUS2, RESISTOR = 0x2B, 0xC1, 0xC2, 0xC3
SETTINGS = range(0x01, 0x2D)
STATUS = range(0xC1, 0xCE)
RESULTS = range(0xC4, 0xCC)

OSCILLATOR = 200e3
EXTERNAL_CLOCKS = (200e3, 150e3)
"""By EXF."""


class Lock(NamedTuple):
    name: str
    guards: str
    addresses: range
    close: int
    open: int
    """The commands that lock and unlock it."""


# fmt: off
LOCKS = (
    Lock("C_LOCK", "output currents",                range(0x01, 0x0D), 0x31, 0x36),
    Lock("P_LOCK", "PWM channels, steps, frequency", range(0x0D, 0x14), 0x32, 0x37),
    Lock("W_LOCK", "PWM data",                       range(0x14, 0x20), 0x33, 0x38),
    Lock("M_LOCK", "masks and short voltages",       range(0x20, 0x2B), 0x34, 0x39),
    Lock("R_LOCK", "control data",                   range(0x2B, 0x2D), 0x35, 0x3A),
)
# fmt: on
LOCK_OF = {address: lock for lock in LOCKS for address in lock.addresses}


class Action(IntEnum):
    RESET_POR = 0x3B
    RESET_STATUS = 0x3C
    SOFTWARE_RESET = 0x3D
    CLEAR_CLOCK_ERROR = 0x3E
    CHECK_CLOCK = 0x3F


COMMAND_NAMES: dict[int, str] = {
    **{lock.close: f"Lock {lock.guards}" for lock in LOCKS},
    **{lock.open: f"Unlock {lock.guards}" for lock in LOCKS},
    Action.RESET_POR: "Reset POR flag",
    Action.RESET_STATUS: "Reset status flags",
    Action.SOFTWARE_RESET: "Software reset",
    Action.CLEAR_CLOCK_ERROR: "Clear clock error",
    Action.CHECK_CLOCK: "Check clock",
}


def clocks_a_frame(pf: int) -> int:
    """Note 14: codes above 12 act as 8."""
    return 2048 - 128 * pf if pf <= 12 else 1024


def steps_in_effect(wn: int, pf: int) -> int:
    """Note 13. The settable steps are those that divide the frame evenly."""
    clocks = clocks_a_frame(pf)
    return min(128 << wn, clocks & -clocks)


def _percent(share: float) -> str:
    return f"{share * 100:.1f} %"


def _listing(outputs: range) -> Callable[[int], str]:
    def show(code: int) -> str:
        names = [f"LD{n}" for bit, n in enumerate(outputs) if code >> bit & 1]
        return "all" if len(names) == len(outputs) else ", ".join(names) or "none"

    return show


def _setting(address: int, name: str, reset: int, *fields: Field, family: str = "") -> Register:
    """The datasheet marks every unused bit "don't care"."""
    register = Register(address, name, reset, fields, family=family)
    return register._replace(dont_care=0xFF & ~register.used)


def _status(address: int, name: str, reset: int, *fields: Field) -> Register:
    return Register(address, name, reset, fields, Direction.READ_ONLY)


def _outputs_field(prefix: str, outputs: range, meaning: str) -> Field:
    name, which = f"{prefix}[{outputs[-1]}:{outputs[0]}]", f"LD{outputs[-1]} to LD{outputs[0]}"
    return Field(name, 5, 0, f"{meaning}, {which}", _listing(outputs))


def _currents() -> Iterator[Register]:
    for n in OUTPUTS:
        meaning = f"Current of LD{n}: (code + 1) / 256 of 600 V / REXT"
        field = Field(f"CA{n}", 7, 0, meaning, lambda code: _percent((code + 1) / 256))
        yield _setting(CURRENTS + n - 1, f"CA{n}", 0x00, field, family="CA")


def _selections() -> Iterator[Register]:
    show = choices("no PWM", *(f"PWM{m}" for m in PWM_CHANNELS), "no PWM")
    for index, n in enumerate(OUTPUTS[::2]):
        even = Field(f"L{n + 1}", 5, 3, f"PWM channel of LD{n + 1}", show)
        odd = Field(f"L{n}", 2, 0, f"PWM channel of LD{n}", show)
        yield _setting(SELECTIONS + index, f"PWMCH{n}_{n + 1}", 0x09, even, odd, family="PWMCH")


def _pwm_data() -> Iterator[Register]:
    def coarse(code: int) -> str:
        return f"{_percent((code + 1) / 128)} at 128 steps"

    for m in PWM_CHANNELS:
        high = Field(f"W{m}[9:3]", 6, 0, f"Duty of PWM{m}, high bits", coarse)
        low = Field(f"W{m}[2:0]", 2, 0, f"Duty of PWM{m}, low bits; unused at 128 steps", assumed=7)
        yield _setting(PWM_DATA + 2 * (m - 1), f"PWM{m}H", 0x00, high)
        yield _setting(PWM_DATA + 2 * (m - 1) + 1, f"PWM{m}L", 0x00, low)


def _masks(address: int, prefix: str, reset: int, meaning: str) -> Iterator[Register]:
    for half, outputs in enumerate(HALVES):
        field = _outputs_field(prefix, outputs, meaning)
        yield _setting(address + half, f"{prefix}{'LH'[half]}", reset, field)


def _short_voltages() -> Iterator[Register]:
    show = choices("0.8 V", "1.8 V", "2.8 V", "3.8 V")
    for index, first in enumerate(OUTPUTS[::4]):
        fields = (
            Field(f"VSH{n}", 2 * place + 1, 2 * place, f"VLED short threshold of LD{n}", show)
            for place, n in reversed(list(enumerate(range(first, first + 4))))
        )
        yield _setting(0x28 + index, f"VSH{first}_{first + 3}", 0x00, *fields, family="VSH")


def _results(address: int, prefix: str, kind: str, fault: str) -> Iterator[Register]:
    for half, outputs in enumerate(HALVES):
        faults = [Fault(kind, f"{fault} at LD{n}", f"LD{n}") for n in outputs]
        field = _outputs_field(prefix, outputs, f"Outputs with {fault}")._replace(faults=faults)
        yield _status(address + half, f"{prefix}{'LH'[half]}", 0x3F, field)


def _flag(name: str, bit: int, kind: str, fault: str) -> Field:
    return Field(name, bit, bit, f"The chip has seen {fault}", faults=[Fault(kind, fault)])


_LOCKED = choices("open", "locked")

# fmt: off
_TABLE = [
    *_currents(),
    *_selections(),
    _setting(PWM_FRAME, "PWMFRAME", 0x20,
        Field("PF", 5, 2, "PWM frame frequency", lambda code: f"clock / {clocks_a_frame(code)}",
              illegal=range(13, 16), limits="above 12 the chip uses 8, the clock / 1024",
              assumed=8),
        Field("WN", 1, 0, "PWM resolution", lambda code: f"{128 << code} steps", assumed=3),
    ),
    *_pwm_data(),
    *_masks(OUTPUT_MASKS, "MLD", 0x00, "Outputs that are on"),
    *_masks(0x22, "MSH", 0x3F, "Outputs watched for a short to VLED"),
    *_masks(0x24, "MSL", 0x3F, "Outputs watched for a short to VSS"),
    *_masks(0x26, "MOP", 0x3F, "Outputs watched for an open LED"),
    *_short_voltages(),
    _setting(CONTROL1, "CONTROL1", 0x00,
        Field("ERD",  5, 5, "Status reads through ERR", OFF_ON),
        Field("SR",   4, 4, "Rise time of the output current", choices("0.5 µs", "1 µs")),
        Field("EXF",  3, 3, "Frequency of the external clock", choices("200 kHz", "150 kHz")),
        Field("OC",   2, 2, "PWM clock", choices("internal", "external")),
        Field("TSDN", 1, 1, "Thermal shutdown at 150 °C", choices("enabled", "disabled")),
        Field("PLDT", 0, 0, "PWM duties above 125 °C", choices("halved when hot", "kept when hot")),
    ),
    _setting(0x2C, "CONTROL2", 0x7F,
        Field("MKAJ", 6, 6, "Detection of shorts between adjacent outputs", OFF_ON),
        Field("MKOP", 5, 5, "Detection of open LEDs", OFF_ON),
        Field("MKSL", 4, 4, "Detection of shorts to VSS", OFF_ON),
        Field("MKSH", 3, 3, "Detection of shorts to VLED", OFF_ON),
        Field("MKIR", 2, 2, "Check of the resistor on IREF", OFF_ON),
        Field("VLS",  1, 0, "VLED at or below which VERR is set", choices("off", "4.2 V", "2.4 V")),
    ),
    _status(STATUS1, "STATUS1", 0xFF,
        Field("POR", 7, 7, "The chip has been reset since command 0x3B"),
        _flag("CERR",   6, "clock-missing",   "a stopped PWM clock"),
        _flag("VERR",   5, "undervoltage",    "too low a voltage at VLED"),
        _flag("AERR",   4, "short-detected",  "a short between adjacent outputs"),
        _flag("OERR",   3, "open-detected",   "an open LED"),
        _flag("SERR",   2, "short-detected",  "an output shorted to VLED or VSS"),
        _flag("TSD150", 1, "overtemperature", "a junction temperature of 150 °C or more"),
        _flag("TSD125", 0, "overtemperature", "a junction temperature of 125 °C or more"),
    ),
    _status(STATUS2, "STATUS2", 0x00,
        Field("R_LOCK", 4, 4, "Lock of 0x2B and 0x2C", _LOCKED),
        Field("W_LOCK", 3, 3, "Lock of 0x14 to 0x1F", _LOCKED),
        Field("P_LOCK", 2, 2, "Lock of 0x0D to 0x13", _LOCKED),
        Field("M_LOCK", 1, 1, "Lock of 0x20 to 0x2A", _LOCKED),
        Field("C_LOCK", 0, 0, "Lock of 0x01 to 0x0C", _LOCKED),
    ),
    _status(RESISTOR, "IR", 0x03,
        Field("IR", 1, 0, "The resistor on IREF",
              choices("under 11 kΩ", "12 to 56 kΩ", "undefined", "over 62 kΩ")),
    ),
    *_results(0xC4, "RSH", "led-short", "a short to VLED"),
    *_results(0xC6, "RSL", "led-short", "a short to VSS"),
    *_results(0xC8, "ROP", "led-open", "an open LED"),
    *_results(0xCA, "RAJ", "led-short", "a short to an adjacent output"),
    _status(0xCC, "RLDL", 0x00, _outputs_field("RLD", HALVES[0], "Outputs on at the read")),
    _status(0xCD, "RLDH", 0x00, _outputs_field("RLD", HALVES[1], "Outputs on at the read")),
]
# fmt: on

REGISTERS = RegisterMap(8, _TABLE)

RESISTOR_IN_RANGE = 0b01
RESISTOR_FAULTS = {
    0b00: Fault("iref-resistor", "under 11 kΩ on IREF"),
    0b11: Fault("iref-resistor", "over 62 kΩ on IREF"),
}


def mask(*fields: str) -> int:
    """The bits of some fields of one register."""
    return sum(REGISTERS.field(name)[1].mask for name in fields)


def extract(field: str, value: int) -> int:
    return REGISTERS.field(field)[1].extract(value)


def register_at(address: int) -> Register:
    return REGISTERS[REGISTERS.name_at(address)]
