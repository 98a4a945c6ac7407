"""Each rule's advice, followed on a board that breaks the rule, leaves the board clean."""

import pytest

from captures.generate.bd6088 import Handset
from ledtrace.signals.edges import LOW
from tests.harness import Result


def writing(*arguments):
    return lambda handset: handset.write(*arguments)


def reading(*arguments, **keywords):
    return lambda handset: handset.read(*arguments, **keywords)


def dimming(frequency):
    def draw(handset):
        handset.write("LEDMODE", 0xC2)
        handset.clock("wpwmin", frequency, handset.now, handset.now + 20e-3, duty=0.05)
        handset.wait(20e-3)

    return draw


def resetting(width, then):
    def draw(handset):
        handset.pulse("resetb", width, level=LOW)
        handset.wait(then)
        handset.write("IMLED", 0x10)
        handset.wait(width)

    return draw


def timed(**times):
    def draw(handset):
        vars(handset.bus).update(times)
        handset.read("POWER", 0x00)
        handset.read("POWER", 0x00)

    return draw


# fmt: off
REMEDIES = [
    ("last-read-acked",    reading("POWER", 0, ack_last=True), reading("POWER", 0)),
    ("address-wrap",       writing("OUTSLOPE", 0, 0),          writing("OUTSLOPE", 0)),
    ("unmapped-address",   writing(0x1E, 0),                   writing(0x1D, 0)),
    ("write-read-only",    writing("ADCADJ", 0, 0),            writing("ADCADJ", 0)),
    ("read-write-only",    reading("IMLED", 0),                writing("IMLED", 1)),
    ("reserved-bits",      writing("IMLED", 0xFF),             writing("IMLED", 0x7F)),
    ("value-out-of-range", writing("ADCADJ", 0x07),            writing("ADCADJ", 0x06)),
    ("value-out-of-range", writing("KEYLEVEL", 0x32),          writing("KEYLEVEL", 0x33)),
    ("no-effect",          writing("DCDC", 0x10),              writing("DCDC", 0x30)),
    ("no-effect",          writing("LEDMODE", 0x43, 0x01),     writing("LEDMODE", 0x43, 0x09)),
    ("pwm-width",          dimming(1e3),                       dimming(500)),
    ("reset-too-short",    resetting(4e-6, 1e-3),              resetting(5e-6, 1e-3)),
    ("access-in-reset",    resetting(1e-3, 0.5e-3),            resetting(1e-3, 1.001e-3)),
    ("clock-frequency",    timed(low=1.4e-6, high=0.8e-6),     timed(low=1.4e-6, high=1.1e-6)),
    ("start-hold",         timed(start_hold=0.5e-6),           timed(start_hold=0.6e-6)),
    ("start-setup",        timed(start_setup=0.5e-6),          timed(start_setup=0.6e-6)),
    ("stop-setup",         timed(stop_setup=0.5e-6),           timed(stop_setup=0.6e-6)),
    ("bus-free",           timed(bus_free=1e-6),               timed(bus_free=1.3e-6)),
]
# fmt: on


def rules_of(draw):
    handset = Handset()
    handset.power_up()
    draw(handset)
    return Result("bd6088", handset).rules


@pytest.mark.parametrize(("rule", "broken", "mended"), REMEDIES, ids=[row[0] for row in REMEDIES])
def test_the_advice_works(rule, broken, mended):
    assert (rules_of(broken), rules_of(mended)) == ({rule}, set())
