"""What each command prints for a small capture."""

import csv
import json
import re
from textwrap import dedent

import pytest

from captures.generate import bd6088, lc75760
from tests.chips.bd94130.boards import DTY, lit, powered, started
from tests.harness import CAPTURES

CHIP = "--chip", "bd94130"


@pytest.fixture
def capture(saved, tmp_path, monkeypatch):
    """EN rises at 0.05 ms, and frames start at 0.15 ms. There is a VSYNC at 0.2168 ms."""
    panel = powered()
    panel.write(2, "ERRMASK", 1)
    panel.write(2, "ERRMASK", 1)
    panel.now = 0.1968e-3
    panel.vsync()
    panel.write(1, DTY, 2048)
    panel.now = 1e-3
    monkeypatch.chdir(tmp_path)
    return saved(panel, "unit.vcd").name


def test_an_effect_that_the_cause_tells_is_not_repeated(ledtrace):
    printed = ledtrace("check", CAPTURES / "max7219-field-return.sr", status=1).stdout
    assert " ".join(printed.split()).count("The farthest devices get no data") == 1


def test_check(ledtrace, capture):
    assert ledtrace("check", capture, *CHIP).stdout == dedent("""\
        unit.vcd: BD94130, 2 devices, 3 frames in 1 ms

           0.157 ms  warning  value-out-of-range  Device 2: ERRMASK is set to 1; the chip uses 3, the minimum.
                                                  2 times, until 0.177 ms.
                                                  The chip may not do what the value says.

        Not checked:
          hsync-count, hsync-duty, hsync-frequency: HSYNC is not in the capture.

        1 warning.
        """)  # noqa: E501


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ([], 0),
        (["--fail-on", "warning"], 1),
        (["--fail-on", "warning", "--ignore", "value-out-of-range"], 0),
    ],
)
def test_exit_status(ledtrace, capture, flags, status):
    assert ledtrace("check", capture, *flags, status=status).stdout


def test_check_json(ledtrace, capture):
    document = json.loads(ledtrace("check", capture, "--format", "json").stdout)
    (result,) = document["captures"]
    assert (document["schema"], result["chip"], result["devices"]) == (1, "bd94130", 2)
    expected = {"rule": "value-out-of-range", "count": 2, "device": 2, "register": "ERRMASK"}
    assert expected.items() <= result["findings"][0].items()
    unchecked = {"rule": "hsync-duty", "reason": "HSYNC is not in the capture", "part": "SCSB"}
    assert unchecked in result["unchecked"]


def test_decode_says_when_a_write_takes_effect(ledtrace, capture):
    assert ledtrace("decode", capture, "--from", "0.2ms").stdout.splitlines() == [
        "   0.217 ms  VSYNC    2 registers written, 36 µs of slack",
        "   0.244 ms  write    #1   DTYCNT101   0x0800  50.0 %  "
        "→ at its PWM start after the next VSYNC (Type 4)",
    ]


def test_a_refresh_is_a_line_a_device_unless_registers_are_asked_for(ledtrace, saved):
    panel = started(devices=4)
    panel.refresh(0)
    path = saved(panel)
    assert ledtrace("decode", path).stdout.count("DTYCNT") == 2 * 4
    picked = ledtrace("decode", path, "--register", "dtycnt8*", "--device", "3").stdout
    assert [line.split()[4] for line in picked.splitlines()] == [
        f"DTYCNT8{n:02}" for n in range(1, 25)
    ]


def test_decode_jsonl_and_csv(ledtrace, capture):
    window = "--from", "0.23ms", "--to", "0.3ms"
    access = json.loads(ledtrace("decode", capture, *window, "--format", "jsonl").stdout)
    expected = {"type": "access", "device": 1, "op": "write", "address": 16, "value": 2048}
    assert (expected | {"fields": {"DTY101": 2048}}).items() <= access.items()
    lines = ledtrace("decode", capture, *window, "--format", "csv").stdout.splitlines()
    (row,) = csv.DictReader(lines)
    assert (row["register"], row["value"], row["fields"]) == (DTY, "2048", "DTY101=2048")


def test_state_marks_pending_and_unknown_duties(ledtrace, saved):
    panel = lit()
    panel.write(1, "DTYCNT102", 1024)
    rows = ledtrace("state", saved(panel), "--device", "1").stdout.splitlines()
    assert next(row for row in rows if "PGATE1" in row).split()[1:4] == ["50", "0*", "0"]
    unknown = ledtrace("state", saved(panel), "--device", "1", "--pin", "en=none").stdout
    assert "PGATE1 50~ 25≈  ? " in unknown


