"""Bad input gets one message that says what to do, and exit status 2."""

import gc
import os
import subprocess
import sys
from types import SimpleNamespace

import click
import pytest
from ledtrace_cli import startup

from tests.chips.bd94130.boards import lit, powered, started
from tests.harness import CAPTURES
from tests.readers.test_oscilloscopes import tbs

GOOD = CAPTURES / "bd94130-healthy.sr"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check", "absent.vcd"], "absent.vcd: "),
        (["check", GOOD, "--chip", "bd9413"], "Did you mean bd94130?"),
        (["check", GOOD, "--set", "r_set=48k"], "Did you mean r_iset?"),
        (["check", GOOD, "--set", "r_iset=48"], "48 Ω is outside"),
        (["check", GOOD, "--set", "devices=99"], "from 1 to 20"),
        (["check", GOOD, "--set", "devices"], "needs a name, an equals sign and a value"),
        (["check", GOOD, "--chip", "bd94130", "--pin", "mosi=SDI"], "Did you mean sdi?"),
        (["check", GOOD, "--pin", "sdi=D9"], "The capture has SCSB, SCLK"),
        (["check", GOOD, "--pin", "sdi=SDI", "--pin", "sdo=SDI"], "given as both"),
        (["check", GOOD, "--ignore", "glich"], "Did you mean glitch?"),
        (["check", GOOD, "--sample-rate", "0"], "is not a sample rate"),
        (["state", GOOD, "--at", "1s"], "outside the capture, which runs from 0.000 ms"),
        (["state", GOOD, "--at", "soon"], "is not a time"),
        (["state", GOOD, "--device", "3"], "the capture shows 2 devices"),
        (["decode", GOOD, "--from", "1s"], "outside the capture"),
        (["decode", GOOD, "--from", "2ms", "--to", "1ms"], "--from is later than --to"),
        (["decode", GOOD, "--register", "GDLX"], "Did you mean GDLY?"),
        (["frames", GOOD, "--bus", "spi", "--set", "mode=4"], "is not one of 0, 1, 2, 3"),
        (["diff", GOOD, CAPTURES / "bd9271-healthy.sr"], "two captures of the same chip"),
        (["check", GOOD, "--chip", "bd94130", "--pin", "sclk=none"], "without SCLK"),
        (["chek", GOOD], "Did you mean check?"),
        (["info", GOOD, "-o", "absent/"], "a folder that exists"),
        (["info", GOOD, "-o", "absent/out.txt"], "a folder that exists"),
    ],
)
def test_message(ledtrace, arguments, message):
    result = ledtrace(*arguments, status=2)
    assert message in result.stderr
    assert not result.stdout


def test_a_missing_pin_lists_the_channels_and_the_flag(ledtrace, saved):
    path = saved(lit(without=("hsync", "sdi")))
    message = ledtrace("check", path, "--chip", "bd94130", status=2).stderr
    assert "board.SCSB, board.SCLK" in message
    assert "Add --pin sdi=CHANNEL." in message


def test_a_file_cut_short_is_decoded_as_far_as_it_goes(ledtrace, saved):
    path = saved(lit())
    path.write_bytes(path.read_bytes()[:-3])
    result = ledtrace("decode", path)
    assert "DTYCNT101" in result.stdout
    assert "cut short" in result.stderr


def test_a_capture_with_no_traffic_is_not_passed_in_silence(ledtrace, saved):
    assert "No frame goes to the BD94130" in ledtrace("check", saved(powered())).stderr


def test_the_output_never_replaces_an_input(ledtrace, saved, tmp_path):
    path = saved(lit())
    content = path.read_bytes()
    for arguments in [path, "-o", path], [tmp_path, "-o", tmp_path / "." / path.name]:
        assert "is an input" in ledtrace("check", *arguments, status=2).stderr
    assert path.read_bytes() == content


def test_a_failed_command_leaves_the_old_output(ledtrace, tmp_path):
    output = tmp_path / "out.txt"
    output.write_text("old")
    ledtrace("decode", GOOD, "--from", "1s", "-o", output, status=2)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.txt", "old")]
    ledtrace("info", GOOD, "-o", output)
    assert "SCLK" in output.read_text(encoding="utf-8")


def _process(*arguments):
    command = [sys.executable, "-m", "ledtrace_cli", *map(str, arguments), "--chip", "bd94130"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, **pipes)


def test_a_closed_pipe_ends_the_command_quietly():
    with _process("decode", GOOD, "--format", "jsonl") as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_standard_input(saved):
    with _process("check", "-") as process:
        output, _ = process.communicate(saved(started()).read_bytes())
    assert output.startswith(b"-: BD94130, 2 devices, 1 frame")


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--help"], 0),
        (["--version"], 0),
        (["check", "--help"], 0),
        (["diff", GOOD, GOOD], 0),
        (["check", CAPTURES / "bd94130-field-return.sr"], 1),
        (["check", "absent.vcd"], 2),
        (["check", "--no-such-flag"], 2),
    ],
)
def test_the_exit_status_does_not_depend_on_anybody_reading(arguments, status):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        command = [sys.executable, "-m", "ledtrace_cli", *map(str, arguments)]
        assert subprocess.run(command, stdout=pipe, stderr=pipe).returncode == status


def test_windows_takes_brackets_in_a_name_as_they_are(tmp_path, monkeypatch, capsys):
    for name in "unit[1].sr", "unit1.sr":
        (tmp_path / name).write_bytes(GOOD.read_bytes())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["ledtrace", "info", "unit[1].sr"])
    for setting in "set_threshold", "freeze":
        monkeypatch.setattr(gc, setting, lambda *_: None)
    with pytest.raises(SystemExit):
        startup.main()
    assert capsys.readouterr().out.startswith("unit[1].sr")


def test_the_output_never_replaces_a_file_of_a_folder_that_is_one_capture(ledtrace, tmp_path):
    (channel := tmp_path / "F0000CH1.CSV").write_text(tbs(0))
    assert "is an input" in ledtrace("info", tmp_path, "-o", channel, status=2).stderr


def test_two_outputs_with_one_path_are_refused(ledtrace, tmp_path):
    flags = "-o", tmp_path / "out", "--save-config", tmp_path / "out"
    said = ledtrace("check", CAPTURES / "bd6088-healthy.sr", *flags, status=2).stderr
    assert "both -o and --save-config" in said
    assert not list(tmp_path.iterdir())


def test_sigrok_cli_is_found_where_its_windows_installer_puts_it(ledtrace, tmp_path, monkeypatch):
    for name in "PATH", "PROGRAMFILES", "PROGRAMFILES(X86)":
        monkeypatch.setenv(name, str(tmp_path))
    watch = "watch", "--driver", "demo", "--sample-rate", "1MHz"
    assert "add its folder to PATH" in ledtrace(*watch, status=2).stderr

    (folder := tmp_path / "sigrok" / "sigrok-cli").mkdir(parents=True)
    (folder / ("sigrok-cli.exe" if sys.platform == "win32" else "sigrok-cli")).touch(0o755)
    assert "sigrok-cli cannot be started" in ledtrace(*watch, status=2).stderr  # it is empty
