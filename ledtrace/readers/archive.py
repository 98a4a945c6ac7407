"""Streams the members of a zip from the file, without extracting them."""

import io
import re
import struct
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import input_limits as limits
from .source import (
    BLOCK_BYTES,
    CUT_SHORT,
    Source,
    check_channel_count,
    damaged,
    decode,
    over_limit,
    reading,
    zlib,
)

_LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
_LOCAL_MAGIC = b"PK\x03\x04"
_END_MAGIC = b"PK\x05\x06"
_LONG_ENTRY_BYTES = 128
_ENCRYPTED, _SIZES_FOLLOW = 1, 8
_SHORTER = "Save a shorter capture."


class _Member(NamedTuple):
    offset: int
    size: int
    packed_size: int
    crc: int


class Archive:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._held = source.head(limits.MAX_GZIPPED_ZIP_BYTES + 1) if source.gzipped else b""
        if len(self._held) > limits.MAX_GZIPPED_ZIP_BYTES:
            limit = limits.MAX_GZIPPED_ZIP_BYTES
            raise over_limit("The gzipped zip", limit, "bytes", "Decompress the gzip first.")
        self.cut = False
        """Whether the directory at the end of the zip is missing."""
        with reading(), self._open() as file:
            self.members = self._list(file)
        sizes = [member.size for member in self.members.values()]
        _check_member_count(len(sizes))
        if max(sizes, default=0) > limits.MAX_ZIP_MEMBER_BYTES:
            raise over_limit("A member of the zip", limits.MAX_ZIP_MEMBER_BYTES, "bytes", _SHORTER)
        if sum(sizes) > limits.MAX_ZIP_BYTES:
            raise over_limit("The zip's content", limits.MAX_ZIP_BYTES, "bytes", _SHORTER)

    def metadata(self, name: str) -> bytes:
        """A member that is small enough to hold."""
        if self.members[name].size > limits.MAX_PREAMBLE_BYTES:
            advice = "The file is probably damaged; save it again."
            raise over_limit(f"The zip's {name}", limits.MAX_PREAMBLE_BYTES, "bytes", advice)
        return b"".join(self.read([name]))

    def settings(self, name: str) -> dict[str, str]:
        """The keys of an INI member. Unlike configparser, this takes an indented key for a key."""
        settings: dict[str, str] = {}
        for line in decode(self.metadata(name)).splitlines(keepends=True):
            key, equals, value = line.partition("=")
            if equals and (line.endswith("\n") or not self.cut):
                settings.setdefault(key.strip(), value.strip())
        return settings

    def series(self, prefix: str) -> list[str]:
        """The members that are called `prefix` and a number, in numeric order."""
        pattern = re.compile(re.escape(prefix) + r"([0-9]{1,9})")
        numbered = {int(m[1]): m[0] for name in self.members if (m := pattern.fullmatch(name))}
        first = min(1, *numbered) if numbered else 1
        for number in range(first, first + len(numbered)):
            if number not in numbered:
                raise damaged(f"its member {prefix + str(number)!r} is missing")
        return [numbered[number] for number in sorted(numbered)]

    def size(self, names: Iterable[str]) -> int:
        return sum(self.members[name].size for name in names)

    def arrays(self, names: list[str], dtype: np.dtype[Any]) -> Iterator[NDArray[Any]]:
        """The members as one stream of items."""
        rest, done, total = b"", 0, self.size(names)
        for block in self.read(names):
            done += len(block)
            self._source.progress = done / total
            data = rest + block
            count = len(data) // dtype.itemsize
            rest = data[count * dtype.itemsize :]
            if count:
                yield np.frombuffer(data, dtype, count)

    def read(self, names: Iterable[str]) -> Iterator[bytes]:
        with reading(), self._open() as file:
            for name in names:
                member, size, crc = self.members[name], 0, 0
                for block in _unpack(file, member):
                    size, crc = size + len(block), zlib.crc32(block, crc)
                    if size > member.size:
                        raise damaged(f"its member {name!r} is larger than it says")
                    yield block
                if self.cut and size < member.size:
                    return
                if (size, crc) != (member.size, member.crc):
                    raise damaged(f"its member {name!r} fails its checksum")

    def _open(self) -> BinaryIO:
        return io.BytesIO(self._held) if self._source.gzipped else self._source.path.open("rb")

    def _list(self, file: BinaryIO) -> dict[str, _Member]:
        _check_member_count(_directory_size(file) // _LONG_ENTRY_BYTES)  # before zipfile loads it
        try:
            with zipfile.ZipFile(file) as directory:
                return {
                    i.filename: _Member(i.header_offset, i.file_size, i.compress_size, i.CRC)
                    for i in directory.infolist()
                }
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError, struct.error):
            self.cut = True
            self._source.note(CUT_SHORT)
            return dict(_salvage(file))


def _check_member_count(count: int) -> None:
    if count > limits.MAX_ZIP_MEMBERS:
        raise over_limit("The zip", limits.MAX_ZIP_MEMBERS, "members", _SHORTER)


def _directory_size(file: BinaryIO) -> int:
    file.seek(max(0, file.seek(0, io.SEEK_END) - (1 << 17)))
    _, found, end_record = file.read().rpartition(_END_MAGIC)
    size = int.from_bytes(end_record[8:12], "little") if found else 0
    return size if size < file.tell() else 0  # a zip64 need not give it here


def _salvage(file: BinaryIO) -> Iterator[tuple[str, _Member]]:
    """The members of a zip that has lost its end, found from the header before each of them."""
    offset = 0
    for _ in range(limits.MAX_ZIP_MEMBERS + 1):
        file.seek(offset)
        if len(header := file.read(_LOCAL_HEADER.size)) < _LOCAL_HEADER.size:
            return
        magic, flags, _, crc, packed_size, size, name_size, extra = _LOCAL_HEADER.unpack(header)
        name = file.read(name_size)
        if magic != _LOCAL_MAGIC or flags & _SIZES_FOLLOW or len(name) < name_size:
            return
        yield decode(name), _Member(offset, size, packed_size, crc)
        offset = file.tell() + extra + packed_size


def _unpack(file: BinaryIO, member: _Member) -> Iterator[bytes]:
    """As much of a member as the file holds, where zipfile would give all of it or an error."""
    file.seek(min(max(0, member.offset), file.seek(0, io.SEEK_END)))
    header = file.read(_LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size)
    magic, flags, method, *_, name_size, extra = _LOCAL_HEADER.unpack(header)
    if magic != _LOCAL_MAGIC:
        raise damaged("its zip directory is wrong")
    if flags & _ENCRYPTED or method not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise damaged("it is encrypted, or compressed by a method other than deflate")
    file.seek(name_size + extra, io.SEEK_CUR)
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    left = member.packed_size
    while not inflater.eof and (packed := file.read(min(left, 1 << 16))):
        left -= len(packed)
        if method == zipfile.ZIP_STORED:
            yield packed
            continue
        while not inflater.eof and (block := inflater.decompress(packed, BLOCK_BYTES)):
            packed = inflater.unconsumed_tail
            yield block


def numbered(settings: Mapping[str, str], prefix: str) -> dict[int, str]:
    """The channels that keys such as `probe3` name, in the order of their numbers."""
    pattern = re.compile(prefix + "([0-9]{1,9})")
    names = {int(m[1]): name or m[0] for k, name in settings.items() if (m := pattern.fullmatch(k))}
    check_channel_count(len(names))
    return dict(sorted(names.items()))
