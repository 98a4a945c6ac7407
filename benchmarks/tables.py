"""The tables of docs/performance.md. Each gives its heading, then its rows."""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import click

from ledtrace.board.catalogue import CHIP_NAMES

from . import inputs
from .measure import costs

ROOT = Path(__file__).parent.parent
LEDTRACE = str(Path(sys.executable).with_name("ledtrace"))
_SPI = "spi:cs=SCSB:clk=SCLK:mosi=SDI:miso=SDO:wordsize=16"
_OUTSIDE_THE_VENV = "env", "PATH=/usr/local/bin:/usr/bin:/bin"
"""sigrok's embedded Python would take a virtual environment on PATH for its own."""


class Workload(NamedTuple):
    title: str
    draw: Callable[..., inputs.Loop]
    suffix: str
    stock_decoder: str
    stock_row: str


WORKLOADS = (
    Workload("Panel", inputs.panel, ".vcd", _SPI, "spi=mosi-data"),
    Workload("Panel with HSYNC", partial(inputs.panel, hsync=True), ".vcd", _SPI, "spi=mosi-data"),
    Workload("Panel with HSYNC", partial(inputs.panel, hsync=True), ".sr", _SPI, "spi=mosi-data"),
    Workload("LC75760", inputs.cluster, ".sr", "spi:clk=CLK:mosi=SIN:wordsize=16", "spi=mosi-data"),
    Workload("BD6088", inputs.handset, ".sr", "i2c:scl=SCL:sda=SDA", "i2c=data-write"),
)


@contextmanager
def generated(workload: Workload, length: int = 1, faulty: bool = False) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"capture{workload.suffix}")
        write = inputs.write_vcd if workload.suffix == ".vcd" else inputs.write_sr
        write(workload.draw(faulty=faulty), length, path)
        if length == 1:
            _verify(path, faulty)
        yield path


def _verify(path: Path, faulty: bool) -> None:
    """A benchmark of a capture that is misread would mean nothing."""
    result = subprocess.run([*_check(path), "--format", "json"], capture_output=True, check=True)
    findings = json.loads(result.stdout)["captures"][0]["findings"]
    if any(found["severity"] != "info" for found in findings) != faulty:
        raise RuntimeError(f"The generated capture has the findings {findings}")


def _check(path: Path) -> list[str]:
    return [LEDTRACE, "check", str(path), "--fail-on", "never"]


def _sigrok(path: Path, decoder: str, *more: str) -> list[str]:
    if not (program := shutil.which("sigrok-cli")):
        raise click.ClickException("This table needs sigrok-cli.")
    return [*_OUTSIDE_THE_VENV, program, "-i", str(path), "-P", decoder, *more]


def speed() -> Iterator[tuple[str, ...]]:
    yield "Workload", "File", "`ledtrace check`", "sigrok-cli", "Ratio"
    for workload in WORKLOADS:
        with generated(workload) as path:
            stock = _sigrok(path, workload.stock_decoder, "-A", workload.stock_row)
            ours, theirs = (cost.seconds for cost in costs(_check(path), stock, rounds=5))
            file = f"{workload.suffix}, {path.stat().st_size / 1e6:.3g} MB"
        yield workload.title, file, f"{ours:.2f} s", f"{theirs:.1f} s", f"{theirs / ours:.1f}"


def scaling() -> Iterator[tuple[str, ...]]:
    yield "Workload", "Findings", "Length 1", "Length 10", "Time ratio", "Memory ratio"
    for workload in WORKLOADS:
        for faulty in False, True:
            with generated(workload, 1, faulty) as short, generated(workload, 10, faulty) as long:
                both = costs(_check(short), _check(long), rounds=3)
            yield (
                f"{workload.title}, {workload.suffix}",
                "every frame" if faulty else "none",
                *map(str, both),
                *(f"{more / less:.2f}" for less, more in zip(*both, strict=True)),
            )


def board() -> Iterator[tuple[str, ...]]:
    yield "Four chains", "Length 1", "Length 10"
    workload = WORKLOADS[0]._replace(draw=lambda faulty: inputs.backlight())
    columns = []
    for length in 1, 10:
        with generated(workload, length) as path:
            alone = ([*_check(path), "--chip=bd94130", f"--pin=scsb=CS{n}"] for n in range(4))
            whole, *each = costs(_check(path), *alone, rounds=3)
        columns.append((str(whole), f"{sum(cost.seconds for cost in each):.2f} s"))
    yield from zip(("One run", "A run for each chain"), *columns, strict=True)


