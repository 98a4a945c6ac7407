"""The real hosts, run as a user would run them."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from captures.generate.example import examples_of
from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.sigrok.install import decoder_id
from tests.harness import CAPTURES, ROOT

DECODERS = ROOT / "decoders"
EXAMPLES = {example.name: example for chip in CHIP_NAMES for example in examples_of(chip)}
LEDTRACE = f"{shlex.quote(sys.executable)} -m ledtrace_cli"

_TRACE_LINE = re.compile(r'"ts": ([\d.]+), "pid": "[^"]*", "tid": "([^"]*)", "name": "(.*)"}')


class Shown(NamedTuple):
    """An annotation. Times are whole nanoseconds."""

    row: str
    start: int
    end: int
    text: str


def require(program):
    """Its path. A developer may lack it, but CI may not."""
    if sys.platform == "win32":
        pytest.skip("the hosts are run in a POSIX account, through shell scripts")
    if path := shutil.which(program):
        return path
    reason = f"needs {program} (Debian's package is {program.lower()})"
    return pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)


class Desk:
    """A user's account, with no virtual environment: that would leak into the host's Python."""

    def __init__(self, home):
        self.home, self.command = home, home / "bin" / "ledtrace"
        self.command.parent.mkdir()
        self.environment = {
            "HOME": str(home),
            "PATH": f"/usr/bin:/bin:{self.command.parent}",
            "LANG": "C.UTF-8",
            "SIGROKDECODE_DIR": str(DECODERS),
        }
        self.provide(f'exec {LEDTRACE} "$@"')

    def provide(self, script):
        """Make a shell script the `ledtrace` on PATH."""
        self.command.write_text(f'#!/bin/sh\necho $$ > "$HOME/pid"\n{script}\n')
        self.command.chmod(0o755)

    def engine_runs(self):
        pid = (self.home / "pid").read_text().strip()
        state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True).stdout
        return state.strip()[:1] not in (b"", b"Z")

    def sigrok_cli(self, *arguments):
        command = [require("sigrok-cli"), *map(str, arguments)]
        done = subprocess.run(command, env=self.environment, capture_output=True, timeout=120)
        # An exception in a decoder shows only here; the exit status stays 0.
        assert (done.returncode, done.stderr.decode()) == (0, "")
        return done.stdout.decode()

    def decode(self, capture, chip, pins, **options):
        """Each of `pins` gets the channel of its name."""
        settings = [f"{pin}={pin.upper()}" for pin in pins]
        settings += [f"{key}={value}" for key, value in options.items()]
        decoder = ":".join([decoder_id(chip), *settings])
        trace = self.sigrok_cli("-i", capture, "-P", decoder, "--protocol-decoder-jsontrace")
        marks = _TRACE_LINE.findall(trace)
        return [
            Shown(row, round(float(start) * 1e3), round(float(end) * 1e3), text)
            for (start, row, text), (end, _, _) in zip(marks[::2], marks[1::2], strict=True)
        ]

    def packets(self, name, folder):
        """What a stacked decoder gets of an example, as [start, end, type, values].

        `folder` holds ledtrace's decoders, and the stacked one is put beside them.
        """
        example, source = EXAMPLES[name], Path(__file__).with_name("stacked_decoder.py")
        (folder / "packets").mkdir(exist_ok=True)
        shutil.copy(source, folder / "packets/__init__.py")
        self.environment["SIGROKDECODE_DIR"] = str(folder)
        settings = [f"{pin}={pin.upper()}" for pin in example.draw().pins]
        settings += [f"{key}={value}" for key, value in example.options.items()]
        stack = ":".join([decoder_id(example.chip), *settings]) + ",packets"
        shown = self.sigrok_cli("-i", CAPTURES / f"{name}.sr", "-P", stack, "-A", "packets")
        return [json.loads(line.partition(": ")[2]) for line in shown.splitlines()]

    def ledtrace(self, *arguments):
        command = [sys.executable, "-m", "ledtrace_cli", *map(str, arguments)]
        done = subprocess.run(command, env=self.environment, capture_output=True, check=True)
        return done.stdout.decode()

    def decode_with_cli(self, capture, chip, **options):
        settings = [f"--set={key}={value}" for key, value in options.items()]
        lines = self.ledtrace("decode", capture, "--chip", chip, "--format", "jsonl", *settings)
        return [json.loads(line) for line in lines.splitlines()]
