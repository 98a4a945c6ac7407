"""The `watch` command: its flags, and the calls that do its work."""

import gc
import re
import signal
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from ledtrace import input_limits as limits
from ledtrace.analysis.watch.clips import ClipPlan
from ledtrace.analysis.watch.stream_loop import StreamLoop, WatchOptions
from ledtrace.analysis.watch.watch import Quota
from ledtrace.board.settings import Settings
from ledtrace.errors import SettingError, naming
from ledtrace.readers.stream.feed import Feed, read_path
from ledtrace.readers.stream.samples import SampleFormat
from ledtrace.units import parse_quantity

from .flags import COUNT, Parsed, board_flags, format_flag, output_flag
from .live import LiveOutput
from .startup import ENDING_SIGNALS
from .verdict import FAILING, exit_status, verdict_flags

_SECONDS = {"m": 60, "min": 60, "h": 3600, "d": 86_400}
_OBJECTS_A_COLLECTION = 1000


def _duration(text: str) -> float:
    long = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?(m|min|h|d)", text.strip())
    seconds = float(long[1]) * _SECONDS[long[2]] if long else parse_quantity(text, "s")
    if seconds <= 0:
        raise SettingError(f"{text!r} is no time to watch for. Give one such as 90s, 20min or 8h.")
    return seconds


def _margin(text: str) -> float:
    if not 0 <= (seconds := parse_quantity(text, "s")) <= limits.MAX_CLIP_MARGIN:
        raise SettingError(f"{text!r} is not from 0 to {limits.MAX_CLIP_MARGIN:g} s.")
    return seconds


def _names(text: str) -> list[str]:
    if not any(names := [name.strip() for name in text.split(",")]):
        raise SettingError("It needs names, such as CLK,SIN,LATCH.")
    return names


def _device_option(text: str) -> tuple[str, str]:
    if not (match := re.fullmatch(r"(\w+)=([^:]+)", text.strip())):
        raise SettingError(f"{text!r} is not one setting, such as voltage_threshold=1.2-1.2.")
    return match[1], match[2]


@click.command()
@click.argument("stream", required=False)
@click.option("--driver", metavar="NAME", help="Start sigrok-cli with it, such as fx2lafw.")
@click.option(
    "--device-option",
    "device_options",
    type=Parsed("KEY=VALUE", _device_option),
    multiple=True,
    help="A sigrok setting for --driver, such as voltage_threshold=1.2-1.2. Repeatable.",
)
@click.option(
    "--channels",
    type=Parsed("NAME,...", _names),
    help="The channels of raw samples, from bit 0. With --driver, also as D3=LATCH.",
)
@click.option(
    "--unit-size", type=COUNT, help="Bytes in a raw sample. Default: what the names need."
)
@board_flags
@click.option(
    "--for", "duration", type=Parsed("TIME", _duration), help="End after this long, such as 8h."
)
@click.option(
    "--stop-after", type=COUNT, help="End after this many findings that fail it. Repeats are one."
)
@click.option(
    "--save",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Keep a clip of each finding in this folder.",
)
@click.option(
    "--before",
    type=Parsed("TIME", _margin),
    default="50ms",
    help="A clip's time before its finding. Default: 50ms.",
)
@click.option(
    "--after",
    type=Parsed("TIME", _margin),
    default="10ms",
    help="A clip's time after its finding. Default: 10ms.",
)
@click.option("--keep", type=COUNT, default="5", help="The most clips for one rule. Default: 5.")
@verdict_flags
@format_flag("jsonl")
@output_flag
def watch(
    stream: str | None,
    driver: str | None,
    device_options: Sequence[tuple[str, str]],
    channels: Sequence[str] | None,
    unit_size: int | None,
    settings: Settings,
    duration: float | None,
    stop_after: int | None,
    save: Path | None,
    before: float,
    after: float,
    keep: int,
    fail_on: str,
    ignore: Sequence[str],
    form: str,
    output: str | None,
) -> None:
    """Report findings as they happen, from a live analyser.

    STREAM is a named pipe, by default standard input. It carries a VCD, or the raw samples of
    'sigrok-cli -O binary', which need --sample-rate and --channels. Ctrl-C ends the watch.
    """
    path = stream or "-"
    if driver and (stream or unit_size):
        raise click.UsageError("--driver takes neither a STREAM nor --unit-size.")
    if device_options and not driver:
        raise click.UsageError("--device-option needs --driver.")
    if not driver and path == "-" and sys.stdin.isatty():
        raise click.UsageError("Give --driver or a STREAM, or pipe one in.")
    if driver and not settings.sample_rate:
        raise click.UsageError("--driver needs --sample-rate.")
    layout = SampleFormat.of(channels, unit_size) if channels and not driver else None
    # With --fail-on never nothing fails, and all that is more than a note counts.
    quota = Quota(stop_after, FAILING[fail_on] or FAILING["warning"]) if stop_after else None
    # The thread that empties the pipe must not wait the usual 5 ms for its turn.
    sys.setswitchinterval(0.001)
    # Start-up turns the collector down for speed. A watch discards engines for hours, and each is
    # a cycle of a few hundred objects that holds large arrays, so it needs the collector often.
    gc.set_threshold(_OBJECTS_A_COLLECTION, 1, 1)
    name = driver or path
    with ExitStack() as stack:
        live = stack.enter_context(LiveOutput(name, form, output, [] if driver else [path], save))
        if driver:
            analyser = _analyser(driver, settings, channels or (), dict(device_options))
            feed, layout = stack.enter_context(analyser)
        else:
            feed = Feed(read_path(path), limits.MAX_BACKLOG_BYTES)
        options = WatchOptions(
            layout=layout,
            steady=bool(driver),
            duration=duration,
            stop_after=quota,
            clips=ClipPlan(before, after, keep) if save else None,
        )
        live.on_unread = feed.stop
        stack.enter_context(_ending_on_signals(feed.stop))
        summary = StreamLoop(
            name, feed, settings.ignoring(ignore), options, live.tell, live.show
        ).run()
        live.conclude(summary)
    if live.failure:
        raise live.failure
    raise click.exceptions.Exit(exit_status([summary], fail_on))


@contextmanager
def _analyser(
    driver: str, settings: Settings, channels: Sequence[str], options: Mapping[str, str]
) -> Iterator[tuple[Feed, SampleFormat | None]]:
    from ledtrace.readers.stream.analyser import Analyser

    assert settings.sample_rate
    with naming(driver):
        analyser = Analyser(driver, settings.sample_rate, channels, options)
    with analyser.sampling() as (blocks, halt):
        yield Feed(blocks, limits.MAX_ANALYSER_BACKLOG_BYTES, halt), analyser.layout


@contextmanager
def _ending_on_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Call `stop` at a signal. A second Ctrl-C aborts, and an ignored hangup stays ignored."""

    def on_signal(number: int, _: object) -> None:
        stop()
        if number == signal.SIGINT:
            signal.signal(number, signal.default_int_handler)

    heeded = [signal.SIGINT, *(n for n in ENDING_SIGNALS if signal.getsignal(n) != signal.SIG_IGN)]
    before = {number: signal.signal(number, on_signal) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
