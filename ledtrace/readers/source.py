"""Gives the bytes of a file or a pipe, gzipped or not, as often as they are needed."""

import codecs
import contextlib
import io
import sys
import weakref
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from .. import input_limits as limits
from ..errors import CaptureError
from ..files import temporary_space

if TYPE_CHECKING:
    import zlib as zlib
else:
    try:
        from zlib_ng import zlib_ng as zlib  # it inflates idle samples over ten times as fast
    except ImportError:  # a platform for which it has no wheel
        import zlib

BLOCK_BYTES = 1 << 20
"""Large enough to hide the cost of numpy's calls, and small enough for the processor's cache."""

CUT_SHORT = "The file is cut short; it was read as far as it goes."

_GZIP_MAGIC = b"\x1f\x8b"
_GZIP_WBITS = 16 + zlib.MAX_WBITS


class Source:
    """A file that is opened anew for each pass, and the notes that reading it gives rise to."""

    def __init__(self, path: Path, content: Iterable[bytes] | None = None) -> None:
        """A pipe, or `content` in place of the file's own, is kept in a temporary file."""
        self.notes: list[str] = []
        self.progress = 0.0
        self.path = path.absolute()
        with reading():
            if content is not None:
                self._spool(content)
            elif str(path) == "-":
                self._spool(_piped(sys.stdin.buffer))
            elif not path.is_file():
                with path.open("rb") as pipe:
                    self._spool(_piped(pipe))
            with self.path.open("rb") as file:
                self.gzipped = file.read(2) == _GZIP_MAGIC
                self.size = file.seek(0, io.SEEK_END)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def head(self, size: int) -> bytes:
        return _first_bytes(self.blocks(), size)

    def text_head(self, size: int) -> bytes:
        return _first_bytes(self.text_blocks(), size)

    def blocks(self) -> Iterator[bytes]:
        with reading(), self.path.open("rb") as file:
            for block in self._gunzip(file) if self.gzipped else _blocks(file):
                self.progress = min(1.0, file.tell() / max(1, self.size))
                yield block

    def text_blocks(self, skip: int = 0) -> Iterator[bytes]:
        """The blocks with no byte order mark, and as UTF-8 if they were UTF-16 or UTF-32."""
        for block in self._transcoded():
            if skip < len(block):
                yield block[skip:]
            skip = max(0, skip - len(block))

    def _transcoded(self) -> Iterator[bytes]:
        blocks = self.blocks()
        first = _first_bytes(blocks, 4, whole_blocks=True)
        if encoding := _wide_encoding(first):
            decoder = codecs.getincrementaldecoder(encoding)("replace")
            yield decoder.decode(first).removeprefix("\ufeff").encode()
            yield from (decoder.decode(block).encode() for block in blocks)
        else:
            yield first.removeprefix(codecs.BOM_UTF8)
            yield from blocks

    def _gunzip(self, file: BinaryIO) -> Iterator[bytes]:
        """Yield the inflated blocks. Unlike the gzip module, it gives all that a cut file holds."""
        inflater, packed, expanded = zlib.decompressobj(_GZIP_WBITS), b"", 0
        while True:
            packed = packed or file.read(1 << 16)
            block = inflater.decompress(packed, BLOCK_BYTES)
            if not (block or packed or inflater.eof):
                self.note(CUT_SHORT)
                return
            expanded += len(block)
            if expanded > max(limits.GZIP_RATIO_FROM_BYTES, limits.MAX_GZIP_RATIO * file.tell()):
                raise CaptureError(
                    f"The file expands to more than {limits.MAX_GZIP_RATIO} times its size, which "
                    "is the limit. If it is a real capture, decompress it first."
                )
            if block:
                yield block
            packed = inflater.unconsumed_tail
            if inflater.eof:
                packed = inflater.unused_data + file.read(2)
                if not packed.startswith(_GZIP_MAGIC):
                    return
                inflater = zlib.decompressobj(_GZIP_WBITS)

    def _spool(self, blocks: Iterable[bytes]) -> None:
        import tempfile

        with (
            temporary_space(),
            tempfile.NamedTemporaryFile(prefix="ledtrace-", delete=False) as spool,
        ):
            self.path = Path(spool.name)
            weakref.finalize(self, self.path.unlink, missing_ok=True)
            spool.writelines(blocks)


@contextlib.contextmanager
def reading() -> Iterator[None]:
    """Turn the failures of the system and of zlib into errors that say what to do."""
    try:
        yield
    except FileNotFoundError:
        raise CaptureError("There is no such file. Check the path.") from None
    except OSError as error:
        raise CaptureError(
            f"The file cannot be read: {error.strerror or error}. Check its path and permissions."
        ) from None
    except zlib.error:
        raise damaged("its compressed data is corrupt") from None


def damaged(cause: str) -> CaptureError:
    return CaptureError(f"The file is damaged: {cause}. Copy or export it again.")


def over_limit(what: str, limit: int, unit: str, advice: str) -> CaptureError:
    """Return the error for an input limit. `unit` is what it counts; bytes are shown in MiB."""
    amount = f"{limit / 2**20:,g} MiB" if unit == "bytes" else f"{limit:,} {unit}"
    return CaptureError(f"{what} is over the limit of {amount}. {advice}")


def check_channel_count(count: int) -> None:
    if count > limits.MAX_CHANNELS:
        raise over_limit("The capture", limits.MAX_CHANNELS, "channels", "Export fewer of them.")


def decode(text: bytes) -> str:
    """Decode text as UTF-8, or else in the Western code page of Windows."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", "replace")


def excerpt(text: bytes) -> str:
    """A piece of the file, made safe and short enough for a message."""
    return repr(decode(text[:40])) + ("..." if len(text) > 40 else "")


def _blocks(file: BinaryIO) -> Iterator[bytes]:
    return iter(lambda: file.read(BLOCK_BYTES), b"")


def _piped(pipe: BinaryIO) -> Iterator[bytes]:
    size = 0
    with reading():
        for block in _blocks(pipe):
            if (size := size + len(block)) > limits.MAX_PIPE_BYTES:
                advice = (
                    "Use `ledtrace watch` for a live stream, or give a saved capture by its name."
                )
                raise over_limit("The piped input", limits.MAX_PIPE_BYTES, "bytes", advice)
            yield block


def _first_bytes(blocks: Iterator[bytes], size: int, whole_blocks: bool = False) -> bytes:
    head = bytearray()
    for block in blocks:
        head += block
        if len(head) >= size:
            break
    return bytes(head if whole_blocks else head[:size])


def _wide_encoding(head: bytes) -> str | None:
    for encoding in "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be":
        start = head[:4].decode(encoding, "replace")
        if start.startswith("\ufeff") or (start and all("\t" <= c <= "~" for c in start)):
            return encoding
    return None
