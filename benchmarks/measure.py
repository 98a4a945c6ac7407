"""The wall time and peak memory of a process. Linux and macOS only."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def costs(*commands: Sequence[str], rounds: int) -> list[Cost]:
    """Return the median run of each command. They take turns, to even out slow spells."""
    os.sync()  # or the first runs would compete with the writing of their input
    runs = [[_once(command) for command in commands] for _ in range(rounds)]
    return [sorted(own)[rounds // 2] for own in zip(*runs, strict=True)]


def _once(command: Sequence[str]) -> Cost:
    # A child starts with its parent's peak memory, so a small process in between does the timing.
    with tempfile.NamedTemporaryFile("r") as report:
        done = subprocess.run(
            [sys.executable, "-S", __file__, report.name, *command],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"{' '.join(command)} failed: {done.stderr}")
        return Cost(*map(float, report.read().split()))


def _time(report: str, command: list[str]) -> int:
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    Path(report).write_text(f"{time.perf_counter() - start} {kilobytes / 1024}")
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(_time(sys.argv[1], sys.argv[2:]))
