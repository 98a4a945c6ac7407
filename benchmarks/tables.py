"""The tables of docs/performance.md. Each function yields its heading, then its rows."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import cycle
from pathlib import Path

import click

from ledtrace.board.catalogue import CHIP_NAMES

from .loop import Loop
from .measure import Cost, costs
from .workloads import WORKLOADS

Rows = Iterator[tuple[str, ...]]

ROOT = Path(__file__).parent.parent
LEDTRACE = str(Path(sys.executable).with_name("ledtrace"))
_OUTSIDE_THE_VENV = "env", "PATH=/usr/local/bin:/usr/bin:/bin"
"""sigrok's embedded Python would take a virtual environment on PATH for its own."""
_NOT_FOR_SPEED = "panel-late-select", "four-chains", "lc75760"


@dataclass(frozen=True)
class Plan:
    """What the command line asked for, and a folder for a table's files."""

    folder: Path
    chosen: Sequence[str]
    rounds: int
    scale: float
    quick: bool

    def workloads(self, *usual: str) -> Sequence[str]:
        return self.chosen or usual

    def write(self, name: str, length: float = 1, suffix: str = "") -> tuple[Path, float]:
        """Write a workload at `length` times its own, and return the file and its duration."""
        workload = WORKLOADS[name]
        path = self.folder / f"{length}{suffix or workload.suffix}"
        return path, _loop(name).write(path, workload.seconds * length * self.scale)

    def costs(self, *commands: Sequence[str], rounds: int = 1) -> list[Cost]:
        return costs(*commands, rounds=rounds * self.rounds)


@cache
def _loop(name: str) -> Loop:
    return WORKLOADS[name].draw()


def _verify(name: str, path: Path) -> None:
    """Stop unless `check` finds just the workload's own fault. A misread capture means nothing."""
    result = subprocess.run([*_check(path), "--format", "json"], capture_output=True, check=True)
    findings = json.loads(result.stdout)["captures"][0]["findings"]
    broken = {found["rule"] for found in findings if found["severity"] != "info"}
    if broken - {"setup-suspect"} != {WORKLOADS[name].breaks} - {None}:
        raise click.ClickException(f"The workload {name} has the findings {findings}")


def _check(path: Path) -> list[str]:
    return [LEDTRACE, "check", str(path), "--fail-on", "never"]


def _watch(name: str, samples: Path, channels: str, *more: str) -> list[str]:
    flags = f"--sample-rate={_loop(name).rate:.0f}", f"--channels={channels}", "--fail-on=never"
    return ["sh", "-c", 'cat "$0" | "$@"', str(samples), LEDTRACE, "watch", *flags, *more]


def _sigrok(path: Path, decoder: str, *more: str) -> list[str]:
    if not (program := shutil.which("sigrok-cli")):
        raise click.ClickException("This table needs sigrok-cli.")
    return [*_OUTSIDE_THE_VENV, program, "-i", str(path), "-P", decoder, *more]


def _ratios(short: Cost, long: Cost) -> tuple[str, str]:
    return f"{long.seconds / short.seconds:.1f}", f"{long.megabytes / short.megabytes:.2f}"


def speed(plan: Plan) -> Rows:
    yield "Workload", "File", "`ledtrace check`", "sigrok-cli", "Ratio", "`watch`"
    for name in plan.workloads(*(name for name in WORKLOADS if name not in _NOT_FOR_SPEED)):
        (path, seconds), workload = plan.write(name), WORKLOADS[name]
        _verify(name, path)
        decoder = workload.stock_decoder
        row = "i2c=data-write:data-read" if decoder.startswith("i2c") else "spi=mosi-data"
        shortened = plan.quick and workload.saturated
        part, part_seconds = plan.write(name, 0.2) if shortened else (path, seconds)
        stock, ours = _sigrok(part, decoder, "-A", row), _check(path)
        stream = _watch(name, plan.write(name, suffix=".bin")[0], ",".join(_loop(name).channels))
        # sigrok-cli's one long run is measured between ours, to even out the machine's drift.
        before, theirs, *after, watched = plan.costs(ours, stock, ours, ours, stream)
        median, whole = sorted([before, *after])[1], theirs.seconds * seconds / part_seconds
        yield (
            f"`{name}`",
            f"{path.suffix}, {path.stat().st_size / 1e6:.3g} MB",
            f"{median.seconds:.2f} s",
            f"{whole:.1f} s" if part_seconds == seconds else f"about {whole:.0f} s",
            f"{whole / median.seconds:.1f}",
            f"{seconds / watched.seconds:.1f}",
        )


