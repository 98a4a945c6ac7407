"""What the page holds before any script has run, which is what a mail preview shows."""

import hashlib
import html
import json
import re
import shlex
import subprocess
import sys

import numpy as np
import pytest

from captures.generate.bd94130 import Panel, Timing
from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.reports.html import leds, tables
from ledtrace.reports.html.contents import gather
from ledtrace.reports.html.timeline import Lane, Mark
from tests.harness import CAPTURES, Result
from tests.readers.files import saleae


@pytest.fixture(autouse=True)
def _few_moments(monkeypatch):
    """They take most of the time. The tests in the browser have them all."""
    monkeypatch.setattr(leds, "_MOST_MOMENTS", 4)


@pytest.fixture
def report(ledtrace, saved, tmp_path):
    def make(capture, *flags):
        if isinstance(capture, Panel):
            capture, flags = saved(capture), ("--chip", "bd94130", *flags)
        ledtrace("report", capture, *flags, "-o", tmp_path / "unit.html")
        return (tmp_path / "unit.html").read_text(encoding="utf-8")

    return make


def words(page, section):
    inside = re.search(rf'<section id="{section}".*?</section>', page, re.DOTALL)[0]
    return " ".join(html.unescape(re.sub(r"(?s)<script.*?</script>|<.*?>", " ", inside)).split())


def running(devices=1, **timing):
    panel = Panel(devices)
    panel.timing = Timing(**timing)
    panel.power_up()
    return panel


def contents(panel, **options):
    panel.wait(10e-6)
    return gather(Result("bd94130", panel, **options).setup)


@pytest.mark.parametrize("chip", CHIP_NAMES)
def test_it_agrees_with_diagnose_and_check(ledtrace, report, chip):
    capture = CAPTURES / f"{chip}-field-return.sr"
    page = report(capture)
    conclusions = json.loads(ledtrace("diagnose", capture, "--format", "json").stdout)[
        "conclusions"
    ]
    assert conclusions
    assert re.findall(r'data-kind="(.*?)"', page) == [found["kind"] for found in conclusions]
    for found in conclusions:
        assert found["message"] in words(page, "diagnosis")
    checked = ledtrace("check", capture, status=1).stdout
    rules = re.findall(r" ms  (?:error|warning|info) +(\S+)", checked)
    assert sorted(re.findall(r'data-rule="(.*?)"', page)) == sorted(rules)
    assert page.count(" data-fault=") == len(
        {(c["device"], c["led"]) for c in conclusions if c["led"]}
    )
    assert hashlib.sha256(capture.read_bytes()).hexdigest() in words(page, "capture")
    assert str(CAPTURES) not in page
    assert ('id="registers"' in page) == (chip != "bd82a26")


def test_a_healthy_unit_is_said_to_be(report):
    page = report(CAPTURES / "bd9271-healthy.sr")
    assert 'class="conclusion healthy"' in page
    assert words(page, "findings") == "Findings No findings."


def test_a_silent_bus_is_not_called_healthy(report):
    panel = Panel()
    panel.set("en", 1)
    panel.wait(1e-3)
    page = report(panel, "--set", "devices=1")
    assert "No frame goes to the BD94130" in words(page, "diagnosis")
    assert 'class="conclusion healthy"' not in page


def test_the_flags_make_the_same_report_again(report):
    capture = CAPTURES / "bd9271-field-return.sr"
    page = report(capture, "--pin", "do=none", "--set", "glitch=5 ns", "--sample-rate", "10M")
    flags = html.unescape(re.search(r'id="flags">(.*?)<', page)[1])
    assert "--pin do=none" in flags
    assert '--set "glitch=5 ns" --sample-rate 10MHz' in flags
    assert report(capture, *shlex.split(flags)) == page


def test_standard_input_is_hashed():
    data = (CAPTURES / "bd9271-field-return.sr").read_bytes()
    command = [sys.executable, "-m", "ledtrace_cli", "report", "-", "-o", "-"]
    page = subprocess.run(command, input=data, capture_output=True, check=True).stdout.decode()
    assert f"standard input (sr) SHA-256 {hashlib.sha256(data).hexdigest()}" in words(
        page, "capture"
    )
    assert "CH11 is shorted." in words(page, "diagnosis")


def test_each_file_of_a_saleae_folder_is_hashed(report, tmp_path):
    folder, files = tmp_path / "export", {}
    folder.mkdir()
    for number, edges in enumerate(([1e-3], 0.02 + np.arange(20) * 0.5e-3)):
        files[f"digital_{number}.bin"] = saleae(0, 0.0, 0.031, edges)
    for name, data in files.items():
        (folder / name).write_bytes(data)
    page = report(folder, "--chip", "bd82a26", "--pin", "en=Channel 0", "--pin", "pwm=Channel 1")
    for name, data in files.items():
        assert f"{hashlib.sha256(data).hexdigest()} {name}" in words(page, "capture")


def test_the_output_is_required_and_is_never_the_capture(ledtrace, saved, tmp_path):
    capture = saved(running())
    assert "--output" in ledtrace("report", capture, status=2).stderr
    assert "is an input" in ledtrace("report", capture, "-o", capture, status=2).stderr
    missing = ledtrace("report", tmp_path / "gone.vcd", "-o", tmp_path / "a.html", status=2)
    assert "gone.vcd: There is no such file" in missing.stderr
    assert list(tmp_path.iterdir()) == [capture]


