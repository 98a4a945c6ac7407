"""Streams for the tests of `watch`, and a watch in a process of its own."""

import json
import queue
import subprocess
import sys
import threading

from captures.generate.lc75760 import Cluster
from captures.generate.timeline import TICKS_PER_SECOND
from ledtrace.reports.session import samples_of
from tests.harness import ROOT

RATE = 10e6
PATIENCE = 60


def raw(timeline, rate=RATE):
    waves, last = timeline.waves(period=TICKS_PER_SECOND / rate)
    return samples_of(waves, 0, last + 1).tobytes()


def raw_flags(timeline, rate=RATE):
    return "--sample-rate", f"{rate:.0f}", "--channels", ",".join(timeline.pins).upper()


def records(text, kind=None):
    return [r for r in map(json.loads, text.splitlines()) if kind in (None, r["type"])]


def cluster(faults=1, gap=30e-3):
    """CA1 is 0x10 at the first short LATCH pulse, 0x11 at the second, and 0x77 between them."""
    board = Cluster(2)
    board.start()
    for number in range(faults):
        board.wait(gap)
        board.write("CA1", 0x10 + number)
        board.timing.latch_width = 100e-9
        board.write("CA2", 0x20)
        board.timing.latch_width = 2e-6
        board.write("CA1", 0x77)
    board.wait(gap)
    return board


class Running:
    """`ledtrace watch --format jsonl`, whose input stays open."""

    def __init__(self, *arguments):
        command = sys.executable, "-m", "cli", "watch", "--format", "jsonl", *map(str, arguments)
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen(command, cwd=ROOT, **pipes)
        self._lines = queue.Queue()
        self._listener = threading.Thread(target=self._listen)
        self._listener.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self._listener.join()
        self.process.__exit__(*error)

    def send(self, data):
        self.process.stdin.write(data)
        self.process.stdin.flush()

    def next(self, kind):
        while (record := json.loads(self._lines.get(timeout=PATIENCE)))["type"] != kind:
            pass
        return record

    def status(self):
        return self.process.wait(PATIENCE)

    def _listen(self):
        for line in self.process.stdout:
            self._lines.put(line)
        self._lines.put(b"")
