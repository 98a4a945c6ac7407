"""Register dumps, and what the commands make of them and of tables."""

import csv
import json

import pytest

import ledtrace as library
from tests.harness import CAPTURES

I2CDUMP = """\
No size specified (using byte-data access)
     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef
00: 21 04 XX XX XX XX 00 00 00 08 XX XX XX XX XX XX    !?XXXX...?XXXXXX
f0:                                           79                     y
"""
OPEN_LED = "device,register,value\n2,ERLOP3L,0x0040\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="dump.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def dump_of(capture):
    rows = (
        f"{device.device},{register.address:#x},{register.written:#x}\n"
        for device in library.analyse(capture).state("30ms").devices
        for register in device.registers
        if register.written is not None
    )
    return "device,address,value\n" + "".join(rows)


@pytest.mark.parametrize(
    "text",
    [
        I2CDUMP,
        "# cat registers\n00: 21\n01: 04\n02: XX\n06: 00\n07: 00\n08: 00\n09: 08\nfe: 79\n# ",
        "address,value\n0,33\n1,4\n6,0\n7,0\n8,0\n9,8\n254,121\n70,1\n",
        "Value;Address\n21;00\n04;01\n0;06\n0;07\n0;08\n8;09\n79;FE\nXX;02\n",
        "register,value\nmode1,0x21\nMODE2,0b100\n0x06,0\n0x07,0\n0x08,0\n0x09,8\nPRE_SCALE,0x79\n",
    ],
    ids=["i2cdump", "regmap", "decimal", "bare hex", "names"],
)
def test_each_layout_gives_the_registers_and_the_light(file, text):
    analysis = library.analyse(file(text), chip="pca9685")
    device = analysis.state().device(1)
    known = {r.address: r.written for r in device.registers if r.written is not None}
    assert known == {0: 0x21, 1: 4, 6: 0, 7: 0, 8: 0, 9: 8, 0xFE: 0x79}
    assert device.led("LED0").duty == 0.5
    assert not analysis.findings
    assert not any("address" in note for note in device.notes)
    assert any("decimal" in note for note in analysis.notes) == ("254" in text)


@pytest.mark.parametrize("chip", ["bd94130", "bd9271", "lc75760", "bd6088", "pca9685"])
def test_the_dump_of_a_good_unit_is_healthy_and_like_its_capture(file, chip):
    capture = CAPTURES / f"{chip}-healthy.sr"
    dumped = library.analyse(file(dump_of(capture)), chip=chip)
    assert not dumped.findings
    assert not dumped.diagnose().conclusions
    assert not library.diff(capture, dumped).differences


@pytest.mark.parametrize(
    ("text", "chip", "outcome"),
    [
        ("device,register,value\n2,ERLOP3L,0\n", "bd94130", "inconclusive"),
        ("device,register,value\n1,ERLOP3L,0\n1,ERLOP3H,0\n", "bd94130", "no fault found"),
        ("".join(f"{address:02x}: 00\n" for address in range(0x60)), "bd9271", "inconclusive"),
        ("00: 21\nfe: 79\n", "pca9685", "inconclusive"),
        (I2CDUMP, "pca9685", "no fault found"),
    ],
    ids=range(5),
)
def test_a_dump_that_a_broken_unit_could_give_clears_none(ledtrace, file, text, chip, outcome):
    assert f"1 {outcome}" in ledtrace("triage", file(text), "--chip", chip).stdout


def test_without_vsync_a_dumped_duty_is_what_is_asked(file):
    dump = library.analyse(file("register,value\nDTYCNT101,0x800\n"), chip="bd94130")
    assert dump.state().device(1).led("LEDCH1/PGATE1").asked == 0.5


def test_a_dump_is_held_against_a_capture(file):
    capture = CAPTURES / "bd94130-healthy.sr"
    text = dump_of(capture).replace("2,0x15c,0x0\n", "").replace("1,0x6,0x90d", "1,0x6,0x90c")
    found = library.diff(capture, file(text + "2,0x15c,0x40\n"), chip="bd94130").differences
    assert {(each.kind, each.device, each.address) for each in found} == {
        ("register", 1, 0x006),
        ("status", 2, 0x15C),
        ("finding", 2, None),
    }


