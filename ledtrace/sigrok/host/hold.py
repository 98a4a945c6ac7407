"""Keeps the host in a segment until the decoder has put its last annotations there.

Newer libsigrokdecode raises `EOFError` in the decoder's thread and does not wait for it, so
PulseView would file what follows under its next segment. But the host's own thread calls `flush()`
after every chunk of samples and once more after the end, and can be kept waiting there.
"""

import threading

_SECONDS_TO_WAKE = 0.25
"""Given to the decoder's thread. It is also the cost of a chunk in which the decoder never woke."""
SECONDS_TO_FLUSH = 1.0


class Hold:
    def __init__(self) -> None:
        self._ended, self._held, self._released = (threading.Event() for _ in range(3))
        self._flushed_at = None  # type: int | None

    def flush(self, sample: int) -> None:
        """Keep the host's thread waiting if this flush, with no new samples, is the last."""
        if sample == self._flushed_at and self._ended.wait(_SECONDS_TO_WAKE):
            self._held.set()
            self._released.wait()
        self._flushed_at = sample

    def acquire(self) -> bool:
        """Wait, in the decoder's thread, until the host is held. False if it has gone on."""
        self._ended.set()
        return self._held.wait(SECONDS_TO_FLUSH)

    def release(self) -> None:
        self._released.set()
