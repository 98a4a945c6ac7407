import csv
import json
from pathlib import Path

import pytest

from ledtrace import analyse
from tests.chips.bd94130.boards import lit

OPEN_LED = 'rule = "chip-fault", device = 2, led = "LEDCH1/PGATE1", reason = "On <purpose>."'
CONFIG = "--config", "board.toml"


def with_leds(opens, device=2):
    panel = lit()
    panel.read(device, "ERLOP1L", opens)
    return panel


def accept(entry=OPEN_LED, glob="sim/open_*.vcd"):
    Path("board.toml").write_text(f'[captures."{glob}"]\naccept = [{{ {entry} }}]\n')


@pytest.fixture(autouse=True)
def _board_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    accept()


def found_in(path, **keywords):
    findings = analyse(path, config="board.toml", **keywords).findings
    return [(found.rule, found.accepted) for found in findings]


def test_it_passes_and_stays_visible_in_every_format(ledtrace, saved):
    path = saved(with_leds(1), "sim/open_1.vcd")
    text, as_json, as_csv, junit = (
        ledtrace("check", path, *CONFIG, "--format", form).stdout
        for form in ("text", "json", "csv", "junit")
    )
    assert "Reason: On <purpose>." in text
    assert "\n1 accepted finding" in text
    assert json.loads(as_json)["captures"][0]["findings"][0]["accepted"] == "On <purpose>."
    assert next(csv.DictReader(as_csv.splitlines()))["accepted"] == "On <purpose>."
    assert 'failures="0"' in junit
    ledtrace("report", path, *CONFIG, "-o", "report.html")
    for markup in junit, Path("report.html").read_text(encoding="utf-8"):
        assert "On &lt;purpose&gt;." in markup
    assert "Reason: On" in ledtrace("watch", path, *CONFIG, "--stop-after", 1).stdout


def test_another_led_device_or_capture_still_fails(ledtrace, saved):
    assert found_in(saved(with_leds(3), "sim/open_2.vcd")) == [
        ("chip-fault", "On <purpose>."),
        ("chip-fault", None),
    ]
    ledtrace("check", "sim", *CONFIG, status=1)
    assert ("chip-fault", None) in found_in(saved(with_leds(1, device=1), "sim/open_3.vcd"))
    assert found_in(saved(with_leds(1), "rig/open_1.vcd")) == [("chip-fault", None)]


def test_a_finding_that_no_longer_occurs_fails(ledtrace, saved):
    path = saved(with_leds(0), "sim/open_1.vcd")
    assert "acceptance-unused" in ledtrace("check", path, *CONFIG, status=1).stdout
    assert found_in(path, ignore="acceptance-unused") == []
    ledtrace("report", path, *CONFIG, "-o", "report.html")
    assert "acceptance-unused" in Path("report.html").read_text(encoding="utf-8")
    ledtrace("diff", path, path, *CONFIG)


def test_the_glob_does_not_depend_on_the_working_folder(saved, monkeypatch):
    saved(with_leds(1), "sim/open_1.vcd")
    monkeypatch.chdir("sim")
    assert analyse("open_1.vcd", config="../board.toml").findings[0].accepted


def test_a_glob_that_matches_nothing_in_a_folder_is_noted(ledtrace, saved):
    path = saved(with_leds(0), "sim/boot.vcd")
    assert "No capture matches sim/open_*.vcd" in ledtrace("check", "sim", *CONFIG).stderr
    assert "No capture matches" not in ledtrace("check", path, *CONFIG).stderr


def test_a_saved_board_file_keeps_it(ledtrace, saved):
    path = saved(with_leds(1), "sim/open_1.vcd")
    ledtrace("check", path, *CONFIG, "--save-config", "saved.toml")
    ledtrace("check", path, "--config", "saved.toml")


@pytest.mark.parametrize(
    ("entry", "glob", "said"),
    [
        ('rule = "chip-fault"', "*", "needs a rule and a reason"),
        ('rule = "chip-fault", reason = " "', "*", "needs a rule and a reason"),
        ('rule = "chip-falt", reason = "x"', "*", "Did you mean chip-fault"),
        ('rule = "glitch", reason = "x", devise = 1', "*", "Did you mean device"),
        ('rule = "glitch", reason = "x", device = 0', "*", "from 1 up"),
        (OPEN_LED, "", "The glob is empty"),
    ],
)
def test_a_mistake_in_an_entry(ledtrace, entry, glob, said):
    accept(entry, glob)
    assert said in ledtrace("check", "any.vcd", *CONFIG, status=2).stderr