def test_jinja_is_not_imported_for_the_help():
    code = "import sys, ledtrace_cli.report; sys.exit('jinja2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_chain_of_twenty_with_many_faults_is_drawn_whole_and_listed_in_part(report):
    panel = running(20)
    panel.read(17, "ERLOP1L", *[0xFFFF, 0xFF] * 8)
    page = report(panel)
    assert page.count('<td class="led ') == 20 * 192
    faults = [drawn.count(" data-fault=") for drawn in page.split('<figure class="device">')[1:]]
    assert faults == [0] * 16 + [192] + [0] * 3
    assert page.count('data-rule="chip-fault"') == 12
    assert "Left out: 180 more of chip-fault." in words(page, "findings")


def test_unknown_and_pending_leds_are_marked(report):
    panel = Panel(1, without=("hsync", "en"))
    panel.vsync()
    panel.write(1, "DTYCNT101", 1024, 1024)
    panel.vsync(2)
    panel.write(1, "DTYCNT102", 2048)
    cells = re.findall(r'<td class="led (.*?)">(.*?)<', report(panel))
    # Nothing shows whether the channels are enabled.
    assert cells[:3] == [("s5 set", "25"), ("s5 set pending", "25"), ("unknown", "?")]


@pytest.mark.parametrize("cuts", [(), np.linspace(0.01, 0.99, 200)])
def test_the_excerpt_shows_the_worst_repeat(cuts):
    panel, begin = running(), {}
    for setup in 80e-9, 50e-9, 70e-9:
        begin[setup], panel.timing.select_setup = panel.now, setup
        panel.write(1, "SSMASK", 2)
    (excerpt,) = contents(panel, cuts=cuts).excerpts.values()
    assert excerpt.span == pytest.approx((begin[50e-9], begin[50e-9] + 50e-9), abs=1e-10)
    # The limit of 100 ns on either side: 250 ns in 800 columns, so the edges are at 320 and 480.
    edges = {
        role: re.fullmatch(r"M0 (\d+)V\1H(\d+)V(\d+)H.*", excerpt.traces[role].paths()[0]).groups()
        for role in ("scsb", "sclk")
    }
    assert [int(n) for n in edges["scsb"]] == pytest.approx([4, 320, 18], abs=1)
    assert [int(n) for n in edges["sclk"]] == pytest.approx([18, 480, 4], abs=1)


@pytest.mark.parametrize(
    ("what", "timing", "rate", "expected"),
    [
        ("SCSB setup", {"select_setup": 100e-9}, None, ("Met", "100 ns", "0 ns")),
        ("SCSB setup", {"select_setup": 99e-9}, None, ("Broken", "99 ns", "−1 ns")),
        ("SCSB hold", {"select_hold": 250e-9}, None, ("Met", "250 ns", "+150 ns")),
        ("SDO delay", {"output_delay": 45e-9}, None, ("Broken", "45 ns", "−5 ns")),
        ("SDI setup", {}, 50e6, ("Not checked", "", "")),
        ("HSYNC duty", {}, None, ("Not checked", "", "")),
        ("VSYNC pulse width", {}, None, ("Not measured", "", "")),
        # Three samples of 30 ns could be 120 ns.
        ("SCSB setup", {"select_setup": 90e-9}, 1e9 / 30, ("No finding", "90 ns", "−10 ns")),
    ],
)
def test_margins(what, timing, rate, expected):
    panel = running(**timing)
    panel.write(1, "SSMASK", 2)
    (margin,) = (row for row in contents(panel, rate=rate).margins if row.what == what)
    assert (margin.outcome, margin.worst, margin.room) == expected


def test_a_long_list_keeps_the_news_and_says_what_it_leaves_out(report, monkeypatch):
    monkeypatch.setattr(tables, "_ROWS_IN_FULL", 4)
    monkeypatch.setattr(tables, "_MOST_ROWS", 6)
    panel = running()
    for duty in range(10):
        panel.write(1, "DTYCNT101", duty)
        panel.write(1, "SSMASK", 2)
    for mask in 3, 3, 4, 5:
        panel.write(1, "SSMASK", mask)
    page = report(panel)
    rows = json.loads(re.search(r'(?s)id="accesses".*?json">(.*?)</script>', page)[1])
    assert [row[4] for row in rows] == ["", "0x0000", "0x0002", "0x0001", "0x0003", "0x0004"]
    assert re.search(r"Summarised.*are left out. The list ends at", words(page, "accesses"))


def test_a_crowded_lane_stays_small_and_keeps_its_gaps_and_its_long_marks():
    lane = Lane("Frames", "frames")
    for time in np.arange(0, 10, 1e-3).tolist():
        if time == 4:
            lane.add(Mark(4, 4.5, ("Long",)))
        if not 4 <= time < 5:
            lane.add(Mark(time, time + 1e-4, ("Short",)))
    assert len(lane.marks) <= 600
    assert sum(mark.count for mark in lane.marks) == 9001
    assert [mark for mark in lane.marks if mark.end > 4 and mark.time < 5] == [
        Mark(4, 4.5, ("Long",))
    ]
