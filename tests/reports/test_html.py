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
from captures.generate.board import chain
from captures.generate.timeline import Timeline
from ledtrace import analyse
from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.board.part import Board
from ledtrace.reports.html import accesses, snapshots
from ledtrace.reports.html.contents import recording_of
from ledtrace.units import parse_quantity
from tests.chips.bd94130.boards import lit
from tests.harness import CAPTURES, Result
from tests.readers.files import saleae


@pytest.fixture(autouse=True)
def _few_moments(monkeypatch):
    """They take most of the time. The tests in the browser have them all."""
    monkeypatch.setattr(snapshots, "_MOST_MOMENTS", 4)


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
    with recording_of(Result("bd94130", panel, **options).setup) as recording:
        return recording.contents()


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
    checked = ledtrace("check", capture, "--fail-on=warning", status=1).stdout
    rules = re.findall(r" ms  (?:error|warning|info) +(\S+)", checked)
    assert sorted(re.findall(r'data-rule="(.*?)"', page)) == sorted(rules)
    assert page.count(" data-fault=") == len(
        {(c["device"], c["led"]) for c in conclusions if c["led"] and c["points_at"] == "hardware"}
    )
    assert hashlib.sha256(capture.read_bytes()).hexdigest() in words(page, "capture")
    assert str(CAPTURES) not in page
    assert ('id="registers"' in page) == (chip != "bd82a26")


def test_a_chip_without_registers_is_not_told_to_read_them(report):
    for chip, advised in ("bd82a26", False), ("bd9271", True):
        findings = words(report(CAPTURES / f"{chip}-field-return.sr"), "findings")
        assert "may have turned LEDs off" in findings
        assert ("registers" in findings) == advised


def test_a_healthy_unit_is_said_to_be(report):
    page = report(CAPTURES / "bd9271-healthy.sr")
    assert 'class="conclusion healthy"' in page
    assert words(page, "findings").startswith("Findings No findings")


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
    flags = html.unescape(re.search(r'class="flags">(.*?)<', page)[1])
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
    assert cells[:3] == [("s5 assumed", "25"), ("s5 assumed pending", "25"), ("unknown", "?")]


@pytest.mark.parametrize("cuts", [(), np.linspace(0.01, 0.99, 200)])
def test_the_excerpt_shows_the_worst_repeat(cuts):
    panel, begin = running(), {}
    for setup in 80e-9, 50e-9, 70e-9:
        begin[setup], panel.timing.select_setup = panel.now, setup
        panel.write(1, "SSMASK", 2)
    (waveform,) = contents(panel, cuts=cuts).waveforms.values()
    assert waveform.span == pytest.approx((begin[50e-9], begin[50e-9] + 50e-9), abs=1e-10)
    # The limit of 100 ns on either side: 250 ns in 800 columns, so the edges are at 320 and 480.
    edges = {
        role: re.fullmatch(r"M0 (\d+)V\1H(\d+)V(\d+)H.*", waveform.plots[role].paths()[0]).groups()
        for role in ("scsb", "sclk")
    }
    assert [int(n) for n in edges["scsb"]] == pytest.approx([4, 320, 18], abs=1)
    assert [int(n) for n in edges["sclk"]] == pytest.approx([18, 480, 4], abs=1)


@pytest.mark.parametrize(
    ("what", "timing", "rate", "expected"),
    [
        ("SCSB setup", {"select_setup": 100e-9}, None, ("met", 100, 0)),
        ("SCSB setup", {"select_setup": 99e-9}, None, ("broken", 99, -1)),
        ("SCSB hold", {"select_hold": 250e-9}, None, ("met", 250, 150)),
        ("SDO delay", {"output_delay": 45e-9}, None, ("broken", 45, -5)),
        ("SDI setup", {}, 50e6, ("not checked", 100, 90)),
        ("HSYNC duty", {}, None, ("not checked",)),
        ("VSYNC pulse width", {}, None, ("not measured",)),
        # Three samples of 30 ns could be 120 ns.
        ("SCSB setup", {"select_setup": 90e-9}, 1e9 / 30, ("no finding", 90, -10)),
    ],
)
def test_margins(what, timing, rate, expected):
    panel = running(**timing)
    panel.write(1, "SSMASK", 2)
    margins = contents(panel, rate=rate).parts[0].margins
    ((_, outcome, worst, room),) = (row for row in margins if row.limit.what == what)
    nanoseconds = (round(worst.value * 1e9), round(room * 1e9)) if worst else ()
    assert (outcome, *nanoseconds) == expected


def test_a_long_list_keeps_the_news_and_says_what_it_leaves_out(report, monkeypatch):
    monkeypatch.setattr(accesses, "_ROWS_IN_FULL", 4)
    monkeypatch.setattr(accesses, "_MOST_ROWS", 6)
    panel = running()
    for duty in range(10):
        panel.write(1, "DTYCNT101", duty)
        panel.write(1, "SSMASK", 2)
    for mask in 3, 3, 4, 5:
        panel.write(1, "SSMASK", mask)
    page = report(panel)
    data = json.loads(re.search(r'id="data".*?>(.*?)</script>', page)[1])
    values = [data["texts"][row[7]] for row in data["accesses"]]
    assert values == ["", "0x0000", "0x0002", "0x0001", "0x0003", "0x0004"]
    assert re.search(r"Summarised.*are left out. The list ends at", words(page, "accesses"))