def watch() -> Iterator[tuple[str, ...]]:
    yield "Two LC75760s", "5 s", "50 s", "Times real time", "Memory ratio"
    loop, lengths = inputs.cluster(), (1, 10)
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{length}.bin") for length in lengths]
        for length, file in zip(lengths, files, strict=True):
            inputs.write_raw(loop, length, file)
        named = "--channels", ",".join(loop.channels)
        for title, flags in (
            ("Named channels", named),
            ("Numbered channels", ("--channels", "D0,D1,D2,D3,D4,D5,D6,D7")),
            ("With `--save`", (*named, "--save", folder)),
        ):
            command = LEDTRACE, "watch", f"--sample-rate={loop.rate:.0f}", "--fail-on=warning"
            piped = (("sh", "-c", 'cat "$0" | "$@"', str(f), *command, *flags) for f in files)
            short, long = costs(*piped, rounds=3)
            yield (
                title,
                *map(str, (short, long)),
                f"{loop.seconds(1) / short.seconds:.1f} and {loop.seconds(10) / long.seconds:.1f}",
                f"{long.megabytes / short.megabytes:.2f}",
            )


def report() -> Iterator[tuple[str, ...]]:
    yield "Panel with HSYNC, 10 s", "`check`", "`report`", "Page"
    for faulty in False, True:
        with generated(WORKLOADS[2], 10, faulty) as path:
            page = path.with_suffix(".html")
            both = costs(_check(path), [LEDTRACE, "report", str(path), "-o", str(page)], rounds=1)
            size = f"{page.stat().st_size / 1e6:.1f} MB"
        yield "A finding in every frame" if faulty else "No findings", *map(str, both), size


def triage() -> Iterator[tuple[str, ...]]:
    yield "Captures", "20", "200", "Time ratio"
    examples = sorted((ROOT / "captures").glob("*-*.sr"))
    with tempfile.TemporaryDirectory() as folder:
        lots = {count: Path(folder, str(count)) for count in (20, 200)}
        for count, lot in lots.items():
            lot.mkdir()
            for unit, example in zip(range(count), cycle(examples)):
                shutil.copy(example, lot / f"{unit}.sr")
        few, many = costs(*([LEDTRACE, "triage", str(lot)] for lot in lots.values()), rounds=5)
    times = f"{few.seconds:.2f} s", f"{many.seconds:.2f} s"
    yield "The examples, repeated", *times, f"{many.seconds / few.seconds:.1f}"


def start() -> Iterator[tuple[str, ...]]:
    yield "Command", "Time", "Ratio"
    commands = {
        'python -c "import numpy, construct, click"': [
            sys.executable,
            "-c",
            "import numpy, construct, click",
        ],
        "ledtrace --help": [LEDTRACE, "--help"],
    }
    for name in *(f"{chip}-healthy.sr" for chip in CHIP_NAMES), "unlabelled.csv":
        commands[f"ledtrace check captures/{name}"] = _check(ROOT / "captures" / name)
    times = [cost.seconds for cost in costs(*commands.values(), rounds=31)]
    for title, seconds in zip(commands, times, strict=True):
        yield f"`{title}`", f"{seconds * 1e3:.0f} ms", f"{seconds / times[0]:.2f}"


def decoder() -> Iterator[tuple[str, ...]]:
    yield "Workload", "`bd94130` decoder", "Stock `spi` decoder", "Ratio"
    with generated(WORKLOADS[0]._replace(suffix=".sr")) as path:
        pins = "bd94130:scsb=SCSB:sclk=SCLK:sdi=SDI:sdo=SDO:vsync=VSYNC:en=EN:failb=FAILB"
        installed = path.with_name("decoders")
        subprocess.run(
            [LEDTRACE, "install-decoders", "--dir", installed], capture_output=True, check=True
        )
        with_ours = "env", f"SIGROKDECODE_DIR={installed}", *_sigrok(path, pins)
        ours, theirs = (cost.seconds for cost in costs(with_ours, _sigrok(path, _SPI), rounds=3))
    yield "Panel, .sr", f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}"


TABLES = {t.__name__: t for t in (speed, scaling, board, watch, report, triage, start, decoder)}
