"""Parses the declarations of a value change dump (IEEE 1364, clause 18), as tools write them."""

import re
from collections.abc import Iterator
from fractions import Fraction

from ... import input_limits as limits
from ...errors import CaptureError
from ..dump import Declaration, Signals
from ..reader import parse_rate
from ..source import damaged, decode, excerpt, over_limit

_END_OF_HEADER = re.compile(rb"\$enddefinitions\s+\$end")
_END_BEFORE_CHANGES = re.compile(rb"\$end(?=\s+(?:\$dumpvars\s|#\d))")
"""Migen leaves out $enddefinitions."""
_KEYWORD = re.compile(rb"\$([a-z]+)(?=\s)")
_END = re.compile(rb"\$end(?!\S)")
_TIMESCALE = re.compile(rb"(\d{1,9}(?:\.\d{1,9})?)?([munpfa]?)s(?:ec)?")
_STATED_RATE = re.compile(r"channels\sat\s(\S+\s?[kMG]?Hz)")
_NOT_LOGIC = {b"real", b"realtime", b"shortreal", b"real_parameter", b"string", b"event", b"port"}


class Header:
    def __init__(self, blocks: Iterator[bytes]) -> None:
        text = _read(blocks)
        self.size = len(text)
        self.tick: Fraction | None = None
        self.rate: float | None = None
        self.signals = Signals(self._declarations(text))

    def _declarations(self, text: bytes) -> Iterator[Declaration[bytes]]:
        scopes = [""]
        for keyword, body in _commands(text):
            if keyword == b"var":
                yield from _variable(scopes[-1], body)
            elif keyword == b"scope":
                name = decode(b" ".join(body.split()[1:]))
                scopes.append(f"{scopes[-1]}{name}." if name else scopes[-1])
                if len(scopes[-1]) > limits.MAX_PATH_CHARACTERS:
                    limit, advice = limits.MAX_PATH_CHARACTERS, "Dump a shallower scope."
                    raise over_limit("A scope's path", limit, "characters", advice)
            elif keyword == b"upscope" and len(scopes) > 1:
                scopes.pop()
            elif keyword == b"timescale":
                self.tick = _timescale(body)
            elif keyword == b"comment" and (stated := _STATED_RATE.search(decode(body[:200]))):
                self.rate = parse_rate(stated[1])


def _read(blocks: Iterator[bytes]) -> bytes:
    text = bytearray()
    for block in blocks:
        searched = max(0, len(text) - 1024)
        text += block
        for pattern in _END_OF_HEADER, _END_BEFORE_CHANGES:
            if end := pattern.search(text, searched):
                return bytes(text[: end.end()])
        if len(text) > limits.MAX_HEADER_BYTES:
            advice = "Dump only the scope with the bus."
            raise over_limit("The VCD's header", limits.MAX_HEADER_BYTES, "bytes", advice)
    raise CaptureError(
        "The file is cut short: it ends in the VCD's header, before $enddefinitions. "
        "Copy or export it again."
    )


def _commands(text: bytes) -> Iterator[tuple[bytes, bytes]]:
    position = 0
    while keyword := _KEYWORD.search(text, position):
        position = keyword.end()
        if keyword[1] != b"end" and (end := _END.search(text, position)):
            yield keyword[1], text[position : end.start()]
            position = end.end()


def _variable(scope: str, body: bytes) -> Iterator[Declaration[bytes]]:
    words = body.split()
    if len(words) < 3 or not words[1].isdigit() or len(words[1]) > 9 or b"$var" in words[3:]:
        raise damaged(f"{excerpt(b' '.join([b'$var', *words]))} does not declare a signal")
    kind, width, code, *name = words
    if len(code) > limits.MAX_ID_CHARACTERS:
        advice = "Write the dump with another tool."
        raise over_limit("A signal's id", limits.MAX_ID_CHARACTERS, "characters", advice)
    if kind not in _NOT_LOGIC and int(width):
        path = scope + decode(b" ".join(name) or code).replace(" [", "[")
        yield Declaration(path, int(width), code)


def _timescale(body: bytes) -> Fraction | None:
    if not (text := b"".join(body.lower().split())):
        return None
    match = _TIMESCALE.fullmatch(text)
    if not match or not (count := Fraction((match[1] or b"1").decode())):
        raise damaged(f"its timescale, {excerpt(body.strip())}, is not a time such as 1 ns")
    return count / Fraction(1000) ** b" munpfa".index(match[2] or b" ")
