"""The decoders in the real sigrok-cli."""

import re
import shlex
from collections import Counter
from itertools import pairwise

import pytest

from captures.generate.bd94130 import Panel
from captures.generate.files import write_sr
from ledtrace.board.catalogue import CHIP_NAMES, load_chip
from ledtrace.sigrok.host import protocol
from ledtrace.sigrok.install import decoder_id
from tests.harness import CAPTURES
from tests.sigrok.hosts import EXAMPLES, LEDTRACE

BUS = ("scsb", "sclk", "sdi")
SEVERITIES = {"Errors": "error", "Warnings": "warning", "Notes": "info"}
ACCESS = re.compile(r"(?:Device (\d+): )?(Read|Write) (?:\S+ \()?(0x\w+)\)? = (0x\w+|\?)")
GREET = f"""echo '{protocol.REPLY_MARK.decode()}{{"closing": [], "lag": 0}}'"""


@pytest.fixture
def one_write(tmp_path):
    """A capture that ends on the very sample at which select is released."""
    panel = Panel(devices=1)
    panel.timing.select_idle = 0
    panel.power_up()
    panel.write(1, "GDLY", 5)
    write_sr(panel, tmp_path / "write.sr", 50e6)
    return tmp_path / "write.sr"


def texts(shown, row):
    return [annotation.text for annotation in shown if annotation.row == row]


def test_listing_the_decoders_logs_nothing(desk):
    listed = desk.sigrok_cli("-L").split()
    assert {*map(decoder_id, CHIP_NAMES), "spi", "max7219"} <= set(listed)


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_it_shows_what_the_command_line_shows(desk, example):
    capture = CAPTURES / f"{example.name}.sr"
    shown = desk.decode(capture, example.chip, example.draw().pins, **example.options)
    assert_agreement(
        shown, desk.decode_with_cli(capture, example.chip, **example.options), example.chip
    )
    assert not desk.engine_runs()


def assert_agreement(shown, events, chip):
    chained = any(option.key == "devices" for option in load_chip(chip).options)
    accesses = [
        (a.start, a.end, int(m[1] or 0), m[2].lower(), int(m[3], 16), m[4] != "?" and int(m[4], 16))
        for a in shown
        if a.row == "Accesses" and (m := ACCESS.match(a.text))
    ]
    assert Counter(accesses) == Counter(
        (
            round(e["time"] * 1e9),
            round(e["end"] * 1e9),
            (chained and e["device"]) or 0,
            e["op"],
            e["address"],
            e["value"] is not None and e["value"],
        )
        for e in events
        if e["type"] == "access"
    )
    findings = [
        (SEVERITIES[a.row], text)
        for a in shown
        if a.row in SEVERITIES
        for text in a.text.split(" | ")
        if not text.startswith(("Not checked:", "Later:"))
    ]
    revised = [a.text for a in shown if a.text.startswith("Later:")]
    expected = [e for e in events if e["type"] == "finding"]
    assert len(findings) == len(expected)
    for e in expected:
        assert any(
            severity == e["severity"]
            and text.startswith(e["rule"])
            and e["message"] in " ".join((text, *revised))
            for severity, text in findings
        )
    for before, after in pairwise(sorted(shown)):
        assert before.row != after.row or before.end <= after.start


def test_optional_pins_may_stay_unassigned_and_the_last_sample_counts(desk, one_write):
    assert texts(desk.decode(one_write, "bd94130", BUS), "Accesses") == [
        "Device 1: Write GDLY (0x00C) = 0x0005; takes effect at the next VSYNC (Type 2)"
    ]


def test_an_installed_decoder_needs_no_ledtrace_on_path(desk, one_write):
    del desk.environment["SIGROKDECODE_DIR"]
    desk.command.unlink()
    desk.ledtrace("install-decoders")
    assert set(CHIP_NAMES) <= set(desk.sigrok_cli("-L").split())
    assert len(texts(desk.decode(one_write, "bd94130", BUS), "Accesses")) == 1


def test_the_engine_does_not_get_the_hosts_python_path(desk, one_write):
    (desk.home / "numpy.py").write_text("raise ImportError('this is the host\\'s')")
    desk.environment["PYTHONPATH"] = str(desk.home)
    assert len(texts(desk.decode(one_write, "bd94130", BUS), "Accesses")) == 1


def test_an_engine_may_print_other_things(desk, one_write):
    desk.provide(f'echo hello; printf careful >&2; exec {LEDTRACE} "$@"')
    assert len(texts(desk.decode(one_write, "bd94130", BUS), "Accesses")) == 1


def test_a_missing_engine_is_an_annotation(desk, one_write):
    desk.command.unlink()
    (problem,) = desk.decode(one_write, "bd94130", BUS)
    assert problem.text.startswith("ledtrace is not found. Install it. Run 'ledtrace install-")
    assert (problem.row, problem.start) == ("Errors", 0)
    assert problem.end > 140_000  # nearly all of the capture, so that there is room for the text


def test_an_engine_that_cannot_start_is_an_annotation(desk, one_write):
    desk.command.write_text("#!/no/such/python\n")
    (problem,) = desk.decode(one_write, "bd94130", BUS)
    assert problem.text.startswith("ledtrace cannot be started")


@pytest.mark.parametrize(
    "before", ["true", f"read line; exec <&-; {GREET}"], ids=["at the start", "with SIGPIPE"]
)
def test_a_crashed_engine_is_an_annotation_and_the_host_lives(desk, before):
    desk.provide(f"{before}; echo 'MemoryError' >&2; exit 1")
    problem, *_ = desk.decode(CAPTURES / "bd94130-healthy.sr", "bd94130", BUS)
    assert problem.text.startswith("ledtrace has stopped (MemoryError). Check that")


def test_an_engine_of_another_version_is_an_annotation(desk, one_write):
    renumber = shlex.quote(f's/"protocol": {protocol.VERSION}/"protocol": 0/')
    desk.provide(f'head -n 1 | sed {renumber} | {LEDTRACE} "$@"')
    (problem,) = desk.decode(one_write, "bd94130", BUS)
    assert "another version of ledtrace. Run 'ledtrace install-decoders'" in problem.text


def test_a_bad_option_is_an_annotation(desk, one_write):
    (problem,) = desk.decode(one_write, "bd94130", BUS, devices="many")
    assert problem.text == (
        "Option devices: 'many' is neither auto nor a number from 1 to 20. "
        "Correct it in the decoder's settings."
    )
    assert not desk.engine_runs()


def test_a_missing_sample_rate_is_an_annotation(desk):
    (desk.home / "raw.bin").write_bytes(bytes(1000))
    output = desk.sigrok_cli("-i", desk.home / "raw.bin", "-I", "binary", "-P", "bd94130")
    (line,) = output.splitlines()
    assert "The capture has no sample rate" in line
