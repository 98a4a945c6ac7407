"""Every command limits its verdict by the same gaps."""

import json
import re

import pytest

from captures.generate import bd9271
from captures.generate.bd94130 import Panel
from ledtrace import analyse
from ledtrace.signals.edges import LOW
from tests.chips.lc75760.boards import started

DETECTING, NO_OPENS = 0x010C, 0x0104


def panel(sysconfig2=DETECTING, without=("hsync",), idle=0):
    board = Panel(2, without)
    board.wait(idle)
    board.power_up()
    board.write_all("SSMASK", 2)
    board.write_all("SYSCONFIG2", sysconfig2)
    board.vsync(4)
    board.write_all("DTYCNT101", 2048)
    board.vsync(4)
    return board


def decisive(path, **keywords):
    return [gap.message for gap in analyse(path, **keywords).gaps if gap.decisive]


@pytest.fixture
def verdicts(ledtrace, tmp_path):
    def last_lines(path):
        commands = ("check", path), ("watch", path), ("diagnose", path), ("diff", path, path)
        lines = [ledtrace(*command).stdout.splitlines()[-1] for command in commands]
        ledtrace("report", path, "-o", tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        tone, heading = re.search(r'"conclusion (\w+)">\s*<h3>(.*?)</h3>', page).groups()
        outcome = ledtrace("triage", path, "--format", "csv").stdout.splitlines()[1].split(",")[2]
        return {line.partition(", but ")[2] for line in (*lines, heading)}, tone, outcome

    return last_lines


def test_a_missing_pin_limits_a_verdict_and_clears_the_unit_all_the_same(verdicts, saved):
    (limits,), *rest = verdicts(saved(panel()))
    assert "HSYNC is not probed" in limits
    assert rest == ["healthy", "no fault found"]


def test_detection_that_is_switched_off(verdicts, saved):
    (limits,), *rest = verdicts(saved(panel(NO_OPENS)))
    assert limits.startswith("LED open detection is off (LOPEN is 0); ")
    assert rest == ["empty", "inconclusive"]


def test_a_file_that_is_cut_short(verdicts, saved, ledtrace):
    path = saved(panel())
    path.write_bytes(path.read_bytes()[:-4])
    (limits,), *rest = verdicts(path)
    assert limits.startswith("the file is cut short; ")
    assert rest == ["empty", "inconclusive"]
    junit = ledtrace("check", path, "--format", "junit").stdout
    assert '<skipped message="The file is cut short.' in junit
    both = ledtrace("check", path, saved(panel()), "-j1").stdout
    assert both.endswith("2 captures: 1 clean, 1 partly checked.\n")


def test_a_bench_without_the_chips_outputs_passes(saved, ledtrace):
    path = saved(panel(without=("hsync", "failb", "sdo")))
    junit = ledtrace("check", path, "--format", "junit").stdout
    assert 'skipped="0"' in junit
    assert "No findings, but no fault pin of the chip is probed" in junit


def test_findings_are_not_said_to_be_all(saved, ledtrace):
    board = panel(NO_OPENS)
    board.write(1, "ERLOP1L", 0)
    path = saved(board)
    assert "1 error. There may be more: LED open" in ledtrace("check", path, status=1).stdout
    (capture,) = json.loads(ledtrace("check", path, "--format", "json", status=1).stdout)[
        "captures"
    ]
    assert capture["gaps"][0] == {
        "kind": "faults-unseen",
        "message": "Any LED open of device 1: LED open detection is off (LOPEN is 0).",
        "decisive": True,
        "part": "SCSB",
    }


@pytest.mark.parametrize(("sysconfig2", "gaps"), [(DETECTING, 0), (NO_OPENS, 2)])
def test_a_shutdown_changes_nothing_about_what_was_detected(saved, sysconfig2, gaps):
    board = panel(sysconfig2, idle=2)
    board.set("en", LOW)
    board.wait(0.2)
    assert len(decisive(saved(board))) == gaps


def test_detection_that_one_device_loses_late(saved):
    board = panel()
    board.write(2, "SYSCONFIG2", 0x0108)
    assert decisive(saved(board)) == [
        "Any LED short of device 2: LED short detection is off (LSHEN is 0)."
    ]


@pytest.mark.parametrize(
    ("register", "value", "expected"),
    [
        ("MOPL", 0x03, []),
        ("MOPL", 0x01, ["Any LED open at LD2 of device 1: MOPL masks LED open detection."]),
        (
            "CONTROL2",
            0x77,
            ["Any VLED short of device 1: VLED short detection is off (MKSH is 0)."],
        ),
    ],
)
def test_a_mask_matters_only_on_a_lit_output(saved, register, value, expected):
    cluster = started()
    cluster.write("MLDL", 0x03)
    cluster.write(register, value)
    assert decisive(saved(cluster), chip="lc75760") == expected


def test_a_switch_that_is_off_at_one(saved):
    board = bd9271.healthy()
    board.write(bd9271.REGISTERS.field("LEDOPDIS")[0].name, 0x01)
    (message,) = decisive(saved(board))
    assert message.endswith("(LEDOPDIS is 1).")


def test_detection_that_a_capture_does_not_show_is_said_but_not_decisive(saved):
    board = Panel(2, without=("hsync", "en"))
    board.write_all("DTYCNT101", 2048)
    board.vsync(4)
    gaps = analyse(saved(board), chip="bd94130").gaps
    assert [g.decisive for g in gaps if "not known to be on" in g.message] == [False]


@pytest.mark.parametrize(("polled", "gaps"), [((1,), 1), ((1, 2), 0)])
def test_without_a_fault_pin_each_device_must_be_read(saved, polled, gaps):
    board = panel(without=("hsync", "failb"))
    for device in polled:
        board.read(device, "ERLOP1L", 0)
    assert ["status of device 2" in text for text in decisive(saved(board))] == [True] * gaps
