"""The ISET resistor: "Recommended Operating Conditions", and the detection resistances."""

import pytest

from captures.generate.bd94130 import Panel
from tests.harness import Result


def fitted(r_iset, **keywords):
    panel = Panel()
    panel.power_up()
    panel.vsync()
    return Result("bd94130", panel, r_iset=r_iset, **keywords)


@pytest.mark.parametrize(("r_iset", "milliamps"), [("18k", 80), ("170k", 8.47)])
def test_the_ends_of_the_range_pass(r_iset, milliamps):
    result = fitted(r_iset)
    assert not result.findings
    assert result.device().leds[0].current_ma == pytest.approx(milliamps, abs=0.01)


@pytest.mark.parametrize(
    ("r_iset", "message"),
    [
        ("17.9k", "r_iset is 17.9 kΩ; the minimum is 18 kΩ."),
        ("171k", "r_iset is 171 kΩ; the maximum is 170 kΩ."),
    ],
)
def test_a_resistor_outside_the_range_is_reported_once(r_iset, message):
    found = fitted(r_iset, begin=1e-4, cuts=(0.3, 0.6)).finding("value-out-of-range")
    assert (found.message, found.count, found.time) == (message, 1, pytest.approx(1e-4))


@pytest.mark.parametrize(("r_iset", "taken_for"), [("16k", "a short"), ("340k", "open")])
def test_a_resistor_that_trips_the_protection_gives_no_current(r_iset, taken_for):
    result = fitted(r_iset)
    assert result.finding("value-out-of-range").message.endswith(f"takes it for {taken_for}.")
    assert result.device().leds[0].current_ma is None


@pytest.mark.parametrize(
    ("r_iset", "fbref", "irev", "needed"),
    [
        ("72k", 0, 0x3F, None),
        ("71k", 0, 0x3F, 1),
        ("48k", 0, 0x10, None),
        ("48k", 1, 0x3F, None),
        ("24k", 2, 0x3F, 3),
        ("18k", 3, 0x3F, 4),
        ("18k", 7, 0x3F, None),
    ],
)
def test_table_1_fbref_must_suit_the_current_of_the_lit_leds(r_iset, fbref, irev, needed):
    panel = Panel(devices=1)
    panel.power_up()
    panel.write(1, "SYSCONFIG2", fbref << 10)
    panel.write(1, "IREV10102", 0x3F00 | irev)
    panel.write(1, "DTYCNT101", 2048)
    panel.vsync(8)
    findings = Result("bd94130", panel, r_iset=r_iset).findings
    expected = [(1, f"needs {needed}.")] if needed else []
    assert [(found.count, found.message[-8:]) for found in findings] == expected
