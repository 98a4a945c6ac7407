"""Runs the bench on Icarus, and checks its dump with ledtrace."""

import subprocess
import sys
from pathlib import Path

import ledtrace

HERE = Path(__file__).parent


def simulate(folder, *plusargs):
    subprocess.run([sys.executable, HERE / "bench.py", *plusargs], cwd=folder, check=True)
    return ledtrace.analyse(folder / "sim_build" / "backlight.vcd", config=HERE / "board.toml")


def test_the_duties_arrive_and_break_no_rule(tmp_path):
    analysis = simulate(tmp_path)
    writes = [event for event in analysis.events() if isinstance(event, ledtrace.Access)]
    assert [(write.register, write.value) for write in writes] == [
        ("DTYCNT101", 0x100),
        ("DTYCNT101", 0x200),
        ("DTYCNT101", 0x300),
    ]
    assert (analysis.findings, analysis.unmet) == ([], [])


def test_a_write_just_before_vsync_is_caught(tmp_path):
    (finding,) = simulate(tmp_path, "+before_vsync_us=4").findings
    assert (finding.rule, finding.category, finding.count) == ("vsync-setup", "update-timing", 3)
