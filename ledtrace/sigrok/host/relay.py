"""Takes records to the engine, and its annotations to the host.

PulseView 0.4.2 never says that the capture has ended: the decoder's last `wait()` just does not
return. So a second thread watches for the records to stop coming, and hands over what is left.
"""

import threading

from . import protocol
from .link import DecodingError, Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from typing import Any  # novermin

_PAUSE_SECONDS = 0.05


class Relay:
    """Exchanges records for results. Once the engine fails, it marks the rest with the reason."""

    def __init__(
        self,
        put: "Callable[[str, int, int, list[object]], None]",
        error_class: int,
        end_is_told: bool,
    ) -> None:
        self.records = []  # type: list[bytes]
        """The decoder's thread appends to this without the lock."""
        self._put, self._error_class, self._end_is_told = put, error_class, end_is_told
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._link = None  # type: Link | None
        self._problem = []  # type: list[str]
        self._awaiting = False
        """Whether the engine owes a reply."""
        self._sent = self._shown = 0
        """The sample of the last record that was taken, and of the last that was annotated."""

    def open(self, greeting: "Mapping[str, object]") -> "dict[str, Any]":
        """Start the engine. Returns its reply, which is empty if it fails."""
        self._watcher.start()
        try:
            self._link = Link()
            self._link.send(greeting)
            return self._link.receive()
        except DecodingError as error:
            self._fail(error)
            return {}

    def hand_over(self) -> None:
        """Let the engine work on the records while the host finds the next."""
        with self._lock:
            self._send(protocol.MORE)

    def exchange(self, following: str) -> None:
        """Hand over the records, and wait for their annotations."""
        with self._lock:
            self._send(following)
            self._receive()
            if self._problem and following != protocol.MORE and self._shown <= self._sent:
                error = [self._error_class, self._problem]
                self._put("annotations", self._shown, self._sent, error)
                self._shown = self._sent + 1
            if following == protocol.END:
                self._hang_up()

    def stop_watching(self) -> None:
        self._closing.set()
        self._watcher.join()

    def close(self) -> None:
        """Stop the engine. Nothing is put after this returns, so the host may free the decoder."""
        self.stop_watching()
        self._hang_up()

    def _hang_up(self) -> None:
        if self._link:
            self._link.close()
        self._link = None

    def _fail(self, error: DecodingError) -> None:
        self._problem = list(error.args)
        self._hang_up()

    def _send(self, following: str) -> None:
        self._receive()  # or both ends could wait for room in a pipe
        taken = self.records[:]
        del self.records[: len(taken)]
        if taken:
            self._sent = int.from_bytes(taken[-1][:8], "little")
        if self._link:
            records = b"".join(taken)
            self._link.send({"size": len(records), "next": following}, records)
            self._awaiting = True

    def _receive(self) -> None:
        if not (self._link and self._awaiting):
            return
        self._awaiting = False
        try:
            reply = self._link.receive()
        except DecodingError as error:
            self._fail(error)
            return
        for output in "annotations", "packets":
            for start, end, data in reply.get(output, ()):
                self._put(output, start, end, data)
        self._shown = self._sent

    def _watch(self) -> None:
        before, paused_at = None, (0, 0)
        while not self._closing.wait(_PAUSE_SECONDS):
            progress = None if self._lock.locked() else (self._sent, len(self.records))
            if progress and progress == before and progress != paused_at:
                # A pause cuts in two whatever is still open, so it is no use if an end will come.
                can_wait = self._end_is_told and not self._problem
                self.exchange(protocol.MORE if can_wait else protocol.PAUSE)
                paused_at = self._sent, 0
            before = progress
