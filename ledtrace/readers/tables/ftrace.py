"""Linux's ftrace log of I2C events, which lists each request and then its result."""

import re
from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

from ...errors import CaptureError
from .table import Table
from .text import BadLineError, Lines, shown
from .traffic import UNKNOWN, Traffic, i2c_levels, usual_acks

EVENT = re.compile(r"(?:^|\s)(\d{1,8}\.\d+): +((?:i2c|smbus|spi)_\w+): +(.*\S)")

_MESSAGE = re.compile(
    r"(i2c-\d+) #(\d{1,4}) a=([0-9a-f]{3}) f=[0-9a-f]{4} l=(\d{1,5})"
    r"(?: \[((?:[0-9a-f]{2}[- ]?)*)\])?"
)
_RESULT = re.compile(r"(i2c-\d+) n=(\d{1,4}) ret=(-?\d{1,4})")
_LOST = re.compile(r"\[(?:LOST (?:\d+ )?EVENTS|(?:\d+ )?EVENTS DROPPED)\]")
_I2C_EVENT = re.compile(r"[^#].*\b(i2c_(?:write|read|reply|result))\b")
_MOST_PRINTED = 64
_ALL_EVENTS = "Record all four events, with `echo 1 > events/i2c/enable`."


class _Message(NamedTuple):
    line: int
    time: int
    address: int
    read: bool
    data: list[int]


def read_ftrace(lines: Lines) -> Table:
    log = _Log(lines)
    for number, line in lines:
        if _LOST.search(line):
            log.lose_events(number)
        elif (name := _I2C_EVENT.match(line)) and not log.take(number, line):
            raise BadLineError(number, f"{shown(line.strip()[-40:])} is not what {name[1]} prints.")
    if not log.buses:
        raise CaptureError(
            f"The log has no i2c_result, and only I2C events are read. {_ALL_EVENTS}"
        )
    for bus in list(log.requests):
        log.drop_request(bus)
    unseen = {"last-read-acked": "a kernel log does not show the controller's acknowledge"}
    return Table(lines.source, "ftrace", log.buses, unchecked=unseen)


class _Log:
    def __init__(self, lines: Lines) -> None:
        self.buses: dict[str, Traffic] = defaultdict(lambda: Traffic("i2c"))
        self.requests: dict[str, list[_Message]] = defaultdict(list)
        """By bus: the messages that wait for their result."""
        self._remark, self._now = lines.remark, 0

    def take(self, line: int, text: str) -> bool:
        """Take the line of an I2C event, and return whether it has the layout of one."""
        if not (event := EVENT.search(text)):
            return False
        # The clocks of two processors may differ a little.
        self._now = max(self._now, int(Decimal(event[1]).scaleb(9)))
        fields = (_RESULT if event[2] == "i2c_result" else _MESSAGE).fullmatch(event[3])
        if fields and event[2] == "i2c_result":
            self._settle(line, fields[1], int(fields[2]), int(fields[3]))
        elif fields:
            self._take_message(line, event[2], fields)
        return bool(fields)

    def lose_events(self, line: int) -> None:
        self._remark(
            line,
            "The kernel has lost events, so registers are unknown from there on. "
            "Record again with a larger buffer_size_kb.",
        )
        self.requests.clear()
        for traffic in self.buses.values():
            traffic.add_lost(line, self._now)

    def drop_request(self, bus: str) -> None:
        for message in self.requests.pop(bus, [])[:1]:
            self._remark(message.line, f"A request has no result, and is left out. {_ALL_EVENTS}")

    def _take_message(self, line: int, event: str, fields: re.Match[str]) -> None:
        bus, index, length, asks = fields[1], int(fields[2]), int(fields[4]), event == "i2c_read"
        printed = list(bytes.fromhex((fields[5] or "").replace("-", " ")))
        if not (asks or min(length, _MOST_PRINTED) <= len(printed) <= length):
            raise BadLineError(line, f"it has {len(printed)} bytes, though l is {length}.")
        if not asks and len(printed) < length:
            self._remark(
                line,
                f"The log cuts a message after {_MOST_PRINTED} bytes, so the registers beyond them "
                "are unknown. A logic analyser's capture has them all.",
            )
        data = printed + [UNKNOWN] * (length - len(printed))
        if event == "i2c_reply":
            for message in self.requests[bus][index : index + 1]:
                message.data[:] = data
            return
        if not index:
            self.drop_request(bus)
        self.requests[bus].append(_Message(line, self._now, int(fields[3], 16), asks, data))

    def _settle(self, line: int, bus: str, count: int, done: int) -> None:
        messages, traffic = self.requests.pop(bus, []), self.buses[bus]
        if len(messages) != count and len(traffic):  # the log may well begin inside a request
            self._remark(line, f"A result lacks its request, or part of it. {_ALL_EVENTS}")
        if not 0 < len(messages) == count or any(message.address > 0x7F for message in messages):
            return  # no chip has a 10-bit address
        if done != count:
            self._remark(
                line,
                f"A request fails with ret={done}. The log does not say at which byte, so it is "
                "taken as an address that is not acknowledged.",
            )
            messages = [messages[0]._replace(data=[])]
        for message in messages:
            if message.read and message.data[:1] == [UNKNOWN]:
                self._remark(message.line, f"A read has no reply. {_ALL_EVENTS}")
            acks = usual_acks(message.read, len(message.data)) if done == count else [False]
            sent = i2c_levels(message.address, message.read, message.data, acks)
            end = self._now if message is messages[-1] else message.time
            traffic.add(line, message.time, end, sent)
