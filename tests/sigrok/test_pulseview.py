"""The real PulseView, on a virtual screen."""

import json
import os
import shutil
import subprocess
import time
from contextlib import contextmanager

from tests.harness import CAPTURES
from tests.sigrok.hosts import LEDTRACE, require


@contextmanager
def running(command, **arguments):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **quiet, **arguments) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def screen():
    reading, writing = os.pipe()
    with running([require("Xvfb"), "-displayfd", str(writing)], pass_fds=[writing]):
        os.close(writing)
        with os.fdopen(reading) as announcement:
            yield f":{announcement.readline().strip()}"


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def test_an_example_opens_decoded_to_its_end_and_leaves_no_engine_behind(desk):
    pulseview = require("pulseview")
    requests, replies = desk.home / "requests", desk.home / "replies"
    replies.touch()
    desk.provide(f'tee "$HOME/requests" | {LEDTRACE} "$@" | tee "$HOME/replies"')
    for ending in "sr", "pvs":
        shutil.copy(CAPTURES / f"bd94130-field-return.{ending}", desk.home)
    command = [pulseview, "-D", "-c", "-i", desk.home / "bd94130-field-return.sr"]
    with screen() as display, running(command, env=desk.environment | {"DISPLAY": display}) as host:
        # FAILB never rises again, and PulseView does not say that the capture has ended.
        assert eventually(lambda: b"FAILB is low" in replies.read_bytes())
        assert eventually(lambda: replies.read_bytes().count(b'"chip-fault", "!"') == 3)
        assert host.poll() is None
        host.kill()
    assert eventually(lambda: not desk.engine_runs())
    greeting = json.loads(requests.read_bytes().partition(b"\n")[0])
    assert greeting["probed"] == ["scsb", "sclk", "sdi", "sdo", "vsync", "en", "failb"]
    assert (greeting["samplerate"], greeting["options"]["r_iset"]) == (50_000_000, "48k")
