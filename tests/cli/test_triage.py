"""Many returns, grouped by what is wrong with them."""

import csv
import json
import re
import shutil
import sys
from html import unescape
from pathlib import Path
from urllib.parse import unquote

import pytest

from captures.generate.bd94130 import Panel
from captures.generate.board import chain
from captures.generate.example import examples_of
from captures.generate.timeline import Timeline
from ledtrace.board.catalogue import all_chips, find_rule
from tests.chips.bd94130.boards import lit, powered
from tests.harness import CAPTURES


def detecting(without=("hsync",)):
    panel = Panel(without=without)
    panel.power_up()
    panel.write_all("SYSCONFIG2", 0x010C)  # LOPEN and LSHEN
    panel.vsync(4)
    panel.write_all("DTYCNT101", 2048)
    panel.vsync(2)
    return panel


def with_leds(opens=0, shorts=0, device=2):
    """The bits are LEDCH1 upwards, on PGATE1."""
    panel = detecting()
    for _ in range(2):
        panel.read(device, "ERLOP1L", opens)
        panel.read(device, "ERLSH1L", shorts)
    return panel


class SwappingBytes(Panel):
    def send(self, data, reply=None, bits=None):
        super().send(bytes(data[index ^ 1] for index in range(len(data))))


def with_bytes_swapped():
    panel = SwappingBytes()
    panel.power_up()
    panel.write_all("SSMASK", 2)
    panel.write_all("SYSCONFIG2", 0x090D)
    panel.vsync(4)
    for picture in range(4):
        panel.refresh(picture)
        panel.vsync()
    return panel


@pytest.fixture
def triage(ledtrace, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, form="json", status=0):
        text = ledtrace("triage", *arguments, "-j1", "--format", form, status=status).stdout
        return json.loads(text) if form == "json" else text

    return run


@pytest.fixture
def returns(saved, tmp_path):
    saved(with_leds(), "in/a.vcd")
    saved(with_leds(opens=0b01), "in/b.vcd")
    saved(with_leds(opens=0b11), "in/c.vcd")
    saved(with_leds(opens=0b01, device=1), "in/d.vcd")
    saved(with_leds(opens=0b01, shorts=0b01), "in/e.vcd")
    (tmp_path / "in/f.vcd").touch()


def stems(paths):
    return "".join(Path(path).stem for path in paths)


def test_groups_and_positions(triage, returns):
    result = triage("in", status=2)
    groups = [(g["kinds"], g["points_at"], g["share"], stems(g["paths"])) for g in result["groups"]]
    assert groups == [
        (["led-open"], "hardware", 0.6, "bcd"),
        (["led-open", "led-short"], "hardware", 0.2, "e"),
        ([], None, 0.2, "a"),
    ]
    assert [(led["kind"], led["device"], led["led"], led["count"]) for led in result["leds"]] == [
        ("led-open", 2, "LEDCH1/PGATE1", 3),
        ("led-open", 2, "LEDCH2/PGATE1", 1),
        ("led-open", 1, "LEDCH1/PGATE1", 1),
        ("led-short", 2, "LEDCH1/PGATE1", 1),
    ]
    assert stems(c["path"] for c in result["captures"] if c["error"]) == "f"


def test_the_text(triage, returns):
    lines = triage("in", form="text", status=2).splitlines()
    assert lines[:3] == [
        "1. led-open: 3 units, 60.0 %, points at hardware",
        "   An LED is open.  (led-open; hardware)",
        "     Next: Inspect the LED, its joints and connector.",
    ]
    assert "  3 of 5  led-open   LEDCH1/PGATE1  BD94130, device 2" in lines
    assert lines[-1] == "6 captures: 4 faulty, 1 no fault found, 1 not analysed."


def test_the_csv_has_a_row_a_unit(triage, returns):
    text = triage("in", form="excel-csv", status=2)
    assert text.startswith("\ufeffpath,")
    rows = list(csv.DictReader(text[1:].splitlines()))
    assert [row["group"] for row in rows] == ["3", "1", "1", "1", "2", ""]
    assert rows[2]["leds"] == "#2 LEDCH1/PGATE1; #2 LEDCH2/PGATE1"
    assert (rows[5]["outcome"], rows[5]["message"][:17]) == ("not analysed", "The file is empty")


def test_the_heat_map_counts_a_unit_once_for_a_position(triage, returns):
    page = triage("in", form="html", status=2)
    assert re.findall(r'title="(\S+): (\d+) unit', page) == [
        ("LEDCH1/PGATE1", "3"),
        ("LEDCH2/PGATE1", "1"),
        ("LEDCH1/PGATE1", "1"),
    ]


