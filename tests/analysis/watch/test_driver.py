"""`--driver`, with sigrok's demo device, and a stand-in for the ways that real ones fail."""

import os
import signal
import sys
import zipfile
from pathlib import Path

import pytest
from ledtrace_cli.live import LiveOutput

from ledtrace.analysis.watch import stream_loop
from ledtrace.errors import SettingError
from ledtrace.readers.reader import Overrides
from ledtrace.readers.stream.analyser import choose_channels
from ledtrace.readers.stream.analyser_info import AnalyserInfo
from ledtrace.readers.stream.formats import open_stream
from ledtrace.readers.stream.samples import SampleFormat
from tests.analysis.watch.streams import Running, cluster, raw, raw_flags, records
from tests.readers.files import changes

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in is a shell script")
DEMO = "--sample-rate", "1MHz", "--for", "3ms", "--chip", "lc75760", "--fail-on", "never"
IDLING = "while :; do tail -c 1000 samples; sleep 0.02; done"


@pytest.fixture
def analyser(tmp_path, monkeypatch):
    """Puts a sigrok-cli on PATH that sends a board's samples, and then does `ending`."""

    def install(board, ending):
        (tmp_path / "samples").write_bytes(raw(board))
        (script := tmp_path / "sigrok-cli").write_text(
            f"""#!/bin/sh
            case "$*" in *--scan*|*--show*)
                echo "fx2lafw - Logic with 8 channels: D0 D1 D2 D3 D4 D5 D6 D7"; exit
            esac
            cd "{tmp_path}"; echo $$ > pid; cat samples; {ending}"""
        )
        script.chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
        return "--driver", "fx2lafw", *raw_flags(board)

    return install


@pytest.mark.parametrize(
    ("driver", "channels"),
    [
        ("demo", "CLK,SIN,LATCH"),
        ("demo:logic_channels=16", "CLK,SIN,LATCH"),
        ("demo:logic_channels=24", "D0=CLK,D1=SIN,D2=LATCH,D17"),
    ],
)
def test_the_demo_device(ledtrace, tmp_path, driver, channels):
    flags = "--driver", driver, "--channels", channels, "--save", tmp_path, "--format", "jsonl"
    lines = records(ledtrace("watch", *flags, *DEMO).stdout)
    assert lines[-1]["parts"][0]["pins"] == {"clk": "CLK", "sin": "SIN", "latch": "LATCH"}
    # The demo's pattern repeats every 64 samples, which a wrong unit size would not keep.
    clip = next(line for line in lines if line["type"] == "clip")
    with zipfile.ZipFile(clip["path"]) as archive:
        samples = archive.read("logic-1-1")
    assert samples[64:] == samples[:-64] != samples[32:-32]


@pytest.mark.parametrize(
    ("driver", "message"),
    [("demo:logic_channels=2", "only 2 logic channels"), ("nope", "Driver nope not found")],
)
def test_sigroks_refusal_is_passed_on(ledtrace, driver, message):
    flags = "--driver", driver, "--channels", "CLK,SIN,LATCH"
    assert message in ledtrace("watch", *flags, *DEMO, status=2).stderr


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Puts the stand-in on PATH with a healthy board's samples. Returns the flags to watch it."""
    (tmp_path / "samples").write_bytes(raw(cluster(faults=0, gap=2e-3), 24e6))
    source = Path(__file__).with_name("sigrok_cli_stand_in.py").read_text()
    (script := tmp_path / "sigrok-cli").write_text(f"#!{sys.executable} -S\n{source}")
    script.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    seconds = (tmp_path / "samples").stat().st_size / 24e6 - 1e-3
    return *raw_flags(cluster(), 24e6), "--for", f"{seconds:.6f}s"


@pytest.mark.parametrize(
    "driver", ["fx2lafw", "kingst-la2016", "dreamsourcelab-dslogic", "saleae-logic-pro"]
)
def test_each_common_analyser_gives_what_its_samples_give(ledtrace, stand_in, tmp_path, driver):
    direct = ledtrace("watch", tmp_path / "samples", *stand_in).stdout
    assert "LC75760, 2 devices" in direct
    watched = ledtrace("watch", "--driver", driver, *stand_in).stdout
    assert watched.partition(": ")[2] == direct.partition(": ")[2]


def test_a_device_with_memory_streams_with_the_given_options(ledtrace, stand_in, tmp_path):
    option = "voltage_threshold=0.9-0.9"
    ledtrace("watch", "--driver", "kingst-la2016", "--device-option", option, *stand_in)
    last_call = (tmp_path / "calls").read_text().splitlines()[-1]
    assert f"--config continuous=on:samplerate=24000000:{option} " in last_call


