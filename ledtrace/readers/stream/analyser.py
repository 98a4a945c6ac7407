"""Sets up a logic analyser and streams its samples, through sigrok-cli.

When an analyser is unplugged or overrun, sigrok-cli may end with status 0 and no word. So any end
that was not asked for is a failure.
"""

import os
import re
import shutil
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ...errors import CaptureError, SettingError, suggestion
from ..source import decode
from .analyser_info import AnalyserInfo
from .feed import read_pipe
from .samples import SampleFormat

_TRIAL_SAMPLES = 4096
_ANSWER_SECONDS = 20
_EXIT_SECONDS = 2
_RESTART_SECONDS, _POLL_SECONDS = 4.0, 0.2
"""The first scan uploads a device's firmware, and it then leaves the bus for up to 3 s."""
_ABSENT = re.compile(rb"No devices found|Failed to open device")
_LINES_KEPT, _LONGEST_LINE = 4, 500


class Analyser:
    def __init__(
        self, driver: str, rate: float, wanted: Sequence[str], options: Mapping[str, str]
    ) -> None:
        """`wanted` are as `choose_channels` takes them, and `options` are sigrok's own."""
        if "samplerate" in options:
            raise SettingError("Give the rate with --sample-rate, not with --device-option.")
        command = _find_sigrok_cli(), "--driver", driver
        device = AnalyserInfo(
            decode(_output_of(*command, "--scan") + _output_of(*command, "--show"))
        )
        device.check_rate(rate)
        if not (offered := device.logic_channels):
            raise CaptureError("sigrok-cli lists no channels for this device.")
        names = choose_channels(offered, wanted)
        enabled = [own for own, name in zip(offered, names, strict=False) if name]
        # Some drivers leave out the high bytes of a sample if all their channels are off. Either
        # a short trial shows what this one does, or its last channel is switched on as well.
        least, unit = (len(names) + 7) // 8, (len(offered) + 7) // 8
        if least < unit and not device.has_sample_limit:
            enabled, least = [*enabled, offered[-1]], unit
        stream = {"continuous": "on"} if device.buffers else {}
        config = {**stream, "samplerate": f"{rate:.0f}", **options}
        self._command = (
            *command,
            *("--config", ":".join(f"{key}={value}" for key, value in config.items())),
            *("--channels", ",".join(enabled)),
            *("--output-format", "binary"),
        )
        if least < unit and least <= (tried := self._try_unit()) < unit:
            unit = tried
        self.layout = SampleFormat.of(names, unit)

    @contextmanager
    def sampling(self) -> Iterator[tuple[Iterator[bytes], Callable[[], None]]]:
        """Start sampling. Yields the blocks, and a function, safe in a signal handler, to stop."""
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

    def _try_unit(self) -> int:
        """Take a few samples, and return the bytes in each."""
        trial = _output_of(*self._command, "--samples", str(_TRIAL_SAMPLES))
        return len(trial) // _TRIAL_SAMPLES


def _find_sigrok_cli() -> str:
    """Look on PATH, and then in the folder of its Windows installer, which does not set PATH."""
    roots = filter(None, map(os.environ.get, ("PROGRAMFILES", "PROGRAMFILES(X86)")))
    for folder in None, *(Path(root, "sigrok", "sigrok-cli") for root in roots):
        if program := shutil.which("sigrok-cli", path=folder):
            return program
    raise CaptureError(
        "--driver needs sigrok-cli, which is not on PATH. Install it, or add its folder to PATH."
    )


def choose_channels(offered: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """Return a name for each bit, or "" for one that stays off.

    `D3` and `D3=LATCH` pick a channel by sigrok's name. `LATCH` names the one at its own place.
    """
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


def _output_of(*command: str) -> bytes:
    """Run sigrok-cli, again and again while the device may be restarting, and return its output."""
    deadline = time.monotonic() + _RESTART_SECONDS
    while True:
        try:
            done = subprocess.run(command, input=b"", capture_output=True, timeout=_ANSWER_SECONDS)
        except subprocess.TimeoutExpired:
            raise CaptureError("sigrok-cli does not answer. Check the analyser's cable.") from None
        except OSError as error:
            raise CaptureError(f"sigrok-cli cannot be started: {error.strerror}.") from None
        absent = _ABSENT.search(done.stderr)
        if not (done.returncode or absent):
            return done.stdout
        if not absent or time.monotonic() > deadline:
            raise _failure(done.stderr.splitlines()[-_LINES_KEPT:], done.returncode, began=False)
        time.sleep(_POLL_SECONDS)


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
