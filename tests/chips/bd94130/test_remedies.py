"""Each board breaks a rule. With the rule's advice followed, it breaks none."""

import re

import pytest

from captures.generate.bd94130 import Timing
from ledtrace.chips.bd94130 import rules
from ledtrace.model import rules as shared
from ledtrace.model.rules import Rule
from ledtrace.signals.edges import LOW
from ledtrace.units import parse_quantity

from .boards import CLOCK, DTY, PERIOD, lit, powered, run, started

REMEDIES = {}


def remedy(rule, advice, board=started):
    def register(draw):
        REMEDIES[f"{rule.id}: {draw.__name__}"] = rule, advice, draw, board
        return draw

    return register


def _reset(panel):
    panel.write_all("SRSST", 1)
    panel.wait(10e-6)


@remedy(rules.LATE_SETUP, "TURNONWAIT before the third VSYNC", powered)
def turn_on_wait(panel, followed):
    panel.vsync(2 if followed else 3)
    panel.write_all("TURNONWAIT", 8)


@remedy(rules.LATE_SETUP, "reset the chip and set it up again")
@remedy(rules.CHANGED_WHILE_DIMMING, "PWMFREQ, NOOVLAP and LSHEXE need a reset", lit)
def pwm_frequency(panel, followed):
    if followed:
        _reset(panel)
    panel.write_all("SYSCONFIG2", 0x2140, 0x0050)
    panel.vsync(6)


@remedy(rules.CHANGED_WHILE_DIMMING, "clear LEDEN first", lit)
def gates_thresholds_and_currents(panel, followed):
    if followed:
        panel.write_all("LEDENL", 0, 0, 0)
    panel.write_all("SYSCONFIG1", 0x0100, 0x010D)
    panel.write_all("IREV10102", 0x2020)
    panel.write_all("LEDENL", 0xFF, 0xFF, 0xFF)
    panel.vsync(2)


def _refresh(panel, after_vsync):
    panel.now = panel.last_vsync + after_vsync
    panel.write(1, DTY, *[100] * 24)
    panel.vsync()


@remedy(rules.VSYNC_DURING_FRAME, "speed up the SPI clock")
def overrun(panel, followed):
    panel.timing = Timing(frequency=10e6 if followed else 5e6)
    _refresh(panel, PERIOD - 60e-6)


@remedy(rules.VSYNC_SETUP, "Start the refresh earlier")
def ends_close_to_vsync(panel, followed):
    _refresh(panel, PERIOD - (200e-6 if followed else 90e-6))


@remedy(rules.VSYNC_HOLD, "Wait 10 µs")
def starts_close_to_vsync(panel, followed):
    _refresh(panel, 10e-6 if followed else 2e-6)


@remedy(rules.ILLEGAL_DEVICE_ADDRESS, "Devices count from 1")
def first_device(panel, followed):
    panel.write(int(followed), "GDLY", 1, dummies=1)


@remedy(rules.BROADCAST_READ, "one at a time")
def read_all(panel, followed):
    for device_word in ("4001", "4002") if followed else ("c000",):
        panel.send(bytes.fromhex(f"{device_word} 800c 0000 0000 0000"))


@remedy(rules.BLOCK_LENGTH, "set S and leave NumOfData out")
def single_word(panel, followed):
    panel.send(bytes.fromhex("4001 000c 0001" if followed else "0001 0001 000c 0001"))


@remedy(rules.DEVICE_ABSENT, "chain length")
def last_device(panel, followed):
    panel.write(2 if followed else 3, "GDLY", 1, dummies=2)


@remedy(shared.CASCADE_SHORT, "whole chain")
def dummies(panel, followed):
    panel.write_all("GDLY", 1, dummies=int(followed))


@remedy(rules.DELAY_SPILLS_OVER, "Lower the delay", lit)
def delay(panel, followed):
    panel.write(1, "DLY01", 1000 if followed else 3000)
    panel.vsync()


@remedy(rules.SHUTDOWN_ORDER, "Clear LEDENL, LEDENM and LEDENU", lit)
def shutdown(panel, followed):
    if followed:
        panel.write_all("LEDENL", 0, 0, 0)
    panel.set("en", LOW)


@remedy(shared.ACCESS_TOO_SOON, "Wait longer", powered)
def set_up_after_swrst(panel, followed):
    if followed:
        _reset(panel)
        panel.write_all("TURNONWAIT", 8)
    else:
        panel.write_all("SRSST", 1, 8)


@remedy(shared.OVERWRITTEN_BEFORE_LATCH, "paced by VSYNC", lit)
def fade(panel, followed):
    for duty in 100, 200, 300:
        panel.write(1, DTY, duty)
        panel.vsync(int(followed))


@remedy(rules.PWM_WIDTH, "go straight to 0 %", lambda: powered(without=()))
def direct_dimming(panel, followed):
    panel.vsync(6, width=1e-6)
    panel.vsync(0 if followed else 2, width=0.2e-6)
    panel.wait(30e-3)


@pytest.mark.parametrize("name", REMEDIES)
def test_remedy(name):
    rule, advice, draw, board = REMEDIES[name]
    assert advice in rule.advice
    for followed, expected in (False, {rule.id}), (True, set()):
        panel = board()
        draw(panel, followed)
        assert run(panel).rules == expected


@pytest.mark.parametrize(
    "settings", [(0x000, 0x100, 0x40), (0x100, 0x140, 0xF0), (0x200, 0x100, 0)]
)
def test_the_frequency_that_hsync_count_gives_clears_it(settings):
    def clocked_at(frequency):
        panel = powered(without=())
        panel.write_all("SYSCONFIG1", *settings)
        panel.vsync(7)
        panel.clock("hsync", frequency, 0, panel.now)
        return run(panel)

    message = clocked_at(1 / CLOCK).finding("hsync-count").message
    advised = parse_quantity(re.search(r"which is (\S+ MHz)", message)[1], "Hz")
    assert clocked_at(advised).rules == set()


def test_every_own_rule_has_its_remedy_tried():
    own = {rule for rule in vars(rules).values() if isinstance(rule, Rule)}
    own -= {rules.HSYNC_COUNT, rules.IDLE_LEVEL}
    untried = own - {rule for rule, *_ in REMEDIES.values()}
    elsewhere = {"cascade-too-long", "chain-length", "chain-probe", "feedback-too-low"}
    assert {rule.id for rule in untried} == elsewhere, "test_chain and test_resistor have these"
