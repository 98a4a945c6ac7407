"""Dumps of a Verilog testbench, run with Icarus."""

import shutil
import subprocess
from pathlib import Path

import pytest

from ledtrace import LedtraceError, analyse
from tests.board.test_parts import outcome
from tests.sigrok.hosts import require


@pytest.fixture
def simulate(tmp_path):
    def run(*defines):
        source = shutil.copy(Path(__file__).with_name("backlight_tb.v"), tmp_path)
        subprocess.run(
            [require("iverilog"), *defines, "-o", "tb", source], cwd=tmp_path, check=True
        )
        subprocess.run([require("vvp"), "tb"], cwd=tmp_path, check=True, capture_output=True)
        return tmp_path / "backlight.vcd"

    return run


def test_a_testbench_with_two_masters(simulate):
    dump = simulate()
    assert outcome(dump) == (["u_left.cs_n", "u_right.cs_n"], [("u_right.cs_n", "write-read-only")])
    assert analyse(dump).parts[1].pins["sclk"] == "tb.u_right.sclk"
    assert outcome(dump, pins={"scsb": "u_left.cs_n"}) == (["cs_n"], [])
    assert outcome(dump, pins={"sdi": "u_left.mosi"})[1] == []
    values = [e.value for e in analyse(dump, part="u_left.cs_n").events() if hasattr(e, "value")]
    assert values == [0x100, 0x101, 0x102, 0x103]


def test_a_dump_of_the_top_level_has_only_vectors(simulate):
    found = outcome(simulate("-DTOP_ONLY"))
    assert found == (["led_cs_n[0]", "led_cs_n[1]"], [("led_cs_n[1]", "write-read-only")])


@pytest.mark.parametrize("keywords", [{}, {"chip": "bd94130"}, {"pins": {"scsb": "u_right.cs_n"}}])
def test_a_dump_that_counts_cycles(simulate, keywords):
    dump = simulate("-DCYCLES")
    with pytest.raises(LedtraceError, match="counts cycles in place of time"):
        analyse(dump, **keywords)
    assert [rule for _, rule in outcome(dump, timescale="10ns", **keywords)[1]] == [
        "write-read-only"
    ]


def test_a_dump_of_nothing_but_a_wide_word(tmp_path):
    (dump := tmp_path / "word.vcd").write_text(
        "$timescale 1ns $end $var wire 128 ! word [127:0] $end $enddefinitions $end #0 b0 ! #9 b1 !"
    )
    with pytest.raises(LedtraceError, match="--pin ROLE=CHANNEL"):
        analyse(dump)
