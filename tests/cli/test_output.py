"""Files appear whole or not at all, and a path that cannot be used is refused before the work."""

import errno
import os
import subprocess
import sys
import tomllib
from dataclasses import replace

import click
import pytest
from ledtrace_cli import output

from ledtrace.board.detect.prepare import prepare
from ledtrace.board.settings import Settings
from ledtrace.files import whole_file
from ledtrace.reports.board_file import board_file
from tests.harness import CAPTURES
from tests.platforms import not_on_windows

GOOD = CAPTURES / "bd94130-healthy.sr"


def test_a_failed_write_leaves_no_file(tmp_path):
    def fill_the_disk():
        with whole_file(tmp_path / "board.toml", replace=False) as file:
            file.write(b"[parts.left]\n")
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        fill_the_disk()
    assert not list(tmp_path.iterdir())


def test_a_new_file_does_not_replace_one_that_appeared_meanwhile(tmp_path):
    path = tmp_path / "board.toml"
    with pytest.raises(FileExistsError), whole_file(path, replace=False):
        path.write_text("theirs")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["theirs"]


def test_a_read_only_file_is_kept(ledtrace, tmp_path):
    (path := tmp_path / "golden.txt").write_text("old")
    path.chmod(0o444)
    assert "golden.txt is read-only" in ledtrace("info", GOOD, "-o", path, status=2).stderr
    assert path.read_text() == "old"


def test_a_name_that_is_too_long_is_not_called_a_bug(ledtrace, tmp_path):
    said = ledtrace("info", GOOD, "-o", tmp_path / ("n" * 300), status=2).stderr
    assert "cannot be written" in said


@not_on_windows("Windows lets few accounts make symbolic links")
@pytest.mark.parametrize("target", ["link", "absent/file"])
def test_a_link_that_leads_nowhere_is_not_called_a_bug(ledtrace, tmp_path, target):
    (link := tmp_path / "link").symlink_to(target)
    assert "cannot be written" in ledtrace("info", GOOD, "-o", link, status=2).stderr


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows keeps an open file in place")
def test_a_file_that_is_held_open_is_refused_before_the_work(ledtrace, tmp_path):
    (path := tmp_path / "results.csv").write_text("old")
    with path.open():
        said = ledtrace("check", tmp_path / "absent.vcd", "-o", path, status=2).stderr
    assert "has it open, close it there" in said
    assert "absent.vcd" not in said
    assert path.read_text() == "old"


def test_redirected_results_and_notes_are_both_utf_8(tmp_path):
    (path := tmp_path / "5µs.sr").write_bytes(GOOD.read_bytes())
    done = subprocess.run(
        (sys.executable, "-m", "ledtrace_cli", "check", path),
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert "5µs.sr".encode() in done.stdout
    assert "5µs.sr".encode() in done.stderr


def test_a_log_and_a_clip_folder_with_one_path_are_refused(ledtrace, tmp_path):
    result = ledtrace("watch", GOOD, "-o", tmp_path / "x", "--save", tmp_path / "x", status=2)
    assert "both -o and --save" in result.stderr


def test_control_characters_in_names_make_valid_toml():
    board = prepare(str(CAPTURES / "bd94130-healthy.sr"), Settings())
    (part,) = board.parts
    names = ['a\x7f"b', "c\x1b[31m\n"]
    parts = [replace(part, name=name, pins={**part.pins, "scsb": name}) for name in names]
    saved = tomllib.loads("\n".join(board_file(replace(board, parts=parts))))
    assert {name: part["pins"]["scsb"] for name, part in saved["parts"].items()} == {
        name: name for name in names
    }


def test_windows_way_of_reporting_a_closed_pipe_is_noticed(monkeypatch):
    def closed(*_, **__):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(click, "echo", closed)
    monkeypatch.setattr(output, "_discard_standard_output", lambda: None)
    with click.Context(click.Command("watch")):
        destination = output.Output(None)
    destination.write(["a finding"])
    assert destination.reader_left


@not_on_windows("Windows has no limit on a file's size")
def test_a_board_file_that_does_not_fit_is_not_left_cut_short(tmp_path):
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (200, 200))"
    script = f"{limit}; import ledtrace_cli; ledtrace_cli.main()"
    command = sys.executable, "-B", "-c", script, "check", GOOD, "--save-config", "board.toml"
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "board.toml cannot be written" in done.stderr


@not_on_windows("Windows has no limit on a file's size")
def test_a_temporary_file_that_does_not_fit_is_not_blamed_on_the_capture(tmp_path):
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (200, 200))"
    done = subprocess.run(
        (
            sys.executable,
            "-B",
            "-c",
            f"{limit}; import ledtrace_cli; ledtrace_cli.main()",
            "info",
            "-",
        ),
        env=os.environ | {"TMPDIR": str(tmp_path)},
        input=GOOD.read_bytes(),
        capture_output=True,
    )
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert b"set TMPDIR to a folder that has room" in done.stderr