def test_the_page_leads_from_the_worst_position_to_its_units(triage, saved):
    for name, panel in zip(
        "abcdef",
        [with_leds(opens=2, device=1), *[with_leds(opens=1)] * 2, *[detecting()] * 3],
        strict=True,
    ):
        saved(panel, f"{name}.vcd")
    page = triage(".", form="html")
    assert 'is <a href="#position-1">LEDCH1/PGATE1 of BD94130, device 2</a>' in page
    assert re.findall(r'<a href="#position-(\d)">(\d)</a>', page) == [("1", "2"), ("2", "1")]
    rows = re.findall(r'(?s)<tr id="position-\d">.*?</tr>', page)
    assert [re.findall(r"(\w)\.vcd", row) for row in rows] == [["b", "c"], ["a"]]


def test_the_page_puts_units_with_no_fault_last_however_many_they_are(triage, saved):
    for name, panel in zip("abc", [detecting(), detecting(), with_leds(opens=1)], strict=True):
        saved(panel, f"{name}.vcd")
    page = triage(".", form="html")
    assert re.findall(r'href="#group-\d">(.*?)<', page) == ["led-open", "no fault found"]
    assert page.count("<circle") == 1


@pytest.mark.parametrize("chip", all_chips(), ids=lambda chip: chip.name)
def test_every_led_that_can_fail_has_a_place_on_the_heat_map(chip):
    grid = chip.leds
    places = {f"{column}/{row}".rstrip("/") for column in grid.columns for row in grid.rows}
    fields = (field for register in chip.registers for field in register.fields)
    assert {fault.led for field in fields for fault in field.faults} - {None} <= places


def test_a_file_with_two_names_is_one_unit(triage, returns):
    assert len(triage("in/b.vcd", "in/../in/b.vcd")["captures"]) == 1


def test_parts_of_one_kind_are_different_positions(triage, saved):
    for name, broken in {"a": [0, 1], "b": [1]}.items():
        board = Timeline({})
        for turn in 0, 1:
            panel = chain(turn, without=("hsync",))
            panel.wait(turn * 1e-3)
            panel.read(1, "ERLOP1L", turn in broken)
            board.adopt(panel, scsb=f"cs{turn}", sdo=f"sdo{turn}")
        saved(board, f"{name}.vcd")
    leds = triage(".")["leds"]
    assert [(led["part"], led["count"], led["of"]) for led in leds] == [
        ("CS1", 2, 2),
        ("CS0", 1, 2),
    ]


def test_a_probes_label_does_not_split_a_position(triage, saved):
    path = saved(with_leds(opens=1))
    path.with_name("other.vcd").write_text(path.read_text().replace("SCSB", "CS"))
    assert [(led["part"], led["count"]) for led in triage(".")["leds"]] == [(None, 2)]


def test_a_wrong_setup_is_told_by_its_cause(triage, saved):
    saved(with_bytes_swapped())
    (group,) = triage(".")["groups"]
    assert (group["kinds"], group["causes"]) == (["wrong-setup"], ["bytes-swapped"])
    assert group["points_at"] == "firmware"
    for form in "text", "html":
        assert "wrong-setup: bytes-swapped; firmware" in triage(".", form=form)


def test_a_capture_that_shows_too_little_is_not_called_healthy(triage, saved):
    saved(powered(), "a.vcd")
    saved(detecting(without=("hsync", "failb")), "b.vcd")
    saved(detecting(), "c.vcd")
    polled = detecting(without=("hsync", "failb"))
    polled.read(1, "ERLOP1L", 0)
    polled.read(2, "ERLOP1L", 0)
    saved(polled, "d.vcd")
    result = triage(".")
    (group,) = result["groups"]
    assert (stems(group["paths"]), stems(group["inconclusive"])) == ("abcd", "ab")
    assert [capture["inconclusive"] for capture in result["captures"][:2]] == [
        "No frame goes to the chip.",
        "No fault pin of the chip is probed, and its status is never read.",
    ]
    for form in "text", "html":
        text = triage(".", form=form)
        assert "2 no fault found, 2 inconclusive" in text
        assert "Inconclusive: No frame goes to the chip." in text
    assert triage("a.vcd", form="text").startswith("1. inconclusive: 1 unit")


def cut_short(path, share):
    content = path.read_bytes()
    path.write_bytes(content[: content.rindex(b"\n#", 0, int(len(content) * share)) + 3])


def test_a_file_that_is_cut_short_is_inconclusive(triage, saved):
    cut_short(saved(detecting(), "a.vcd"), 1)
    # This one ends before its LEDs are switched on, which is no fault of the unit.
    example = next(e for e in examples_of("lc75760") if e.name.endswith("healthy"))
    cut_short(saved(example.draw(), "b.vcd", example.rate), 0.6)
    (group,) = triage(".")["groups"]
    assert (group["kinds"], stems(group["inconclusive"])) == ([], "ab")
    for form in "text", "json", "csv", "html":
        assert "The file is cut short. Copy" in str(triage(".", form=form))


