"""The BD94130's registers: datasheet, "Register Map" and "Description of Registers"."""

from collections.abc import Iterator
from typing import Any

from ...model.registers import (
    AT_ONCE,
    AT_VSYNC,
    OFF_ON,
    Direction,
    Fault,
    Field,
    Register,
    RegisterMap,
    Update,
    choices,
)
from ...units import format_duty

CHANNELS, GATES = range(1, 25), range(1, 9)
PWM_STEPS = 4096

DUTIES = slice(0x010, 0x0D0)
DELAYS = slice(0x0D0, 0x0E8)
REVISIONS = slice(0x0E8, 0x148)
ENABLES = slice(0x009, 0x00C)
SHORTS, OPENS = slice(0x148, 0x158), slice(0x158, 0x168)

# The four update timings of "SPI Data Flow".
TYPE_1 = AT_ONCE._replace(type=1)
TYPE_2 = AT_VSYNC._replace(type=2)
TYPE_3 = Update("at the next VSYNC + GDLY", type=3)
TYPE_4 = Update("at its PWM start after the next VSYNC", type=4)

GATES_BY_MULSEL = (8, 4, 6, 6)
SHORTEST_ERRMASK, LEAST_DUTY = 3, 8
READ_ONLY = Direction.READ_ONLY


def led_name(channel: int, gate: int) -> str:
    return f"LEDCH{channel}/PGATE{gate}"


def current_share(revision: Any) -> Any:
    """Return the share of the full current that a code gives, or each of an array: Table 38."""
    return (revision + 64) / 127


def update_types(addresses: range) -> set[int]:
    """The Types of the fields at these addresses."""
    spans = REGISTERS.region(addresses.start, len(addresses)).spans
    return {update.type for span in spans for update in span.register.updates if update.type}


def name_types(types: set[int]) -> str:
    *others, last = map(str, sorted(types))
    return f"Types {', '.join(others)} and {last}" if others else f"Type {last}"


def _hsyncs(count: int) -> str:
    return f"{count} HSYNC"


def _vsyncs(count: int) -> str:
    return f"{count} VSYNC"


def _duty(code: int) -> str:
    return format_duty(code / PWM_STEPS)


def _revision(code: int) -> str:
    return f"{current_share(code):.1%}".replace("%", " %")


def _channels_on(code: int) -> str:
    return {0x00: "all off", 0xFF: "all on"}.get(code, f"{code:08b}b")


_DEAD_TIME = choices(*map(_hsyncs, (32, 64, 128, 256)))

