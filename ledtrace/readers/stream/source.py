"""A stream in the place of a file, so that the readers of files can parse it."""

from collections.abc import Iterator

from ..source import Source


class StreamSource(Source):
    """A source whose head can be read often, and whose rest, given to `follow`, only once."""

    def __init__(self, head: bytes) -> None:
        self.notes = []
        self.progress = 0.0
        self._head, self._rest = head, iter(list[bytes]())

    def follow(self, rest: Iterator[bytes]) -> None:
        self._rest = rest

    def blocks(self) -> Iterator[bytes]:
        yield self._head
        yield from filter(None, self._rest)