def scaling(plan: Plan) -> Rows:
    yield "Workload", "Length 0.5", "Length 5", "Time ratio", "Memory ratio"
    for name in plan.workloads(
        "panel", "panel-late-select", "lc75760", "lc75760-narrow-latch", "bd6088-reserved-bits"
    ):
        files = [plan.write(name, length)[0] for length in (0.5, 5)]
        _verify(name, files[0])
        short, long = plan.costs(*map(_check, files))
        yield f"`{name}`", str(short), str(long), *_ratios(short, long)


def commands(plan: Plan) -> Rows:
    yield "Workload", "Command", "Length 0.25", "Length 2.5", "Time ratio", "Memory ratio"
    output = "-o", str(plan.folder / "output")
    for name in plan.workloads("panel-late-select"):
        files = [str(plan.write(name, length)[0]) for length in (0.25, 2.5)]
        for command, *flags in (
            ("check", "--fail-on=never"),
            ("decode", *output),
            ("diagnose",),
            ("report", *output),
            ("export", *output),
        ):
            short, long = plan.costs(*([LEDTRACE, command, file, *flags] for file in files))
            yield f"`{name}`", f"`{command}`", str(short), str(long), *_ratios(short, long)


def board(plan: Plan) -> Rows:
    yield "`four-chains`", "`ledtrace check`"
    path, _ = plan.write("four-chains")
    _verify("four-chains", path)
    alone = ([*_check(path), "--chip=bd94130", f"--pin=scsb=CS{n}"] for n in range(4))
    whole, *each = plan.costs(_check(path), *alone)
    yield "One pass", str(whole)
    yield "A pass for each chain", f"{sum(cost.seconds for cost in each):.2f} s"


def watch(plan: Plan) -> Rows:
    yield "Workload", "Flags", "Length 0.5", "Length 5", "Times real time", "Memory ratio"
    for number, name in enumerate(plan.workloads("lc75760-no-sout", "lc75760-narrow-latch")):
        files = [plan.write(name, length, ".bin") for length in (0.5, 5)]
        named = ",".join(_loop(name).channels)
        variants = {"Named channels": [named]}
        if number == 0:
            variants["Numbered channels"] = ["D0,D1,D2,D3,D4,D5,D6,D7"]
            variants["With `--save`"] = [named, "--save", str(plan.folder)]
        for title, flags in variants.items():
            short, long = plan.costs(*(_watch(name, file, *flags) for file, _ in files))
            real_time = f"{files[1][1] / long.seconds:.1f}"
            yield f"`{name}`", title, str(short), str(long), real_time, _ratios(short, long)[1]


def triage(plan: Plan) -> Rows:
    yield "Captures", "20", "200", "Time ratio"
    examples = sorted((ROOT / "captures").glob("*-*.sr"))
    lots = {count: plan.folder / str(count) for count in (20, 200)}
    for count, lot in lots.items():
        lot.mkdir()
        for unit, example in zip(range(count), cycle(examples)):
            shutil.copy(example, lot / f"{unit}.sr")
    few, many = plan.costs(*([LEDTRACE, "triage", str(lot)] for lot in lots.values()))
    times = f"{few.seconds:.2f} s", f"{many.seconds:.2f} s"
    yield "The examples, repeated", *times, _ratios(few, many)[0]


def start(plan: Plan) -> Rows:
    yield "Command", "Time", "Ratio"
    imports = "import numpy, construct, click"
    runs = {
        f'python -c "{imports}"': [sys.executable, "-c", imports],
        "ledtrace --help": [LEDTRACE, "--help"],
    }
    for name in *(f"{chip}-healthy.sr" for chip in CHIP_NAMES), "unlabelled.csv":
        runs[f"ledtrace check captures/{name}"] = _check(ROOT / "captures" / name)
    times = [cost.seconds for cost in plan.costs(*runs.values(), rounds=9)]
    for title, seconds in zip(runs, times, strict=True):
        yield f"`{title}`", f"{seconds * 1e3:.0f} ms", f"{seconds / times[0]:.2f}"


def decoder(plan: Plan) -> Rows:
    yield "Workload", "`bd94130` decoder", "Stock `spi` decoder", "Ratio"
    path, _ = plan.write("panel", 0.25, ".sr")
    pins = "bd94130:scsb=SCSB:sclk=SCLK:sdi=SDI:sdo=SDO:vsync=VSYNC:en=EN:failb=FAILB"
    installed = plan.folder / "decoders"
    subprocess.run(
        [LEDTRACE, "install-decoders", "--dir", installed], capture_output=True, check=True
    )
    with_ours = "env", f"SIGROKDECODE_DIR={installed}", *_sigrok(path, pins)
    stock = _sigrok(path, WORKLOADS["panel"].stock_decoder)
    ours, theirs = (cost.seconds for cost in plan.costs(with_ours, stock))
    yield "`panel` as .sr, length 0.25", f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}"


TABLES = {
    table.__name__: table
    for table in (speed, scaling, commands, board, watch, triage, start, decoder)
}
