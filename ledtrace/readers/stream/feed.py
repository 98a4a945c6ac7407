"""Buffers the bytes of a stream. A thread takes them as they come: an analyser cannot wait."""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import IO

from ..source import BLOCK_BYTES, reading

_POLL_SECONDS = 0.05
"""The seconds for which a block may stay unfilled."""
_DRAIN_SECONDS = 2.0
"""The seconds for which a feed that is stopped still gives what it holds."""


class Feed:
    def __init__(
        self, blocks: Iterator[bytes], room: int, halt: Callable[[], None] = lambda: None
    ) -> None:
        """`room` is the size of the buffer in bytes. `halt` stops the stream's writer."""
        self._room, self._halt = room, halt
        self.broken_off = False
        """It was stopped before the stream had been read to its end."""
        self.final_silence = 0.0
        """The seconds for which nothing had come in when it was stopped."""
        self.dropped = 0
        """The bytes that there was no time for after the stop."""
        self.on_pause: Callable[[float], None] = lambda seconds: None
        """`blocks` calls it at each poll that brings nothing, with the length of the pause."""
        self.arrival = time.time()
        """When the latest block came in, by the wall clock."""
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._size = 0
        self._changed = threading.Condition()
        self._ended = self._drained = False
        self._stopped_at: float | None = None
        self._listening_since: float | None = None
        self._failure: Exception | None = None
        threading.Thread(target=self._take, args=(blocks,), daemon=True).start()

    @property
    def backlog(self) -> float:
        """How full the buffer is, from 0 to 1."""
        return min(1.0, self._size / self._room)

    @property
    def lag(self) -> float:
        """The seconds for which the oldest byte has waited."""
        with self._changed:
            return max(0.0, time.time() - self._waiting[0][0]) if self._waiting else 0.0

    @property
    def silence(self) -> float:
        """The seconds for which the writer has sent nothing, although there was room."""
        since = self._listening_since
        return 0.0 if since is None else time.monotonic() - since

    def stop(self) -> None:
        """End after what has come in so far. A signal handler may call this."""
        if not self._stopped:
            self.final_silence, self.broken_off = self.silence, not self._drained
            self._stopped_at = time.monotonic()
            self._halt()

    @property
    def _stopped(self) -> bool:
        return self._stopped_at is not None

    def blocks(self) -> Iterator[bytes]:
        """Yield the buffered bytes. An empty block stands for a pause."""
        paused_at = time.monotonic()
        while True:
            with self._changed:
                self._changed.wait_for(
                    lambda: self._ended or self._size >= BLOCK_BYTES, _POLL_SECONDS
                )
                if (
                    self._size
                    and self._stopped_at
                    and time.monotonic() > self._stopped_at + _DRAIN_SECONDS
                ):
                    self.dropped, self._size = self._size, 0
                    self._waiting.clear()
                block, over = self._next_block(), self._ended or self._stopped
                self._changed.notify()
            if not block and over:
                self._drained = True
                return
            if not block:
                self.on_pause(time.monotonic() - paused_at)
            yield block
            paused_at = time.monotonic() if block else paused_at

    def check(self) -> None:
        """Raise what broke the stream off, if it was read as far as that."""
        if self._failure and self._drained:
            raise self._failure

    def _next_block(self) -> bytes:
        pieces, least = [], self._size - BLOCK_BYTES
        while self._waiting and self._size > least:
            self.arrival, piece = self._waiting.popleft()
            self._size -= len(piece)
            pieces.append(piece)
        return b"".join(pieces)

    def _take(self, blocks: Iterator[bytes]) -> None:
        try:
            for block in blocks:
                self._listening_since = None
                with self._changed:
                    while self._size >= self._room and not self._stopped:
                        self._changed.wait(_POLL_SECONDS)
                    if self._stopped:
                        return
                    self._waiting.append((time.time(), block))
                    self._size += len(block)
                    if self._size >= BLOCK_BYTES:
                        self._changed.notify()
                self._listening_since = time.monotonic()
        except Exception as error:
            self._failure = None if self._stopped else error
        finally:
            with self._changed:
                self._ended, self._listening_since = True, None
                self._changed.notify()


def read_path(path: str) -> Iterator[bytes]:
    """Yield the blocks of a pipe, a file or `-`. Opening may block, so it waits for a read."""
    with reading():
        if path == "-":
            # A thread that waits in a buffered read would abort the interpreter at its exit.
            yield from read_pipe(getattr(sys.stdin.buffer, "raw", sys.stdin.buffer))
        else:
            with closing(Path(path).open("rb", buffering=0)) as pipe:
                yield from read_pipe(pipe)


def read_pipe(pipe: IO[bytes]) -> Iterator[bytes]:
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # the usual 64 KiB last for under 3 ms at 24 MHz
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, BLOCK_BYTES)
    while (block := pipe.read(BLOCK_BYTES)) != b"":
        if block:
            yield block
        else:  # its writer has made the pipe non-blocking
            time.sleep(_POLL_SECONDS / 10)
