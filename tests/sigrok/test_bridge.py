"""The bridge in hosts that cannot be run here, or not be made to misbehave at will."""

import sys
import threading
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest

from captures.generate.bd94130 import Panel
from ledtrace.signals.edges import LOW
from ledtrace.sigrok.host.link import engine_environment

RATE = 50_000_000
SERVER = [sys.executable, "-m", "ledtrace.sigrok"]


@pytest.fixture
def play(load_decoder, monkeypatch):
    """Plays a capture to the BD94130's decoder, whose `wait()` calls `at_end` when it runs out."""
    base = load_decoder("bd94130")
    link = sys.modules["bd94130.host.link"]

    def play(timeline, at_end, *, command=SERVER, patience=60, threaded=False, kind=Host):
        monkeypatch.setattr(link, "_find_engine", lambda: command)
        monkeypatch.setattr(link, "PATIENCE_SECONDS", patience)
        host = type("Host", (kind, base), {})(timeline, at_end)
        host.metadata(10_000, RATE)
        if not threaded:
            host.start()
        thread = threading.Thread(target=host.run, args=[threaded])
        thread.start()
        thread.join()
        return host.shown

    return play


class StoppedError(SystemError):
    """What `wait()` raises in libsigrokdecode 0.5 and DSView when the host stops the decoder."""


class Host:
    def __init__(self, timeline, at_end):
        super().__init__()
        self.shown, self.changed, self._at_end = [], threading.Condition(), at_end
        self.options = {option["id"]: option["default"] for option in self.options}
        waves, self._last = timeline.waves(period=1e9 / RATE)
        self._waves = [waves.get(pin["id"]) for pin in self.channels + self.optional_channels]
        self._edges = np.unique(np.concatenate([wave.ticks for wave in waves.values()]))

    def run(self, starting):
        if starting:
            self.start()
        with suppress(StoppedError):
            self.decode()

    def register(self, output):
        return output

    def put(self, start, end, output, data):
        if output:  # a packet
            return
        with self.changed:
            self.shown.append((self.annotations[data[0]][0], start, end, data[1][0]))
            self.changed.notify()

    def wait(self, conditions=()):
        if conditions:
            edges = self._edges[self._edges > self.samplenum][:1].tolist()
            following = min([self.samplenum + conditions[0]["skip"], *edges])
            if following > self._last:
                self._at_end(self)
        self.samplenum = following if conditions else 0
        return tuple(
            int(wave.levels[wave.ticks <= self.samplenum][-1]) if wave else 255
            for wave in self._waves
        )


class Dsview(Host):
    """It refills one tuple, which Python allows only while nobody else holds it."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._pins = []
        self._unshared = sys.getrefcount(self._pins)

    def wait(self, conditions=()):
        if sys.getrefcount(self._pins) > self._unshared:
            raise SystemError("bad argument to internal function")
        self._pins[:] = super().wait(conditions)
        return self._pins


def signal_the_end(host):
    raise EOFError


def stop(host):
    raise StoppedError


def of_class(shown, name):
    return [annotation[1:] for annotation in shown if annotation[0] == name]


@pytest.fixture
def panel():
    """FAILB falls at 200 µs, which is sample 10,000, and stays low for 5,000 samples more."""
    panel = Panel(devices=1)
    panel.power_up()
    panel.write(1, "GDLY", 5)
    panel.set("failb", LOW, at=200e-6)
    panel.now = 300e-6
    return panel


def test_a_host_that_signals_the_end_gets_what_is_still_open(play, panel):
    ((start, end, _),) = of_class(play(panel, signal_the_end), "fault")
    assert start == 10_000
    assert 14_500 < end <= 15_000


def test_a_host_that_just_falls_silent_gets_it_too(play, panel):
    def fall_silent(host):
        with host.changed:
            host.changed.wait_for(lambda: of_class(host.shown, "fault"), timeout=60)
        stop(host)

    faults = of_class(play(panel, fall_silent, threaded=True), "fault")
    assert faults[0][0] == 10_000


def test_a_host_that_starts_afresh_has_every_frame_and_gets_nothing_more(play, panel):
    before = []

    def restart(host):
        before.extend(host.shown)
        stop(host)

    shown = play(panel, restart, threaded=True)
    assert len(of_class(before, "write")) == 1
    assert of_class(shown, "fault") == of_class(before, "fault")


def test_pulseview_is_kept_in_its_segment_until_the_last_annotation(play, panel):
    in_segment, threads = [], []

    def send_eof(host):
        def flush_and_go_on():
            host.flush()
            in_segment.extend(host.shown)

        host.flush()  # as after every chunk
        threads.append(threading.Thread(target=flush_and_go_on))
        threads[0].start()
        raise EOFError

    shown = play(panel, send_eof, threaded=True)
    threads[0].join()
    assert in_segment == shown
    assert of_class(shown, "fault")[-1][1] > 14_500


def test_nothing_is_put_once_pulseview_has_gone_on_to_the_next_segment(play, panel, monkeypatch):
    monkeypatch.setattr(sys.modules["bd94130.host.hold"], "SECONDS_TO_FLUSH", 0.2)
    in_segment = []

    def go_on(host):
        in_segment.extend(host.shown)
        raise EOFError

    assert play(panel, go_on, threaded=True) == in_segment


def test_dsview_gets_what_sigrok_gets(play, panel):
    def call_end(host):
        host.end()
        stop(host)

    shown = play(panel, call_end, threaded=True, kind=Dsview)
    assert len(of_class(shown, "write")) == 1
    assert shown == play(panel, signal_the_end)


def test_an_error_in_the_host_is_not_swallowed(play, panel, monkeypatch):
    def fail(host):
        raise SystemError("bad argument to internal function")

    errors = []
    monkeypatch.setattr(threading, "excepthook", lambda hook: errors.append(hook.exc_type))
    play(panel, fail, threaded=True)
    assert errors == [SystemError]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal masks")
def test_on_macos_the_pipe_is_told_not_to_raise_sigpipe(play, panel, monkeypatch):
    calls, link = [], sys.modules["bd94130.host.link"]
    monkeypatch.setattr(link, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=lambda *a: calls.append(a[1:])))
    assert of_class(play(panel, signal_the_end), "write")
    assert calls == [(73, 1)]  # F_SETNOSIGPIPE in Darwin's sys/fcntl.h


def test_an_engine_that_hangs_is_given_up(play, panel):
    sleeper = [sys.executable, "-c", "import time; time.sleep(120)"]
    shown = play(panel, signal_the_end, command=sleeper, patience=0.05)
    assert of_class(shown, "error")[0][2].startswith("ledtrace does not answer.")


def test_the_engine_is_kept_from_an_appimages_python_and_libraries():
    host = {
        "APPDIR": "/tmp/.mount_pv",
        "LD_LIBRARY_PATH": "/tmp/.mount_pv/usr/lib:/opt/lib",
        "PYTHONHOME": "/tmp/.mount_pv/usr",
        "HOME": "/home/user",
    }
    environment = engine_environment(host)
    assert "PYTHONHOME" not in environment
    assert (environment["LD_LIBRARY_PATH"], environment["HOME"]) == ("/opt/lib", "/home/user")