def test_a_dot_matrix_names_its_columns(ledtrace):
    lines = ledtrace("state", CAPTURES / "max7219-healthy.sr").stdout.splitlines()
    assert any(line.startswith("  Columns DP A B C D E F G ") for line in lines)


def test_state_json(ledtrace, capture):
    state = json.loads(ledtrace("state", capture, "--at", "0.2ms", "--format", "json").stdout)
    assert (state["time"], state["chip"]) == (0.0002, "bd94130")
    pending = {"address": 3, "name": "ERRMASK", "written": 1, "effective": 0x29}
    assert pending | {"update_type": 2} in state["devices"][1]["registers"]


def test_info(ledtrace, saved):
    path = saved(lit(), rate=24e6)
    assert "41.67 ns (24 MHz)" in ledtrace("info", path).stdout
    channels = json.loads(ledtrace("info", path, "--format", "json").stdout)["channels"]
    assert {"name": "board.SCLK", "edges": 2 * 2 * 64} in channels


@pytest.mark.parametrize(
    ("draw", "bus", "shown", "record"),
    [
        (lit, "spi", "mosi C0 00 00 02 00 02 00 00", {"bits": 64, "miso": "00000000c0000002"}),
        (lc75760.healthy, "latch", "data 3B 00 3B 00", {"bits": 32, "data": "3b003b00"}),
        (bd6088.field_return, "i2c", "0x76 write NACK", {"address": 0x76, "acks": [False]}),
    ],
)
def test_frames(ledtrace, saved, draw, bus, shown, record):
    path = saved(draw())
    assert shown in ledtrace("frames", path, "--bus", bus).stdout
    lines = ledtrace("frames", path, "--bus", bus, "--format", "jsonl").stdout.splitlines()
    assert any(record.items() <= json.loads(line).items() for line in lines)


def test_diagnose_and_diff(ledtrace, saved):
    good, returned = lit(), lit()
    returned.read(2, "ERLOP1L", 4)
    good, returned = saved(good), saved(returned)
    assert "No conclusions" in ledtrace("diagnose", good).stdout
    (found,) = json.loads(ledtrace("diagnose", returned, "--format", "json").stdout)["conclusions"]
    assert (found["kind"], found["device"], found["led"]) == ("led-open", 2, "LEDCH3/PGATE1")
    assert "\nNo differences, but " in ledtrace("diff", good, good).stdout
    differences = ledtrace("diff", good, returned, "--format", "json", status=1).stdout
    assert [entry["b"] for entry in json.loads(differences)["differences"]] == ["chip-fault"]


def test_the_type_is_named_where_the_chip_has_types(ledtrace, capture, saved):
    """The datasheet gives the duties Type 4, and the LC75760's has no Types."""
    window = "--from", "0.23ms", "--format"
    assert json.loads(ledtrace("decode", capture, *window, "jsonl").stdout)["update_type"] == 4
    heading, row = ledtrace("decode", capture, *window, "csv").stdout.splitlines()
    assert (heading.split(",")[-2:], row.split(",")[-1]) == (["category", "update_type"], "4")
    assert re.search(r"DTYCNT101 to DTYCNT824 +Type 4", ledtrace("state", capture).stdout)
    assert all(
        f"(Type {n})" in " ".join(ledtrace("chips", "bd94130").stdout.split()) for n in "1234"
    )
    other = saved(lc75760.healthy())
    assert "Type" not in ledtrace("state", other).stdout + ledtrace("decode", other).stdout


def test_findings_have_their_category(ledtrace, capture):
    (result,) = json.loads(ledtrace("check", capture, "--format", "json").stdout)["captures"]
    assert result["findings"][0]["category"] == "access"
    assert ledtrace("check", capture, "--format", "csv").stdout.endswith(",SCSB,access,\n")


def test_rules_are_listed_by_category(ledtrace):
    sections = {text.partition(":")[0]: text for text in ledtrace("rules").stdout.split("\n\n")}
    assert list(sections)[:3] == ["access", "update-timing", "bus-timing"]
    assert "  vsync-setup " in sections["update-timing"]
    assert ledtrace("rules", "update-timing").stdout.strip() == sections["update-timing"]


def test_rules_and_chips(ledtrace):
    assert "vsync-setup" in ledtrace("rules").stdout
    assert "SCSB setup must be at least 100 ns" in ledtrace("rules", "select-setup").stdout
    assert {"bd94130", "lc75760"} <= set(ledtrace("chips").stdout.split())
    assert "Assumed" in ledtrace("chips", "BD9271").stdout
