import errno
import json
import subprocess
from pathlib import Path

import pytest

from captures.generate import board
from captures.generate.timeline import Timeline
from ledtrace.analysis import history
from ledtrace.readers.stream import feed
from ledtrace.reports import clip_folder
from tests.analysis.watch.streams import RATE, cluster, raw, raw_flags, records

BOARD = cluster(faults=3, gap=60e-3)
SAMPLES = raw(BOARD)


@pytest.fixture
def clips(ledtrace, tmp_path):
    def watch(*flags, stdin=SAMPLES):
        flags += raw_flags(BOARD) if stdin is SAMPLES else ()
        saving = "--format", "jsonl", "--save", tmp_path / "clips"
        return records(ledtrace("watch", *saving, *flags, stdin=stdin, status=1).stdout, "clip")

    return watch


def as_sigrok_reads(path):
    command = "sigrok-cli", "-i", path, "-O", "binary"
    return subprocess.run(command, capture_output=True, check=True).stdout


def record_of(clip):
    return json.loads(Path(clip["path"]).with_suffix(".json").read_text("utf-8"))


def findings_in(ledtrace, clip):
    result = ledtrace("check", clip["path"], "--format", "json", status=1)
    return json.loads(result.stdout)["captures"][0]["findings"]


def test_a_clip_holds_the_samples_around_its_finding(ledtrace, clips):
    for number, clip in enumerate(made := clips(), start=1):
        found = record_of(clip)["finding"]
        assert Path(clip["path"]).name == f"000{number}-latch-width.sr"
        assert (clip["time"], clip["end"]) == pytest.approx(
            (found["time"] - 0.05, found["end"] + 0.01)
        )
        first, last = round(clip["time"] * RATE), round(clip["end"] * RATE)
        assert as_sigrok_reads(clip["path"]) == SAMPLES[first:last]
        (again,) = findings_in(ledtrace, clip)
        assert (again["rule"], again["time"]) == ("latch-width", pytest.approx(0.05))
    assert len(made) == 3


@pytest.mark.parametrize("forgetful", [False, True])
def test_the_record_has_the_registers_of_that_moment(clips, monkeypatch, forgetful):
    if forgetful:
        monkeypatch.setattr(history, "EDGES_KEPT", 1)
        monkeypatch.setattr(feed, "BLOCK_BYTES", 20_000)
    written = []
    for clip in clips():
        registers = record_of(clip)["state"]["devices"][1]["registers"]
        written += [register["written"] for register in registers if register["name"] == "CA1"]
    assert written == [0x10, 0x11, 0x12]


def test_keep_limits_the_clips_and_a_second_watch_overwrites_none(clips, tmp_path):
    first = {clip["path"]: Path(clip["path"]).read_bytes() for clip in clips("--keep", 2)}
    clips("--keep", 1, "--before", "1ms")
    assert {path: Path(path).read_bytes() for path in first} == first
    assert sorted(path.name for path in (tmp_path / "clips").iterdir()) == [
        f"000{number}-latch-width.{ending}" for number in (1, 2, 3) for ending in ("json", "sr")
    ]


def test_stop_after_waits_for_the_clip(clips, monkeypatch):
    monkeypatch.setattr(feed, "BLOCK_BYTES", 20_000)
    (clip,) = clips("--stop-after", 1)
    assert clip["end"] - clip["time"] == pytest.approx(0.06, abs=1e-4)


@pytest.mark.parametrize("rate", [None, 24e6])
def test_a_clip_of_a_vcd(ledtrace, clips, saved, rate):
    (clip,) = clips(
        "--keep", 1, "--before", "1ms", "--after", "1ms", saved(BOARD, rate=rate), stdin=None
    )
    (again,) = findings_in(ledtrace, clip)
    assert again["message"] == record_of(clip)["finding"]["message"]
    samples = (clip["end"] - clip["time"]) * (rate or 1e9)
    assert len(as_sigrok_reads(clip["path"])) == pytest.approx(samples, abs=2)


def test_a_clip_of_several_parts_on_more_than_eight_channels(ledtrace, clips):
    display = board.display()
    display.adopt(Timeline({"spare1": 0, "spare2": 1}))
    samples = raw(display, board.RATE)
    (clip,) = clips(*raw_flags(display, board.RATE), stdin=samples)
    first, last = (2 * round(clip[key] * board.RATE) for key in ("time", "end"))
    assert as_sigrok_reads(clip["path"]) == samples[first:last]
    assert [(f["part"], f["rule"]) for f in findings_in(ledtrace, clip)] == [
        ("CS1", "write-read-only")
    ]
    parts = {device["part"] for device in record_of(clip)["state"]["devices"]}
    assert parts == {"CS0", "CS1", "SCL"}


def test_a_full_disk_costs_the_clip_and_not_the_watch(ledtrace, tmp_path, monkeypatch):
    def fill(file, *_):
        file.write(b"PK")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(clip_folder, "write_session", fill)
    result = ledtrace("watch", *raw_flags(BOARD), "--save", tmp_path, stdin=SAMPLES, status=1)
    assert result.stderr.count("is lost: No space left on device") == 3
    assert "3 times" in result.stdout
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_made_is_refused_at_once(ledtrace, tmp_path):
    (file := tmp_path / "file").touch()
    assert "cannot be written" in ledtrace("watch", "--save", file, status=2).stderr