def test_the_words_of_bursts_count_towards_the_length_of_the_list(monkeypatch):
    monkeypatch.setattr(accesses, "_ROWS_IN_FULL", 20)
    panel = running()
    for picture in range(4):
        panel.refresh(picture)
    log = contents(panel).parts[0].accesses
    assert [words for _, words, _ in log.rows if words] == [192, 192]
    assert log.thinned_from > log.rows[-1][0]


@pytest.mark.parametrize("chip", [chip for chip in CHIP_NAMES if chip != "bd82a26"])
def test_a_moment_has_the_registers_that_state_gives_for_its_label(report, monkeypatch, chip):
    monkeypatch.setattr(snapshots, "_MOST_MOMENTS", 8)
    capture = CAPTURES / f"{chip}-field-return.sr"
    data = json.loads(re.search(r'id="data".*?>(.*?)</script>', report(capture))[1])
    series, readings = data["packed"]["series"], data["packed"]["readings"]
    names = [name for _, name, *_ in data["parts"][0]["registers"]]

    def values(place):
        texts = (readings[item][0] for piece in series[place] for item in series[piece])
        return [None if text == "?" else int(text, 16) for text in texts]

    analysis = analyse(capture)
    for _, label, indices in data["packed"]["snapshots"]:
        state = analysis.state(parse_quantity(label, "s"))
        for device, (*_, written, effective) in zip(state.devices, indices, strict=True):
            assert values(written) == [device.register(name).written for name in names], label
            assert values(effective) == [device.register(name).effective for name in names], label


def test_every_part_is_covered_in_one_reading(report, monkeypatch):
    passes, chunks = [], Board.chunks
    monkeypatch.setattr(Board, "chunks", lambda board: passes.append(board) or chunks(board))
    page = report(CAPTURES / "board.sr")
    assert [len(board.parts) for board in passes] == [3]
    assert "1. CS1: Frames break the protocol" in words(page, "diagnosis")
    assert "error CS1 write-read-only at 37.925 ms Device 2:" in words(page, "findings")
    assert page.count('<figure class="device">') == 2 + 2 + 1
    for section in "timeline", "leds", "timing", "capture":
        assert re.search("CS0 BD94130 .* CS1 BD94130 .* SCL BD6088", words(page, section))


def test_a_single_part_is_not_named(report):
    page = report(CAPTURES / "board.sr", "--part", "CS1")
    assert "1. Frames break the protocol" in words(page, "diagnosis")
    for section in "diagnosis", "timeline", "leds", "findings", "timing":
        assert "CS1" not in words(page, section)


def test_a_fault_of_a_shared_pin_is_shown_once(report, saved):
    board, left, right = Timeline({}), chain(0), chain(1)
    for panel in left, right:
        panel.vsync(width=5e-6)
    board.adopt(left, scsb="cs0")
    board.adopt(right, scsb="cs1")
    board.wait(1e-4)
    page = report(saved(board))
    assert re.findall(r'data-rule="(.*?)"', page) == ["vsync-width"]
    assert "The pin also leads to CS1." in words(page, "findings")
    assert words(page, "timeline").count("vsync-width") == 1


def test_a_cause_leads_and_is_told_once_in_each_section(report):
    panel = running()
    for mask in range(2, 12):
        panel.send(bytes([0x01, 0x40, 0x02, 0x00, mask, 0x00]))
    page = report(panel)
    assert 'data-cause="bytes-swapped"' in page
    claim = "The controller sends the low byte of each word first."
    assert f"1. {claim}" in words(page, "diagnosis")
    findings = words(page, "findings")
    assert re.match(f"Findings .*? are illegal. Cause {claim} .* Points at Firmware Next", findings)
    assert findings.count(claim) == 1
    assert "not what the firmware meant" in words(page, "leds")


def flashing():
    """A steady LED that is much brighter for one period."""
    panel = lit()
    for duty in [400] * 8 + [4000] + [400] * 8:
        panel.write(1, "DTYCNT101", duty)
        if duty == 4000:
            flash = panel.last_vsync + panel.vsync_period
        panel.vsync()
    return panel, flash


def test_a_flicker_is_marked_on_the_timeline_and_its_led_is_not_called_faulty():
    panel, flash = flashing()
    shown = contents(panel)
    (lane,) = (lane for lane in shown.parts[0].lanes if lane.title == "flicker")
    (mark,) = lane.marks
    expected = flash, flash + panel.vsync_period
    assert (mark.time, mark.end) == pytest.approx(expected, abs=panel.vsync_period / 8)
    assert mark.time < shown.packed.snapshots[shown.packed.opening].time < mark.end
    assert not shown.faults
