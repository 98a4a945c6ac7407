"""The bytes of a stream. A thread takes them as they come, since an analyser cannot wait."""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import IO

from ..source import BLOCK_BYTES, reading

_BEAT = 0.05
"""The seconds for which a block may stay unfilled."""


class Feed:
    def __init__(self, blocks: Iterator[bytes], room: int) -> None:
        """`room` is the size of the buffer in bytes."""
        self._room = room
        self.on_pause: Callable[[float], None] = lambda seconds: None
        """`blocks` calls it at each beat that brings nothing, with the length of the pause."""
        self.arrival = time.time()
        """When the latest block came in, by the wall clock."""
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._size = 0
        self._changed = threading.Condition()
        self._ended = self._stopped = self._drained = False
        self._failure: Exception | None = None
        threading.Thread(target=self._take, args=(blocks,), daemon=True).start()

    @property
    def backlog(self) -> float:
        """How full the buffer is, from 0 to 1."""
        return min(1.0, self._size / self._room)

    def stop(self) -> None:
        """End after what has come in so far. A signal handler may call this."""
        self._stopped = True

    def blocks(self) -> Iterator[bytes]:
        """An empty block stands for a pause."""
        paused_at = time.monotonic()
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._ended or self._size >= BLOCK_BYTES, _BEAT)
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
                with self._changed:
                    while self._size >= self._room and not self._stopped:
                        self._changed.wait(_BEAT)
                    if self._stopped:
                        return
                    self._waiting.append((time.time(), block))
                    self._size += len(block)
                    if self._size >= BLOCK_BYTES:
                        self._changed.notify()
        except Exception as error:
            self._failure = None if self._stopped else error
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify()


def read_path(path: str) -> Iterator[bytes]:
    """Of a pipe, a file or `-`. A named pipe is opened at the first read, since that can block."""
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
            time.sleep(_BEAT / 10)