# fmt: off
_SETTINGS = [
    Register(0x000, "SRSST", 0x0030, [
        Field("SSTIM", 6, 4, "Soft-start time for each count of the FB DAC",
              choices(*map(_hsyncs, (128, 256, 512, 1024, 2048, 4096, 6144, 8192))), TYPE_1),
        Field("SWRST", 0, 0, "Software reset", choices("", "reset"), TYPE_1, self_clearing=True),
    ]),
    Register(0x001, "TURNONWAIT", 0x0004, [
        Field("TURNONWAIT", 7, 0, "Time for which LEDs stay off after a reset", _vsyncs, TYPE_2,
              illegal=range(4), limits="the minimum is 4"),
    ]),
    Register(0x002, "SSMASK", 0x003C, [
        Field("SSMASK", 7, 0, "Time for which errors are masked after TURNONWAIT", _vsyncs, TYPE_2,
              illegal=range(2), limits="the minimum is 2"),
    ]),
    Register(0x003, "ERRMASK", 0x0029, [
        Field("ERRMASK", 7, 0, "Time that an LED error must last",
              lambda code: _hsyncs(max(code, SHORTEST_ERRMASK)), TYPE_2,
              illegal=range(SHORTEST_ERRMASK), limits="the chip uses 3, the minimum"),
    ]),
    Register(0x005, "SYSCONFIG1", 0x0000, [
        Field("MULSEL",  9, 8, "Gates in use",
              lambda code: f"{GATES_BY_MULSEL[code]} gates", TYPE_1),
        Field("PGSRCNT", 7, 6, "Pull-down that sets the gates' slew rate",
              choices("100 Ω", "1.4 kΩ", "10 kΩ", "100 kΩ"), TYPE_1),
        Field("PRCEN",   1, 1, "Pull-up charge of the LEDCH pins", OFF_ON, TYPE_1),
        Field("PRCSEL",  0, 0, "When the LEDCH pins are charged",
              choices("while PWM is off", "while all gates are off"), TYPE_1),
    ]),
    Register(0x006, "SYSCONFIG2", 0x0100, [
        Field("LSHEXE",  13, 13, "Check for shorts between neighbouring channels",
              choices("", "run"), TYPE_1, self_clearing=True),
        Field("FBREF",   12, 10, "Feedback reference voltage",
              choices("0.45 V", "0.53 V", "0.60 V", "0.75 V", "0.90 V"), TYPE_1),
        Field("SMPTIM",   9,  8, "Time from PWM start to sampling the LED voltage",
              lambda code: _hsyncs(8 << code), TYPE_1),
        Field("PWMFREQ",  7,  6, "PWM periods in a VSYNC period",
              lambda code: f"×{1 << code}", TYPE_1),
        Field("LSHEXT",   4,  4, "Source of the LED short threshold",
              choices("LEDSH", "LSPSET pin"), TYPE_1),
        Field("LOPEN",    3,  3, "LED open detection", OFF_ON, TYPE_1),
        Field("LSHEN",    2,  2, "LED short detection", OFF_ON, TYPE_1),
        Field("LEDSH",    1,  0, "LED short threshold",
              choices("3 V", "6 V", "9 V", "12 V"), TYPE_1),
    ]),
    Register(0x007, "SYSCONFIG3", 0x0000, [
        Field("VINSWOVPEN",  10, 10, "VINSW over-voltage detection", OFF_ON, TYPE_1),
        Field("VINSWOVPREF",  9,  8, "VINSW over-voltage threshold",
              choices("8 V", "12 V", "16 V", "18 V"), TYPE_1),
        Field("NOOVLAP1",     7,  6, "Time from one gate off to the next on", _DEAD_TIME, TYPE_2),
        Field("NOOVLAP2",     5,  4, "Time from gate on to LED current", _DEAD_TIME, TYPE_2),
        Field("AUTOCLR",      3,  3, "Release channels that AUTOOFF turned off",
              choices("", "release"), TYPE_1, self_clearing=True),
        Field("AUTOOFF",      2,  2, "Turn a channel off after an error", OFF_ON, TYPE_1),
        Field("ERRCLR",       1,  1, "Clear latched errors",
              choices("", "clear"), TYPE_1, self_clearing=True),
        Field("ERRLAT",       0,  0, "Keep errors and FAILB until ERRCLR", OFF_ON, TYPE_2),
    ]),
    Register(0x008, "SYSCONFIG4", 0x0010, [
        Field("DACUP",  6, 4, "Upward step of the FB DAC", lambda code: f"+{code + 1}", TYPE_1),
        Field("DACDN",  3, 2, "Downward step of the FB DAC", lambda code: f"-{code + 1}", TYPE_1),
        Field("MSMODE", 0, 0, "Role of the FB DAC", choices("controller", "target"), TYPE_1),
    ]),
    Register(0x009, "LEDENL", 0x00FF, [
        Field("LEDEN[7:0]",   7, 0, "Enables LEDCH8 to LEDCH1", _channels_on, TYPE_1),
    ]),
    Register(0x00A, "LEDENM", 0x00FF, [
        Field("LEDEN[15:8]",  7, 0, "Enables LEDCH16 to LEDCH9", _channels_on, TYPE_1),
    ]),
    Register(0x00B, "LEDENU", 0x00FF, [
        Field("LEDEN[23:16]", 7, 0, "Enables LEDCH24 to LEDCH17", _channels_on, TYPE_1),
    ]),
    Register(0x00C, "GDLY", 0x0000, [
        Field("GDLY", 11, 0, "Delay from VSYNC to PGATE1: 5 + GDLY × gates × 2^PWMFREQ HSYNC",
              update=TYPE_2),
    ]),
]

