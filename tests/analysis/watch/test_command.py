"""`ledtrace watch` on pipes: what it prints, when, and how it ends."""

import os
import signal
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path

import pytest
from ledtrace_cli.live import LiveOutput

from ledtrace.analysis.watch.stream_loop import WatchStatus
from ledtrace.readers.stream import feed
from ledtrace.reports.watch import status_text
from tests.analysis.watch.streams import Running, cluster, raw, raw_flags, records
from tests.harness import CAPTURES, ROOT
from tests.platforms import posix

BOARD = cluster(faults=3)
SAMPLES, FLAGS = raw(BOARD), raw_flags(BOARD)


def test_repeats_are_counted_and_the_summary_is_that_of_check(ledtrace, saved):
    path = saved(BOARD, rate=10e6)
    live, summary = ledtrace("watch", path, status=1).stdout.split("\n\n", 1)
    assert summary == ledtrace("check", path, status=1).stdout
    assert "3 times" in summary
    (line,) = live.splitlines()
    assert "error    latch-width  LATCH pulse width is 100 ns" in line


def test_json_lines_end_with_the_summary(ledtrace):
    result = ledtrace("watch", *FLAGS, "--format", "jsonl", stdin=SAMPLES, status=1)
    found, summary = records(result.stdout)
    assert (found["type"], found["rule"], found["part"]) == ("finding", "latch-width", "LATCH")
    assert datetime.fromisoformat(found["wall_clock"]).timestamp() == pytest.approx(
        time.time(), abs=600
    )
    assert (summary["type"], summary["findings"][0]["count"]) == ("summary", 3)


@pytest.mark.parametrize(
    "flags", [("--fail-on", "never"), ("--ignore", "latch-width"), ("--for", "20ms")]
)
def test_it_exits_as_check_would(ledtrace, flags):
    assert "LC75760" in ledtrace("watch", *FLAGS, *flags, stdin=SAMPLES, status=0).stdout


def test_for_counts_the_streams_time(ledtrace):
    assert (
        "frames in 40 ms"
        in ledtrace("watch", *FLAGS, "--for", "40ms", stdin=SAMPLES, status=1).stdout
    )
    assert "3 times" in ledtrace("watch", *FLAGS, "--for", "8h", stdin=SAMPLES, status=1).stdout


def test_a_cause_follows_its_finding(ledtrace):
    board = cluster(faults=0)
    for number in range(1, 13):
        board.write(f"CA{number}", 0x40 + number)
    flags = *raw_flags(board), "--invert", "sin", "--chip", "lc75760"
    live = ledtrace("watch", *flags, stdin=raw(board), status=1).stdout.split("\n\n")[0]
    assert any("  cause  " in line and "SIN" in line for line in live.splitlines())


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has /dev/full")
def test_a_full_disk_moves_the_lines_to_standard_output(ledtrace):
    result = ledtrace("watch", *FLAGS, "-o", "/dev/full", stdin=SAMPLES, status=1)
    assert "No space left" in result.stderr
    assert result.stdout.count("latch-width") == 2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has /dev/full")
