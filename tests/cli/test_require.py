"""`check --require`: a job fails when what it relies on went unchecked."""

import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import ledtrace as api
from ledtrace.analysis.board_pass import BoardPass
from ledtrace.board.detect.prepare import prepare
from ledtrace.board.settings import Settings
from tests.chips.bd94130.boards import lit, powered
from tests.harness import CAPTURES

NO_VSYNC = "--pin", "vsync=none"


@pytest.fixture
def capture(saved):
    return saved(lit())


@pytest.mark.parametrize("name", ["vsync-setup", "update-timing", "UPDATE-TIMING"])
def test_a_lost_pin_fails_the_check(ledtrace, capture, name):
    required = "--require", name, "--ignore", "hsync-count"
    assert "Required" not in ledtrace("check", capture, *required).stdout
    assert "Required" not in ledtrace("check", capture, *NO_VSYNC).stdout
    said = ledtrace("check", capture, *NO_VSYNC, *required, status=1).stdout
    assert "vsync-setup" in said.partition("Required, but not checked:")[2]
    assert "No findings" not in said


def test_a_guessed_pin_has_to_be_confirmed(capture):
    board = prepare(str(capture), Settings(require=frozenset({"access-in-reset"})))
    assert not BoardPass(board).to_the_end().summary().unmet
    board = replace(board, parts=[replace(board.parts[0], guessed=frozenset({"en"}))])
    (unmet,) = BoardPass(board).to_the_end().summary().unmet
    assert unmet.reason == "EN is only guessed; confirm it with --pin en=board.EN"


def test_other_rules_may_go_unchecked(ledtrace, capture):
    assert "vsync-setup" in ledtrace("check", capture, *NO_VSYNC, "--require", "bus-timing").stdout


def test_fail_on_never_does_not_excuse_it(ledtrace, capture):
    flags = "--require", "hsync-count", "--fail-on", "never"
    assert "Required" in ledtrace("check", capture, *flags, status=1).stdout


def test_a_capture_with_no_frames_fails(ledtrace, saved):
    flags = "--chip", "bd94130", "--require", "access"
    said = ledtrace("check", saved(powered()), *flags, status=1).stdout
    assert "access: no frame reached the chip." in said


def test_a_rule_of_another_chip_fails(ledtrace, capture):
    said = ledtrace("check", capture, "--require", "nack", status=1).stdout
    assert "nack: the BD94130 has no such rule." in said


def test_one_part_with_the_rule_is_enough(ledtrace):
    flags = "--require", "nack", "--fail-on", "never"
    assert "Required" not in ledtrace("check", CAPTURES / "board.sr", *flags).stdout


def test_an_ignored_rule_leaves_its_category_but_cannot_be_required(ledtrace, capture):
    ignore = "--ignore", "select-setup"
    ledtrace("check", capture, *ignore, "--require", "bus-timing")
    said = ledtrace("check", capture, *ignore, "--require", "select-setup", status=1).stdout
    assert "select-setup: it is ignored." in said


@pytest.mark.parametrize("table", ["", '[parts.left]\nchip = "bd94130"\n'])
def test_a_board_file_requires(ledtrace, capture, tmp_path, table):
    (config := tmp_path / "board.toml").write_text(f'{table}require = ["hsync-count"]\n')
    assert "Required" in ledtrace("check", capture, "--config", config, status=1).stdout


def test_the_flag_reaches_the_parts_of_a_board_file(ledtrace, capture, tmp_path):
    (config := tmp_path / "board.toml").write_text('[parts.left]\nchip = "bd94130"\n')
    flags = "--config", config, "--require", "hsync-count"
    assert "Required" in ledtrace("check", capture, *flags, status=1).stdout


def test_a_misspelt_name_is_refused(ledtrace, capture):
    said = ledtrace("check", capture, "--require", "update-timings", status=2).stderr
    assert "Did you mean update-timing" in said


def test_every_format_says_it(ledtrace, capture, saved):
    def output(form, *more):
        flags = "--require", "hsync-count", "--format", form, "--jobs", "1"
        return ledtrace("check", capture, *more, *flags, status=1).stdout

    unmet = {"rule": "hsync-count", "reason": "HSYNC is not in the capture", "part": "SCSB"}
    assert json.loads(output("json"))["captures"][0]["unmet"] == [unmet]
    (row,) = csv.DictReader(output("csv").splitlines())
    assert (row["rule"], row["severity"]) == ("hsync-count", "unmet")
    failure = ElementTree.fromstring(output("junit")).find(".//failure")
    assert failure.get("message") == "hsync-count not checked"
    assert "2 captures: 2 with required rules unchecked." in output("text", saved(lit()))
    assert [entry.rule for entry in api.analyse(capture, require="hsync-count").unmet] == [
        "hsync-count"
    ]