@pytest.mark.parametrize(
    ("text", "chip", "message"),
    [
        (OPEN_LED, None, "Add --chip"),
        (OPEN_LED + "2,ERLOP9L,0\n", "bd94130", "Line 3: .*no register 'ERLOP9L'"),
        (OPEN_LED + "2,ERLOP3L,0\n", "bd94130", "Line 3: ERLOP3L comes again"),
        (OPEN_LED + "0,ERLOP1L,0\n", "bd94130", "Line 3: '0' under device"),
        (OPEN_LED + "1,ERLOP1L,high\n", "bd94130", "Line 3: 'high' under value"),
        ("00: 0121\n01: 0004\n", "pca9685", "Line 1: 0x121 does not fit the 8 bits"),
        ("00: 21\n01: 04\n02: e2\n03: e\n04: e8\n", "pca9685", "Line 4"),
        (I2CDUMP.replace("21 04", "21 O4"), "pca9685", "Line 3"),
        ("00: XX\n01: XX\n", "pca9685", "every read has failed"),
        ("01: 55\n", "max7219", "no register that a MAX7219 lets be read"),
        ("device,address,value\n2,1,0\n", "bd9271", "device 2, but the part has 1 device"),
    ],
    ids=lambda value: "" if "\n" in str(value) else value,
)
def test_refusals(file, text, chip, message):
    with pytest.raises(library.LedtraceError, match=message):
        library.analyse(file(text), chip=chip)


@pytest.fixture
def table(ledtrace, tmp_path):
    path, capture = tmp_path / "table.csv", CAPTURES / "bd94130-field-return.sr"
    ledtrace("frames", capture, "--bus", "spi", "--format", "csv", "-o", path)
    return path


def test_a_folder_gives_its_tables_and_dumps_whatever_their_names(ledtrace, file, table):
    file(OPEN_LED, "registers")
    file("Dear colleague, here they are.\n", "letter.txt")
    file("device,led,row,column\n1,LEDCH1/PGATE1,1,1\n", "panel.csv")
    result = ledtrace("triage", table.parent, "--chip", "bd94130", "--format", "csv", "-j", "1")
    units = list(csv.DictReader(result.stdout.splitlines()))
    assert [unit["leds"] for unit in units] == ["#2 LEDCH7/PGATE3"] * 2
    assert "Passed over 2 files" in result.stderr


def test_the_probes_of_the_captures_do_not_keep_a_table_out(table):
    pins = {"scsb": "D0", "sclk": "D1", "vsync": "D4"}
    analysis = library.analyse(table, chip="bd94130", pins=pins, invert=["scsb"])
    assert [found.rule for found in analysis.findings] == ["chip-fault"]
    assert "The table has no D0, D1, D4" in analysis.notes[0]


def test_no_timing_is_judged_however_the_table_times_its_frames(file, table):
    header, *rows = table.read_text(encoding="utf-8").splitlines()
    for end in "1", "1.05":  # a clock of 250 MHz, and one of a few kHz
        retimed = (f"1,{end},{row.split(',', 2)[2]}" for row in rows)
        analysis = library.analyse(file("\n".join((header, *retimed))), chip="bd94130")
        assert [found.rule for found in analysis.findings] == ["chip-fault"]
        unchecked = {entry.rule for entry in analysis.unchecked}
        assert {"clock-frequency", "select-idle", "glitch", "vsync-setup"} <= unchecked
    led = analysis.state().device(1).led("LEDCH1/PGATE1")
    assert led.duty is None
    assert led.asked > 0


@pytest.mark.parametrize("kind", ["table", "dump"])
def test_nothing_shows_edges_that_were_only_drawn(ledtrace, file, table, tmp_path, kind):
    path = table if kind == "table" else file(OPEN_LED)
    flags, out = (path, "--chip", "bd94130"), tmp_path / "out"
    info = json.loads(ledtrace("info", path, "--format", "json").stdout)
    assert info["resolution"] is None
    assert not any(channel["edges"] for channel in info["channels"])
    ledtrace("export", *flags, "-o", out)
    waves = out.read_text(encoding="utf-8")
    assert "device2" in waves
    assert "SCLK" not in waves
    assert "simulator" not in waves
    ledtrace("report", *flags, "-o", out)
    page = out.read_text(encoding="utf-8")
    assert "LEDCH7/PGATE3 is open" in page
    for drawn in "as captured", '<tr class="pin"', '<figure class="waveform"', '<tr class="met"':
        assert drawn not in page
