"""`timing`, and the same slack in `check`, `diff`, `decode` and Python."""

import csv
import json

import pytest

import ledtrace as api
from captures.generate.files import write_vcd
from tests.chips.bd94130.boards import PERIOD, lit
from tests.engine.test_periods import refresh_ending
from tests.harness import CAPTURES

CHIP = "--chip", "bd94130"


@pytest.fixture
def capture(tmp_path):
    """Makes a file with a refresh for each of the given slacks."""

    def make(*slacks):
        panel = lit()
        for slack in slacks:
            refresh_ending(panel, slack)
            panel.vsync()
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.vcd"
        write_vcd(panel, path)
        return path

    return make


def part_of(ledtrace, path, *flags):
    (part,) = json.loads(ledtrace("timing", path, *flags, "--format", "json").stdout)["parts"]
    return part


def test_json_has_every_period_and_their_summary(ledtrace, capture):
    part = part_of(ledtrace, capture(2e-3, 1e-3, -128e-6, 1.5e-3), *CHIP)
    slacks = [period["slack"] for period in part["periods"][-4:]]
    assert slacks == pytest.approx([2e-3, 1e-3, -128e-6, 1.5e-3], abs=1e-8)
    summary = part["summary"]
    assert summary["slack"]["worst_at"] == part["periods"][-2]["time"]
    assert summary["slack"]["median"] == pytest.approx(1.5e-3, abs=1e-7)  # with the start-up's
    assert summary["length"]["median"] == pytest.approx(PERIOD, abs=1e-7)
    (setup,) = (row for row in part["limits"] if row["rule"] == "vsync-setup")
    assert (setup["worst"], setup["margin"]) == pytest.approx((-128e-6, -138e-6), abs=1e-8)
    assert (setup["min"], setup["max"], setup["result"]) == (10e-6, None, "broken")


def test_csv_and_python_agree_with_json(ledtrace, capture):
    path = capture(2e-3, -50e-6)
    periods = part_of(ledtrace, path, *CHIP)["periods"]
    rows = csv.DictReader(ledtrace("timing", path, *CHIP, "--format", "csv").stdout.splitlines())
    slacks = [period["slack"] for period in periods]
    assert [float(row["slack"]) if row["slack"] else None for row in rows] == slacks
    assert [p.slack for p in api.analyse(path, chip="bd94130").periods()] == pytest.approx(slacks)


def test_the_text_does_not_grow_with_the_capture(ledtrace, capture):
    short, long = (ledtrace("timing", capture(*[1e-3, 2e-3] * n), *CHIP).stdout for n in (2, 15))
    assert len(short.splitlines()) == len(long.splitlines()) <= 40
    assert "█" in long


def test_a_chip_without_vsync_gets_the_limits_alone(ledtrace):
    path = CAPTURES / "lc75760-healthy.sr"
    part = part_of(ledtrace, path)
    assert part["periods"] == []
    assert any(row["result"] == "met" for row in part["limits"])
    assert "lack" not in ledtrace("timing", path).stdout


def test_a_missing_vsync_is_said(ledtrace, capture):
    text = ledtrace("timing", capture(1e-3), *CHIP, "--pin", "vsync=none").stdout
    assert "The slack is unknown, since VSYNC is not in the capture." in text


def test_the_clock_is_measured_though_its_limit_is_too_fine(ledtrace, capture):
    part = part_of(ledtrace, capture(1e-3), *CHIP, "--sample-rate", "25MHz")
    (clock,) = (row for row in part["limits"] if row["rule"] == "clock-frequency")
    assert (clock["worst"], clock["result"]) == (pytest.approx(5e6), "not-checked")


def test_one_short_cycle_and_a_stop_of_vsync_are_worst_values(ledtrace, tmp_path):
    panel = lit()
    panel.timing.frequency = 25e6
    panel.send(b"\x40", bits=3)
    panel.wait(0.1)
    write_vcd(panel, tmp_path / "a.vcd")
    rows = {row["rule"]: row for row in part_of(ledtrace, tmp_path / "a.vcd", *CHIP)["limits"]}
    assert rows["clock-frequency"]["worst"] == pytest.approx(25e6)
    assert rows["vsync-frequency"]["worst"] == pytest.approx(10, rel=0.01)
    assert rows["vsync-frequency"]["result"] == "broken"


def test_min_slack_fails_a_check_and_can_be_required(ledtrace, capture):
    path = capture(2e-3, 250e-6)
    assert (
        "low-slack" in ledtrace("check", path, *CHIP, "--set", "min_slack=300us", status=1).stdout
    )
    ledtrace("check", path, *CHIP, "--set", "min_slack=200us", "--require", "low-slack")
    unset = ledtrace("check", path, *CHIP, "--require", "low-slack", status=1)
    assert "min_slack is not set" in unset.stdout


@pytest.mark.parametrize(
    ("slacks", "differs"),
    [([15e-6] * 3, True), ([1.6e-3, 1e-3], True), ([1.6e-3, 1.3e-3], False), ([2.5e-3], False)],
)
def test_diff_reports_slack_that_has_shrunk(capture, slacks, differs):
    found = api.diff(capture(1.6e-3, 1.7e-3), capture(*slacks), chip="bd94130").differences
    expected = [("timing", pytest.approx(1.6e-3), pytest.approx(min(slacks), abs=1e-8))]
    assert [(each.kind, each.a, each.b) for each in found] == (expected if differs else [])


def test_decode_gives_one_account_of_an_overrun(ledtrace, capture):
    text = ledtrace("decode", capture(-75.2e-6, 1e-3), *CHIP).stdout
    assert "24 registers of Type 4 miss it" in text
    assert "takes effect a period late" in text
    assert "384 registers written, 24 of them late, -75.2 µs of slack" in text