def test_pwm_outputs_are_not_channels():
    assert AnalyserInfo("x with 4 channels: CH0 CH1 PWM1 PWM2").logic_channels == ["CH0", "CH1"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--sample-rate", "3MHz"], "It offers 2.5 MHz, 24 MHz."),
        (["--device-option", "samplerate=1m"], "with --sample-rate"),
        (["--device-option", "threshold"], "is not one setting"),
    ],
)
def test_a_setting_that_the_device_would_get_wrong_is_refused(ledtrace, stand_in, flags, message):
    result = ledtrace("watch", "--driver", "kingst-la2016", *stand_in, *flags, status=2)
    assert message in result.stderr


def test_a_rate_outside_the_demo_devices_range_is_refused(ledtrace):
    result = ledtrace("watch", "--driver", "demo", "--sample-rate", "2GHz", status=2)
    assert "1 Hz to 1 GHz" in result.stderr


@pytest.mark.parametrize("size", [1, 5, 100])
def test_frame_marks_are_no_samples_wherever_the_blocks_end(size):
    data = b"FRAME-BEGIN\n\x01F\x01FRAME-END\n\x00F"
    blocks = (data[at : at + size] for at in range(0, len(data), size))
    stream = open_stream(blocks, Overrides(sample_rate=1e6), SampleFormat.of(["a"]))
    assert changes(stream) == {"a": [(0, "1"), (1, "0"), (2, "1"), (3, "0")]}


def test_no_sigrok_cli(ledtrace, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "needs sigrok-cli" in ledtrace("watch", "--driver", "demo", *DEMO, status=2).stderr


def test_a_missing_analyser(ledtrace, analyser, tmp_path):
    flags = analyser(cluster(faults=0), "echo 'No devices found.' >&2; exit 1")
    (tmp_path / "samples").write_bytes(b"")
    result = ledtrace("watch", *flags, status=2)
    assert 'did not start. sigrok-cli says: "No devices found."' in result.stderr


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("exit 0", "stopped by itself. sigrok-cli ended with status 0."),
        ("echo 'sr: LIBUSB_ERROR_NO_DEVICE' >&2", 'says: "sr: LIBUSB_ERROR_NO_DEVICE"'),
        ("exec sleep 600", "has sent nothing"),
    ],
)
def test_an_analyser_that_stops_is_never_a_clean_result(
    ledtrace, analyser, monkeypatch, ending, message
):
    if "sleep" in ending:
        monkeypatch.setattr(stream_loop, "_STALLED", 0.5)
    result = ledtrace("watch", *analyser(cluster(faults=0), ending), status=2)
    assert message in result.stderr
    assert not result.stdout


def test_what_was_found_before_the_failure_is_kept(ledtrace, analyser):
    assert "2 times" in ledtrace("watch", *analyser(cluster(2), "exit 0"), status=2).stdout


@pytest.mark.parametrize("ending", ["SIGINT", "SIGTERM"])
def test_a_signal_leaves_no_sigrok_cli_behind(analyser, tmp_path, ending):
    with Running(*analyser(cluster(), f"trap '' TERM PIPE; {IDLING}")) as watch:
        watch.next("finding")
        watch.process.send_signal(getattr(signal, ending))
        assert watch.next("summary")["error"] is None
        assert watch.status() == 1
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_a_stall_is_a_failure_even_if_the_user_ends_it(ledtrace, analyser, monkeypatch):
    def interrupt(_, status):
        if status.silence > 0.2:
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(stream_loop, "_STALLED_AT_THE_END", 0.1)
    monkeypatch.setattr(stream_loop, "_STALLED", 600)
    monkeypatch.setattr(LiveOutput, "show", interrupt)
    result = ledtrace("watch", *analyser(cluster(faults=0), "exec sleep 600"), status=2)
    assert "has sent nothing" in result.stderr
    assert not result.stdout


def test_channels_are_chosen_by_place_or_by_name():
    offered = ["D0", "D1", "D2", "D3"]
    assert choose_channels(offered, []) == offered
    assert choose_channels(offered, ["CLK", "", "SIN"]) == ["CLK", "", "SIN"]
    assert choose_channels(offered, ["D3=CLK", "D1"]) == ["", "D1", "", "CLK"]
    with pytest.raises(SettingError, match="D1 two names"):
        choose_channels(offered, ["D1=CLK", "SIN"])
    with pytest.raises(SettingError, match="no channel 'D9'"):
        choose_channels(offered, ["D9=CLK"])
