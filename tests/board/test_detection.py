"""Chips and pins are found from names and signals, and other chips are never taken for ours."""

import random
import re
import shlex

import pytest

from captures.generate import bd82a26, bd6088, bd9271, bd94130, lc75760
from captures.generate.timeline import Timeline, bits_of
from ledtrace import LedtraceError, analyse
from ledtrace.board.detect.prepare import detect
from ledtrace.board.settings import Settings
from ledtrace.readers.formats import open_capture
from tests.benches import rewired, together, uart
from tests.chips.bd94130.boards import PERIOD, lit, powered
from tests.harness import CAPTURES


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
        _spi("0000", "0100", "0700", "200e", "2101", "2305", "253e", "2607", "07ff", "17ff"),
        _spi("9f000000", "0500", "06", "20001000", "0500", "0300100000000000"),
        _spi("8f00", "2057", "2388", "e8000000000000", "e8000000000000"),
        _pressure_sensor(),
    ],
    ids=["radio", "flash", "accelerometer", "BMP280"],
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


def test_a_channel_is_given_by_its_number_and_a_chip_by_its_order_code():
    analysis = analyse(CAPTURES / "unlabelled.csv", chip="LC75760UJA", pins={"clk": "0"})
    assert (analysis.chip, analysis.pins["clk"]) == ("lc75760", "Channel 0")
    with pytest.raises(LedtraceError, match="no chip called 'BD92710'"):
        analyse(CAPTURES / "unlabelled.csv", chip="BD92710")


def test_one_short_frame_is_not_enough(saved):
    panel = powered()
    panel.write_all("SSMASK", 2)
    with pytest.raises(LedtraceError, match=r"\n  --chip bd94130 --pin scsb="):
        analyse(anonymous(saved, panel)[0])
    panel.write_all("GDLY", 2)
    assert analyse(anonymous(saved, panel)[0]).chip == "bd94130"


def test_traffic_that_is_too_fast_is_still_the_chips(saved):
    panel = powered(without=("hsync", "sdo"))
    panel.timing.frequency = 25e6
    for value in range(4):
        panel.write_all("GDLY", value)
    analysis = analyse(anonymous(saved, panel)[0])
    assert analysis.chip == "bd94130"
    assert "clock-frequency" in {found.rule for found in analysis.findings}


def test_a_fit_that_goes_against_the_names_scl_and_sda_is_none(saved):
    path = renamed(saved(bd9271.healthy()), {"CS": "LED", "CLK": "SDA", "DI": "SCL"})
    with pytest.raises(LedtraceError, match="No chip is recognised"):
        analyse(path)


def test_a_chain_that_is_joined_mid_run_without_its_output(saved):
    cluster = lc75760.Cluster(devices=2, without=("osci", "sout"))
    for step in range(8):
        cluster.write("PWM1H", step)
        cluster.read("STATUS1", 0x00)
        cluster.pulse("err", 4e-6, at=cluster.now - 30e-6, level=0)
    analysis = analyse(anonymous(saved, cluster)[0])
    assert (analysis.chip, "sout" in analysis.pins) == ("lc75760", False)
    assert [found for found in analysis.findings if found.severity != "info"] == []


def test_a_guessed_reset_gives_a_warning_where_a_given_one_gives_an_error(saved, monkeypatch):
    monkeypatch.setattr("ledtrace.board.detect.wiring._CLOCKS_TRIED", 200)
    panel = powered(without=("hsync", "sdo", "vsync", "failb"))
    for value in range(8):
        panel.write_all("GDLY", value)
    panel.set("en", 0)
    panel.write_all("GDLY", 9)
    path, truth = anonymous(saved, panel)
    (guessed,), (given,) = (analyse(path, pins=pins).findings for pins in ({}, {"en": truth["en"]}))
    assert (guessed.rule, guessed.severity, given.severity) == (
        "access-in-reset",
        "warning",
        "error",
    )
    assert f"confirm it with --pin en={truth['en']}" in guessed.message


def test_only_channels_that_could_be_a_pin_are_offered(saved):
    chance, panel = random.Random(1), rewired(bd94130.healthy(), without=["failb"])
    lines = Timeline({"d5": 1, "d6": 0}), uart("d7", panel.now, chance)
    offer, busy = analyse(saved(together(panel, *lines), rate=50e6)).notes
    assert offer.startswith("Not used: board.D5 could be FAILB. ")
    assert busy.startswith("No chip is recognised on board.D7, ")


def test_the_pins_of_an_analyzer_in_the_file_are_a_hint(saved):
    panel = powered()
    panel.write_all("SSMASK", 2)
    panel.send(bytes.fromhex("4015 0002 0002"))
    panel.send(bytes.fromhex("4015 0002 0002"))
    path, truth = anonymous(saved, panel)
    capture = open_capture(path)
    jobs = {"select": "scsb", "clock": "sclk", "data": "sdi", "reply": "sdo"}
    capture.hints = [{"bus": "spi", **{job: truth[role] for job, role in jobs.items()}}]
    (part,) = detect(str(path), capture, Settings(chip="bd94130")).parts
    assert part.pins.items() >= {role: truth[role] for role in jobs.values()}.items()


def test_a_batch_says_each_set_up_once(saved, ledtrace, tmp_path):
    for number in range(3):
        saved(together(rewired(lit(), without=["failb"]), Timeline({"d5": 1})), f"{number}.vcd")
    detected, unused = ledtrace("check", tmp_path, "-j1").stderr.splitlines()
    assert "0.vcd and 2 more: detected --chip bd94130" in detected
    assert "0.vcd and 2 more: Not used" in unused