def test_a_full_standard_output_costs_neither_the_watch_nor_its_clips(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    command = sys.executable, "-m", "cli", "watch", *FLAGS, "--before=1ms", "--save", tmp_path
    with Path("/dev/full").open("wb") as full:
        done = subprocess.run(command, input=SAMPLES, stdout=full, stderr=subprocess.PIPE, cwd=ROOT)
    assert done.returncode == 2
    assert b"3 times" in done.stderr
    assert done.stderr.endswith(b"Standard output cannot be written: No space left on device.\n")
    assert len(list(tmp_path.glob("*.sr"))) == 3


@pytest.mark.parametrize(
    "flags", [("--driver", "demo"), ("no-such-pipe",), FLAGS[2:], (*FLAGS, "--pin", "clk=nope")]
)
def test_a_watch_that_is_refused_leaves_its_output_as_it_was(ledtrace, tmp_path, flags):
    (old := tmp_path / "old").write_text("last night")
    for log in old, tmp_path / "new":
        ledtrace("watch", *flags, "--format", "jsonl", "-o", log, stdin=SAMPLES, status=2)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["last night"]


@posix
def test_the_output_may_be_a_named_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with Running(*FLAGS, "-o", pipe) as watch, pipe.open() as reader:
        watch.send(SAMPLES)
        watch.process.stdin.close()
        assert [record["type"] for record in records(reader.read())] == ["finding", "summary"]
        assert watch.status() == 1


def test_the_output_may_be_a_file(ledtrace, tmp_path):
    (tmp_path / "log").write_text("an earlier latch-width")
    ledtrace("watch", *FLAGS, "-o", tmp_path / "log", stdin=SAMPLES, status=1)
    assert (tmp_path / "log").read_text("utf-8").count("latch-width") == 2


@pytest.mark.parametrize("unit", [2, 3, 8])
def test_wide_samples_with_a_gap_in_the_names(ledtrace, unit):
    wide = bytearray(b"\xa5" * unit * len(SAMPLES))
    wide[1::unit] = SAMPLES
    flags = *FLAGS[:3], "," * 8 + FLAGS[3], "--unit-size", unit
    assert "3 times" in ledtrace("watch", *flags, stdin=bytes(wide), status=1).stdout


def test_sigroks_line_before_imported_samples_gives_the_rate(ledtrace):
    stream = b"META samplerate: 10000000\n" + SAMPLES
    with_line = ledtrace("watch", *FLAGS[2:], stdin=stream, status=1).stdout
    assert with_line[8:] == ledtrace("watch", *FLAGS, stdin=SAMPLES, status=1).stdout[8:]


@pytest.mark.parametrize(
    ("stream", "flags", "message"),
    [
        (b"", FLAGS, "Nothing came in"),
        (SAMPLES, (), "add --sample-rate and --channels"),
        (SAMPLES, FLAGS[2:], "Add --sample-rate"),
        (SAMPLES, (*FLAGS, "--pin", "clk=nope"), "There is no channel 'nope'"),
        (SAMPLES, (*FLAGS[:3], "a,b,c,d,e,f,g,h,i", "--unit-size", 1), "do not fit"),
        (SAMPLES, (*FLAGS, "--before", "1000s"), "not from 0 to 10 s"),
        (SAMPLES, (*FLAGS, "--for", "0s"), "no time to watch for"),
        (b"\xd9\xb6A0: -10.0000 V DC\n", FLAGS, "analog channels"),
        (b"libsigrok 0.5.2\nAcquisition with 3/8 channels\nD0:1000", FLAGS, "Add -O binary"),
        (b"; CSV generated by libsigrok 0.5.2\n", (), "Add -O binary"),
        (b"$timescale 1 ns $end\n", FLAGS, "Leave out --channels"),
        (b"$timescale 1 ns $end\n", (), "before $enddefinitions"),
        (b"", ("no-such-pipe",), "no such file"),
        (b"", (CAPTURES / "board.sr",), "Use `ledtrace check`"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused(ledtrace, stream, flags, message):
    result = ledtrace("watch", *flags, stdin=stream, status=2)
    assert message in result.stderr
    assert not result.stdout


def test_damage_in_mid_stream_keeps_what_was_found(saved):
    with Running() as watch:
        watch.send(saved(BOARD).read_bytes())
        assert watch.next("finding")["rule"] == "latch-width"
        watch.send(b"#5\n")
        summary = watch.next("summary")
        assert "time runs backwards" in summary["error"]
        assert summary["findings"][0]["count"] == 3
        assert watch.status() == 2


@posix
@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM"])
def test_a_finding_comes_while_the_input_is_quiet_and_a_signal_finishes_its_clip(tmp_path, ending):
    board = cluster(gap=1e-3)
    with Running(*raw_flags(board), "--save", tmp_path) as watch:
        watch.send(raw(board))
        assert watch.next("finding")["rule"] == "latch-width"
        assert not list(tmp_path.iterdir())
        watch.process.send_signal(getattr(signal, ending))
        assert watch.next("clip")["end"] == pytest.approx(board.now, abs=1e-6)
        assert watch.next("summary")["error"] is None
        assert watch.status() == 1


@posix
def test_a_named_pipe_with_stop_after(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    board = cluster()
    with Running(pipe, *raw_flags(board), "--stop-after", 1) as watch, pipe.open("wb") as writer:
        writer.write(raw(board))
        writer.flush()
        assert watch.status() == 1


@pytest.mark.parametrize(
    ("severity", "fail_on", "stops"),
    [
        ("error", "error", True),
        ("warning", "error", False),
        ("warning", "warning", True),
        ("warning", "never", True),
        ("info", "never", False),
    ],
)
def test_stop_after_counts_what_fails(ledtrace, tmp_path, monkeypatch, severity, fail_on, stops):
    monkeypatch.setattr(feed, "BLOCK_BYTES", 20_000)
    (config := tmp_path / "board.toml").write_text(f'[severity]\nlatch-width = "{severity}"')
    flags = *FLAGS, "--config", config, "--stop-after", 1, "--fail-on", fail_on
    result = ledtrace("watch", *flags, stdin=SAMPLES, status=int(severity == fail_on))
    assert ("Stopped after 1 finding" in result.stderr) == stops


@posix
def test_its_own_stop_is_no_damage(saved):
    with Running() as watch:
        watch.send(saved(BOARD).read_bytes() + b"#1")
        watch.next("finding")
        watch.process.terminate()
        assert watch.next("summary")["notes"] == []


@posix
def test_a_stop_says_what_it_had_no_time_for(ledtrace, monkeypatch):
    def interrupt(_, status):
        if status.findings and status.backlog:
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(feed, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(feed, "_DRAIN_SECONDS", -1)
    monkeypatch.setattr(LiveOutput, "show", interrupt)
    result = ledtrace("watch", *FLAGS, "--chip", "lc75760", stdin=SAMPLES * 10, status=1)
    assert "MiB, is not analysed." in result.stderr


def test_for_ends_a_quiet_stream_by_the_clock():
    board = cluster(faults=0)
    with Running(*raw_flags(board), "--for", "1s") as watch:
        watch.send(raw(board))
        assert watch.status() == 0


def test_the_status_line():
    assert (
        status_text(WatchStatus(3725.2, 1200, 1, 0.01))
        == "1:02:05 watched, 1,200 frames, 1 finding, keeping up"
    )
    assert status_text(WatchStatus(0, None, 0, 0.02, lag=4.2)) == (
        "0:00:00 watched, no chip yet, 0 findings, 4.2 s behind, buffer 2% full"
    )
    assert status_text(WatchStatus(1, 1, 0, 0, silence=3.2)).endswith("no input for 3 s")
