"""A logic analyser, run through sigrok-cli.

When an analyser is unplugged or overrun, sigrok-cli may end with status 0 and no word. So any end
that was not asked for is a failure.
"""

import re
import shutil
import subprocess
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from ...errors import CaptureError, SettingError, suggestion
from ..source import decode
from .feed import read_pipe
from .samples import Layout

_CHANNELS = re.compile(r"with \d+ channels?: (.+)")
_USUAL_CHANNELS = [f"D{number}" for number in range(8)]
_TRIAL_SAMPLES = 4096
_ANSWER_SECONDS = 20
_EXIT_SECONDS = 2
_LINES_KEPT, _LONGEST_LINE = 4, 500


class Analyser:
    def __init__(self, driver: str, rate: float, wanted: Sequence[str]) -> None:
        """`wanted` are as `choose_channels` takes them."""
        if not (program := shutil.which("sigrok-cli")):
            raise CaptureError("--driver needs sigrok-cli, which is not on PATH. Install it.")
        device = program, "--driver", driver
        offered = _logic_channels(decode(_answer(*device, "--scan")))
        # With no device in the list, sampling will fail, and sigrok will say why.
        offered = offered or [f"D{n}" for n in range(max(len(wanted), len(_USUAL_CHANNELS)))]
        names = choose_channels(offered, wanted)
        enabled = ",".join(own for own, name in zip(offered, names, strict=False) if name)
        settings = "--config", f"samplerate={rate:.0f}", "--channels", enabled
        self._command = *device, *settings, "--output-format", "binary"
        self.layout = Layout.of(names, self._unit(len(names), len(offered)))

    @contextmanager
    def sampling(self) -> Iterator[tuple[Iterator[bytes], Callable[[], None]]]:
        """The samples, and a way to end them that a signal handler may use."""
        # sigrok-cli stops when its input closes, so it cannot outlive even a killed watch.
        # In a group of its own it does not get Ctrl-C, which would look like a failure.
        process = subprocess.Popen(
            (*self._command, "--continuous"),
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        with process:
            try:
                yield _samples(process), process.terminate
            finally:
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_EXIT_SECONDS)
                process.kill()

    def _unit(self, used: int, offered: int) -> int | None:
        """Some drivers send the bytes of channels that are off and others do not, so try it."""
        if (used + 7) // 8 == (offered + 7) // 8:
            return None
        return len(_answer(*self._command, "--samples", str(_TRIAL_SAMPLES))) // _TRIAL_SAMPLES


def choose_channels(offered: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """A name for each bit, or "". `D3` and `D3=LATCH` pick a channel; `LATCH` takes its place's."""
    if len(wanted) > len(offered):
        raise SettingError(f"The analyser has only {len(offered)} logic channels.")
    chosen: dict[int, str] = {}
    for place, text in enumerate(wanted or offered):
        own, equals, name = text.partition("=")
        if equals and own not in offered:
            raise SettingError(f"The analyser has no channel {own!r}. {suggestion(own, offered)}")
        bit = offered.index(own) if own in offered else place
        if text and chosen.setdefault(bit, name or own) != (name or own):
            raise SettingError(f"--channels gives {offered[bit]} two names.")
    return [chosen.get(bit, "") for bit in range(max(chosen) + 1)]


def _logic_channels(scan: str) -> list[str]:
    """Analog ones must stay off: sigrok-cli prints their readings among the samples."""
    names = listed[1].split() if (listed := _CHANNELS.search(scan)) else []
    return [name for name in names if not re.fullmatch(r"A\d+", name)] or names


def _answer(*command: str) -> bytes:
    try:
        done = subprocess.run(command, input=b"", capture_output=True, timeout=_ANSWER_SECONDS)
    except subprocess.TimeoutExpired:
        raise CaptureError("sigrok-cli does not answer. Plug the analyser in again.") from None
    except OSError as error:
        raise CaptureError(f"sigrok-cli cannot be started: {error.strerror}.") from None
    if done.returncode:
        raise _failure(done.stderr.splitlines()[-_LINES_KEPT:], done.returncode, began=False)
    return done.stdout


def _samples(process: "subprocess.Popen[bytes]") -> Iterator[bytes]:
    assert process.stdout
    said: deque[bytes] = deque(maxlen=_LINES_KEPT)

    def listen() -> None:
        with suppress(OSError, ValueError):
            while process.stderr and (line := process.stderr.readline(_LONGEST_LINE)):
                said.append(line)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    began = False
    for block in read_pipe(process.stdout):
        began = True
        yield block
    listener.join(_EXIT_SECONDS)
    with suppress(subprocess.TimeoutExpired):
        process.wait(_EXIT_SECONDS)
    raise _failure(list(said), process.returncode, began=began)


def _failure(said: Sequence[bytes], status: int | None, *, began: bool) -> CaptureError:
    words = " ".join(decode(b" ".join(said)).split())
    quoted = f'sigrok-cli says: "{words}"' if words else f"sigrok-cli ended with status {status}."
    if began:
        return CaptureError(
            f"The analyser stopped by itself. {quoted} If it is still plugged in, it was overrun: "
            "lower --sample-rate, or give it a USB port of its own."
        )
    return CaptureError(f"The analyser did not start. {quoted}")
