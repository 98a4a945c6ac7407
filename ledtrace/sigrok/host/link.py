"""Finds the engine, starts it as a process, and talks to it."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

from . import protocol

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Mapping
    from typing import Any  # novermin

PATIENCE_SECONDS = 30.0

_REINSTALL = "Run 'ledtrace install-decoders', then restart PulseView."
_CREATE_NO_WINDOW = 0x08000000
_F_SETNOSIGPIPE = 73


class DecodingError(Exception):
    """Decoding cannot go on. The arguments say why and what to do, from long to short."""


class Link:
    def __init__(self) -> None:
        command = _find_engine()
        if sys.platform != "win32":
            # The host does not ignore SIGPIPE as Python does, so a dead engine would kill it.
            # This covers the decoder's thread and those that it starts.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=engine_environment(os.environ),
                start_new_session=True,  # Ctrl-C is for the host, which then ends the capture
                creationflags=_CREATE_NO_WINDOW if sys.platform == "win32" else 0,
            )
        except OSError as error:
            text = "ledtrace cannot be started: {}: {}.".format(command[0], error.strerror)
            raise DecodingError(text + " " + _REINSTALL, "ledtrace cannot be started") from None
        self._abandoned = False
        if sys.platform == "darwin":
            # There the signal goes to the whole process, so the pipe is told not to raise it.
            import fcntl

            assert self._process.stdin
            fcntl.fcntl(self._process.stdin.fileno(), _F_SETNOSIGPIPE, 1)

    def send(self, request: "Mapping[str, object]", records: bytes = b"") -> None:
        """Send a request. If the engine is dead, `receive` will say why."""
        assert self._process.stdin
        with self._deadline(), suppress(OSError):
            self._process.stdin.write(json.dumps(request).encode() + b"\n" + records)
            self._process.stdin.flush()

    def receive(self) -> "dict[str, Any]":
        assert self._process.stdout
        last_words = b""
        with self._deadline():
            for line in self._process.stdout:
                _, marked, text = line.partition(protocol.REPLY_MARK + b"{")
                if marked and line.endswith(b"}\n"):
                    reply = dict(json.loads("{" + text.decode()))
                    if "problem" in reply:
                        raise DecodingError(*reply["problem"])
                    return reply
                last_words = line.strip()[:200] or last_words
        raise self._explain(last_words.decode(errors="replace"))

    def close(self) -> None:
        self._kill()
        for pipe in self._process.stdin, self._process.stdout:
            with suppress(OSError):
                assert pipe
                pipe.close()
        self._process.wait()

    @contextmanager
    def _deadline(self) -> "Iterator[None]":
        timer = threading.Timer(PATIENCE_SECONDS, self._abandon)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()

    def _abandon(self) -> None:
        self._abandoned = True
        self._kill()

    def _kill(self) -> None:
        with suppress(OSError):
            if sys.platform == "win32":
                self._process.kill()
            elif self._process.returncode is None:
                os.killpg(self._process.pid, signal.SIGKILL)  # the command may be a wrapper

    def _explain(self, last_words: str) -> DecodingError:
        brief = "ledtrace does not answer" if self._abandoned else "ledtrace has stopped"
        cause = " ({})".format(last_words) if last_words else ""
        advice = "Check that 'ledtrace check' works on this capture. " + _REINSTALL
        return DecodingError("{}{}. {}".format(brief, cause, advice), brief + cause, brief)


def engine_environment(host: "Mapping[str, str]") -> "dict[str, str]":
    """Return the environment without what points at the host's own Python and libraries."""
    environment = {key: host[key] for key in host if not key.upper().startswith("PYTHON")}
    bundle, libraries = host.get("APPDIR"), host.get("LD_LIBRARY_PATH")
    if bundle and libraries:
        others = [folder for folder in libraries.split(":") if not folder.startswith(bundle)]
        environment["LD_LIBRARY_PATH"] = ":".join(others)
    environment["OPENBLAS_NUM_THREADS"] = "1"  # numpy starts sooner
    return environment


def _find_engine() -> "list[str]":
    if __name__.startswith("ledtrace_decoders."):  # a host in ledtrace's own Python, as pysigrok is
        return [sys.executable, "-m", "ledtrace.sigrok"]
    with suppress(OSError, ValueError, LookupError, TypeError):
        path = os.path.join(os.path.dirname(__file__), protocol.INSTALLATION)
        with open(path, encoding="utf-8") as file:
            command = [str(part) for part in json.load(file)["command"]]
        if os.path.exists(command[0]):
            return command
    program = shutil.which("ledtrace")
    if program is None:
        brief = "ledtrace is not found"
        raise DecodingError(brief + ". Install it. " + _REINSTALL, brief)
    return [program, "serve"]