def test_a_fault_before_the_cut_stands(triage, saved):
    cut_short(saved(with_leds(opens=1)), 1)
    assert [group["kinds"] for group in triage(".")["groups"]] == [["led-open"]]
    for form in "text", "json", "csv", "html":
        assert "cut short" in str(triage(".", form=form)).lower()


@pytest.mark.parametrize(
    ("kind", "rule"), [("out-of-spec", "select-setup"), ("illegal-frames", "write-read-only")]
)
def test_a_catch_all_kind_is_told_by_its_rules(triage, saved, kind, rule):
    panel = lit()
    panel.timing.select_setup = 10e-9
    panel.write_all("SSMASK", 2)
    path = saved(panel) if kind == "out-of-spec" else CAPTURES / "board.sr"
    (group,) = triage(path)["groups"]
    assert (group["kinds"], group["rules"]) == ([kind], [rule])
    assert group["next_steps"] == [find_rule(rule).advice]
    (row,) = csv.DictReader(triage(path, form="csv").splitlines())
    assert (row["rules"], row["next_step"]) == (rule, find_rule(rule).advice)
    for form in "text", "html":
        assert f"({kind}: {rule}; firmware)" in " ".join(triage(path, form=form).split())


@pytest.mark.parametrize("form", ["text", "csv", "html"])
def test_no_capture_can_be_read(triage, form):
    assert "missing.sr" in triage("missing.sr", "--reports", "out", form=form, status=2)


def linked(page):
    links = re.findall(r'href="([^#"][^"]*)"', page.read_text(encoding="utf-8"))
    return [page.parent / unquote(unescape(link)) for link in links]


def test_each_unit_gets_a_report_of_its_own(triage, saved, tmp_path):
    # These sort alike whether or not case counts.
    for number, name in enumerate(["x/u #1.vcd", "y/u #1.vcd", "x-u %1.vcd", "X-U #1.vcd"]):
        saved(with_leds(opens=1 << number), f"in/{name}")
    (tmp_path / "site").mkdir()
    triage("in", "--reports", "a #b/c", "-o", "site/index.html", form="html")
    reports = linked(tmp_path / "site/index.html")[-4:]
    assert len({str(report).casefold() for report in reports}) == 4
    told = [re.search(r"LEDCH(\d)/PGATE1 is open", r.read_text("utf-8"))[1] for r in reports]
    assert told == ["4", "3", "1", "2"]


def test_a_report_replaces_no_input_and_not_the_page(triage, saved, tmp_path):
    saved(lit(), "a.vcd")
    content = saved(lit(), "a.vcd.html").read_bytes()
    triage("a.vcd", "a.vcd.html", "--reports", ".", "-o", "a.vcd-2.html", form="html")
    assert (tmp_path / "a.vcd.html").read_bytes() == content
    assert [r.name for r in linked(tmp_path / "a.vcd-2.html")] == [
        "a.vcd-3.html",
        "a.vcd.html.html",
    ]


def test_a_report_that_cannot_be_written_costs_only_itself(triage, returns, tmp_path):
    (tmp_path / "out/a.vcd.html").mkdir(parents=True)
    captures = triage("in/a.vcd", "in/b.vcd", "--reports", "out", status=2)["captures"]
    assert [capture["report"] for capture in captures] == [None, str(Path("out/b.vcd.html"))]


def test_its_own_outputs_are_no_captures(triage, tmp_path):
    shutil.copy(CAPTURES / "board.sr", tmp_path)
    for form, name in ("csv", "a.csv"), ("excel-csv", "b.csv"), ("html", "c.html"):
        triage(".", "--reports", "reports", "-o", name, form=form)
    assert [capture["path"] for capture in triage(".")["captures"]] == ["board.sr"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows allows no such names")
def test_names_stay_text(triage, saved):
    saved(lit(), '=<b>"\x1b[31m.vcd')
    assert "<b>" not in triage(".", "--reports", "out", form="html")
    assert '=<b>"\\x1b[31m.vcd' in triage(".", form="text")
    assert next(csv.DictReader(triage(".", form="csv").splitlines()))["path"].startswith("'=")


def test_a_kind_with_no_next_step_gets_the_advice_of_its_rule(ledtrace):
    done = ledtrace("triage", CAPTURES / "lc75760-field-return.sr", "--format", "json")
    (group,) = json.loads(done.stdout)["groups"]
    assert find_rule("write-while-locked").advice in group["next_steps"]