_OTHER_STATUS = [
    Register(0x168, "EROTHER", 0x0000, [
        Field("EXENG",      5, 5, "The short check was asked for too late, and did not run",
              update=TYPE_1),
        Field("EXEOK",      4, 4, "The short check has run", update=TYPE_1),
        Field("ERISETOPEN", 3, 3, "ISET is open", update=TYPE_1,
              faults=[Fault("iset-open", "an open ISET pin")]),
        Field("ERISETOCP",  2, 2, "ISET draws too much current", update=TYPE_1,
              faults=[Fault("iset-overcurrent", "over-current at ISET, which turns all LEDs off")]),
        Field("ERVINSWOVP", 0, 0, "VINSW is too high", update=TYPE_1,
              faults=[Fault("overvoltage", "over-voltage at VINSW")]),
    ], READ_ONLY),
    *(
        Register(address, name, 0x0000, [
            Field(f"ERLED[{channels[-1] - 1}:{channels[0] - 1}]", len(channels) - 1, 0,
                  f"Shorts to a neighbouring pin, LEDCH{channels[-1]} to LEDCH{channels[0]}",
                  update=TYPE_1,
                  faults=[Fault("channel-bridged", f"a short from LEDCH{n} to a neighbouring pin")
                          for n in channels]),
        ], READ_ONLY)
        for address, name, channels in [(0x169, "ERLEDL", CHANNELS[:16]),
                                        (0x16A, "ERLEDH", CHANNELS[16:])]
    ),
    Register(0x16B, "ERPGSH", 0x0000, [
        Field("ERPGVINSH", 15, 8, "Shorts to VINSW, PGATE8 to PGATE1", update=TYPE_1,
              faults=[Fault("gate-short", f"a short from PGATE{m} to VINSW") for m in GATES]),
        Field("ERPGGSH",    7, 0, "Shorts to ground, PGATE8 to PGATE1", update=TYPE_1,
              faults=[Fault("gate-short", f"a short from PGATE{m} to ground") for m in GATES]),
    ], READ_ONLY),
]
# fmt: on


def _duties() -> Iterator[Register]:
    limits = "the LED voltage is sampled after 8 clocks at the earliest"
    for index, (m, n) in enumerate((m, n) for m in GATES for n in CHANNELS):
        meaning = f"Pulse width of {led_name(n, m)}, in HSYNC of 4096"
        field = Field(f"DTY{m}{n:02}", 11, 0, meaning, _duty, TYPE_4, range(1, LEAST_DUTY), limits)
        yield Register(DUTIES.start + index, f"DTYCNT{m}{n:02}", 0x0000, [field], family="DTYCNT")


def _delays() -> Iterator[Register]:
    for n in CHANNELS:
        name, meaning = f"DLY{n:02}", f"Delay of LEDCH{n}'s pulse in each gate"
        field = Field(name, 11, 0, meaning, _hsyncs, TYPE_3)
        yield Register(DELAYS.start + n - 1, name, 0x0000, [field], family="DLY")


def _revisions() -> Iterator[Register]:
    for index, (m, n) in enumerate((m, n) for m in GATES for n in CHANNELS[::2]):
        fields = [
            Field(f"IREV{m}{k:02}", lsb + 5, lsb, f"Current of {led_name(k, m)}", _revision, TYPE_1)
            for k, lsb in ((n + 1, 8), (n, 0))
        ]
        name = f"IREV{m}{n:02}{n + 1:02}"
        yield Register(REVISIONS.start + index, name, 0x3F3F, fields, family="IREV")


def _led_status(address: int, prefix: str, kind: str, fault: str) -> Iterator[Register]:
    for m in GATES:
        for half, channels in ("L", CHANNELS[:16]), ("H", CHANNELS[16:]):
            leds = [led_name(n, m) for n in channels]
            field = Field(
                f"{prefix}{m}[{channels[-1] - 1}:{channels[0] - 1}]",
                len(channels) - 1,
                0,
                f"Which of LEDCH{channels[-1]} to LEDCH{channels[0]} have {fault} on PGATE{m}",
                update=TYPE_1,
                faults=[Fault(kind, f"{fault} at {led}", led) for led in leds],
            )
            yield Register(address, f"{prefix}{m}{half}", 0x0000, [field], READ_ONLY)
            address += 1


REGISTERS = RegisterMap(
    16,
    [
        *_SETTINGS,
        *_duties(),
        *_delays(),
        *_revisions(),
        *_led_status(SHORTS.start, "ERLSH", "led-short", "a shorted LED"),
        *_led_status(OPENS.start, "ERLOP", "led-open", "an open LED"),
        *_OTHER_STATUS,
    ],
)
