"""Chips and pins are found from names and signals, and other chips are never taken for ours."""

import random
import re
import shlex

import pytest

from captures.generate import bd82a26, bd6088, bd9271, bd94130, lc75760
from captures.generate.timeline import Timeline, bits_of
from ledtrace import LedtraceError, analyse
from tests.chips.bd94130.boards import PERIOD, lit, powered


def renamed(path, names):
    text = path.read_text()
    path.write_text(re.sub(r"(wire 1 \S+ )(\S+)", lambda m: m[1] + names.get(m[2], m[2]), text))
    return path


def anonymous(saved, timeline):
    """The file, with channels D0, D1, ... in a shuffled order, and the role of each."""
    numbers = random.Random(1).sample(range(8), len(timeline.pins))
    names = {pin.upper(): f"D{n}" for pin, n in zip(timeline.pins, numbers, strict=True)}
    return renamed(saved(timeline), names), {p.lower(): f"board.{d}" for p, d in names.items()}


@pytest.mark.parametrize(
    ("draw", "chip", "roles"),
    [
        (bd94130.healthy, "bd94130", "scsb sclk sdi sdo vsync en"),
        (bd94130.field_return, "bd94130", "scsb sclk sdi sdo vsync en failb"),
        (lc75760.healthy, "lc75760", "clk sin latch sout res"),
        (bd9271.healthy, "bd9271", "cs clk di vsync"),
        (bd6088.healthy, "bd6088", "scl sda"),
    ],
)
def test_numbered_channels(saved, draw, chip, roles):
    path, truth = anonymous(saved, draw())
    analysis = analyse(path)
    assert analysis.chip == chip
    assert analysis.pins.items() <= truth.items()
    assert analysis.pins.keys() >= set(roles.split())


def test_a_chip_with_no_bus_must_be_named(saved):
    path, truth = anonymous(saved, bd82a26.healthy())
    with pytest.raises(LedtraceError, match="add --chip"):
        analyse(path)
    assert analyse(path, chip="bd82a26").pins == {role: truth[role] for role in ("en", "pwm")}


def test_hsync_is_found_by_its_ratio_to_vsync(saved):
    panel = powered(without=())
    for mask in 2, 3, 4:
        panel.vsync()
        panel.write_all("SSMASK", mask)
    panel.clock("hsync", 33280 / PERIOD, 0, panel.now)
    path, truth = anonymous(saved, panel)
    assert analyse(path).pins["hsync"] == truth["hsync"]


def test_an_unrelated_pwm_is_not_taken_for_vsync(saved):
    panel = bd94130.Panel(without=("hsync", "en", "failb"))
    for picture in range(6):
        panel.wait(2.9e-3)
        panel.refresh(picture)
    panel.clock("vsync", 430, 0, panel.now)
    analysis = analyse(anonymous(saved, panel)[0])
    assert ("vsync" in analysis.pins, analysis.findings) == (False, [])
    assert "Not used" in analysis.notes[0]


@pytest.mark.parametrize(
    "names",
    [
        {"SCSB": "CS#", "SCLK": "sck", "SDI": "MOSI", "SDO": "Miso"},
        {"SCSB": "spi1_csn", "SCLK": "spi1_clk", "SDI": "mosi_i", "SDO": "D3_(MISO)"},
    ],
)
def test_the_controllers_names(saved, names):
    pins = analyse(renamed(saved(lit()), names)).pins
    assert {role.lower(): f"board.{name}" for role, name in names.items()}.items() <= pins.items()


def test_what_was_chosen_can_be_pasted(saved, ledtrace):
    path = renamed(saved(lit()), {"SCSB": "CS#", "SCLK": "D1"})
    detected = ledtrace("check", path)
    flags = shlex.split(detected.stderr.splitlines()[0].partition(": detected ")[2])
    pasted = ledtrace("check", path, *flags)
    assert (pasted.stdout, pasted.stderr) == (detected.stdout, "")


def test_a_pin_can_be_declared_absent(saved):
    assert "en" not in analyse(saved(lit()), pins={"en": "none"}).pins


def _spi(*frames):
    timeline = Timeline({"cs": 1, "clk": 0, "mosi": 0})
    for frame in frames:
        timeline.wait(20e-6)
        timeline.set("cs", 0)
        timeline.wait(2e-6)
        timeline.shift("clk", "mosi", bits_of(bytes.fromhex(frame)), 1e6)
        timeline.wait(2e-6)
        timeline.set("cs", 1)
    timeline.wait(20e-6)
    return timeline


def _pressure_sensor():
    """A BMP280 has the BD6088's address."""
    handset = bd6088.Handset(without=("resetb", "wpwmin", "outcnt"))
    handset.wait(1e-4)
    handset.write(0xF4, 0x27)
    handset.read(0xF7, 0x65, 0x5A, 0xC0)
    return handset


@pytest.mark.parametrize(
    "timeline",
    [
        _spi("0900", "0a07", "0b07", "0c01", "0f00", *(f"0{row}5a" for row in range(1, 9))),
        _spi("9f000000", "0500", "06", "20001000", "0500", "0300100000000000"),
        _spi("8f00", "2057", "2388", "e8000000000000", "e8000000000000"),
        _pressure_sensor(),
    ],
    ids=["MAX7219", "flash", "accelerometer", "BMP280"],
)
def test_other_chips_are_not_taken_for_ours(saved, timeline):
    with pytest.raises(LedtraceError, match="add --chip"):
        analyse(saved(timeline))


def _hint(path, **keywords):
    findings = analyse(path, **keywords).findings
    assert len({found.rule for found in findings}) == len(findings)
    return next(found.message for found in findings if found.rule == "setup-suspect")


def test_swapped_pins_are_suspected(saved):
    path = renamed(saved(lc75760.healthy()), {"SIN": "LATCH", "LATCH": "SIN"})
    assert "--pin sin=board.LATCH" in _hint(path, chip="lc75760")


@pytest.mark.parametrize(
    ("draw", "chip", "data", "reply"),
    [
        (bd94130.healthy, "bd94130", "SDI", "SDO"),
        (lc75760.healthy, "lc75760", "SIN", "SOUT"),
        (bd9271.healthy, "bd9271", "DI", "DO"),
    ],
)
def test_swapped_data_lines_are_suspected(saved, draw, chip, data, reply):
    path = renamed(saved(draw()), {data: reply, reply: data})
    assert f"--pin {data.lower()}=board.{reply}" in _hint(path, chip=chip)


def test_the_traffic_outweighs_names_that_any_chip_may_have(saved):
    names = {"SCSB": "CS", "SCLK": "CLK", "SDI": "DI", "SDO": "DO", "FAILB": "ERR"}
    assert analyse(renamed(saved(bd94130.healthy()), names)).chip == "bd94130"


def test_a_clock_given_as_vsync_is_refused(saved):
    with pytest.raises(LedtraceError, match=r"VSYNC runs at 2\.5 MHz"):
        analyse(saved(bd94130.healthy()), chip="bd94130", pins={"sclk": "VSYNC", "vsync": "SCLK"})


def test_another_chip_is_suspected(saved):
    path = saved(bd9271.healthy())
    assert "--chip bd9271" in _hint(path, chip="bd94130")


def test_another_spi_mode_is_suspected(saved):
    panel = powered(without=("hsync", "sdo"))
    panel.timing.data_setup = -30e-9
    for value in range(8):
        panel.write(1, "GDLY", value)
    assert "mode 1 or 2" in _hint(saved(panel), chip="bd94130")
