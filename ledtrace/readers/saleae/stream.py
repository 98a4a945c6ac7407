"""Reads pieces of any size from an iterator of blocks of bytes."""

import struct
from collections.abc import Iterator
from typing import Any


class Stream:
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._unread = bytearray()
        self.position = 0

    def read(self, size: int) -> bytes:
        """Return the next `size` bytes, or fewer at the end."""
        while len(self._unread) < size and (block := next(self._blocks, b"")):
            self._unread += block
        data = bytes(self._unread[:size])
        del self._unread[:size]
        self.position += len(data)
        return data

    def unpack(self, layout: struct.Struct) -> tuple[Any, ...]:
        """Read and unpack one structure. Raises `struct.error` at the end."""
        return layout.unpack(self.read(layout.size))

    def skip_to(self, position: int) -> None:
        """Drop the bytes up to `position`. Raises `struct.error` if that is past the end."""
        while self.position < position:
            if not self.read(min(position - self.position, 1 << 16)):
                raise struct.error
