"""Linux's ftrace log of I2C events, which lists each request and then its result."""

import re
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

from ...errors import CaptureError
from .table import Table
from .text import BadLineError, Lines, Remarks, shown
from .traffic import UNKNOWN, Traffic, i2c_levels, usual_acks

EVENT = re.compile(r"\s(\d{1,8}(?:\.\d+)?): +((?:i2c|smbus|spi)_\w+): +(.*\S)")

_MESSAGE = re.compile(
    r"(i2c-\d+) #(\d{1,4}) a=([0-9a-f]{3}) f=([0-9a-f]{4}) l=(\d{1,5})"
    r"(?: \[((?:[0-9a-f]{2}[- ]?)*)\])?"
)
_RESULT = re.compile(r"(i2c-\d+) n=(\d{1,4}) ret=(-?\d{1,4})")
_LOST = re.compile(r"\[(?:LOST (?:\d+ )?EVENTS|(?:\d+ )?EVENTS DROPPED)\]")
_I2C_EVENT = re.compile(r"\bi2c_(?:write|read|reply|result)\b:")
_TEN_BIT, _NO_START = 0x0010, 0x4000
_MOST_PRINTED = 64
_ALL_EVENTS = "Record all four events, with `echo 1 > events/i2c/enable`."
_RAW = "A logic analyser's capture has them all."


@dataclass
class _Message:
    line: int
    time: int
    address: int
    flags: int
    read: bool
    data: list[int]


def read_ftrace(lines: Lines) -> Table:
    log = _Log()
    for number, line in lines:
        if (event := EVENT.search(line)) and not line.startswith("#"):
            log.take(number, event[1], event[2], event[3])
        elif _LOST.search(line):
            log.lose_events(number)
        elif _I2C_EVENT.search(line) and not line.startswith("#"):
            raise BadLineError(number, f"{shown(line.strip())} has no time before its event.")
    log.finish()
    log.remarks.tell(lines.source)
    table = Table(lines.source, "ftrace", log.buses)
    table.unchecked = {"last-read-acked": "a kernel log does not show the controller's acknowledge"}
    return table


class _Log:
    def __init__(self) -> None:
        self.buses: dict[str, Traffic] = defaultdict(lambda: Traffic("i2c"))
        self.remarks = Remarks()
        self._requests: dict[str, list[_Message]] = defaultdict(list)
        """By bus: the messages that wait for their result."""
        self._smbus: dict[str, int] = {}
        """The first line of an SMBus event on each bus."""
        self._has_spi = False
        self._now = 0

    def take(self, line: int, seconds: str, event: str, text: str) -> None:
        if "." not in seconds:
            raise BadLineError(
                line, "its time is no seconds. Record with trace_clock set to local."
            )
        # The clocks of two processors may differ a little.
        self._now = max(self._now, int(Decimal(seconds).scaleb(9)))
        if event.startswith("spi"):
            self._has_spi = True
        elif event.startswith("smbus"):
            self._smbus.setdefault(text.split()[0], line)
        elif event == "i2c_result" and (result := _RESULT.fullmatch(text)):
            self._settle(line, result[1], int(result[2]), int(result[3]))
        elif event != "i2c_result" and (message := _MESSAGE.fullmatch(text)):
            self._take_message(line, event, message)
        elif event != "i2c_slave":
            raise BadLineError(line, f"{shown(text)} is not what {event} prints.")

    def lose_events(self, line: int) -> None:
        self.remarks.add(
            line,
            "The kernel has lost events, so registers are unknown from there on. "
            "Record again with a larger buffer_size_kb.",
        )
        self._requests.clear()
        for traffic in self.buses.values():
            traffic.add(line, self._now, self._now, i2c_levels(UNKNOWN, False, [], [True]))

    def finish(self) -> None:
        if not self.buses and any(self._requests.values()):
            raise CaptureError(f"No request of the log has its i2c_result. {_ALL_EVENTS}")
        if not self.buses and (self._has_spi or self._smbus):
            raise CaptureError(
                "The log has only SPI or SMBus events, and ledtrace reads ftrace's I2C events. "
                "Capture the bus with a logic analyser."
            )
        for bus in list(self._requests):
            self._drop_request(bus)
        for bus in self._smbus.keys() - self.buses.keys():
            self.remarks.add(self._smbus[bus], f"SMBus events are not read. {_RAW}")

    def _take_message(self, line: int, event: str, fields: re.Match[str]) -> None:
        bus, index, length = fields[1], int(fields[2]), int(fields[5])
        printed = list(bytes.fromhex((fields[6] or "").replace("-", " ")))
        shortest = 0 if event == "i2c_read" else min(length, _MOST_PRINTED)
        if not shortest <= len(printed) <= length:
            raise BadLineError(line, f"it has {len(printed)} bytes, though l is {length}.")
        if event != "i2c_read" and len(printed) < length:
            self.remarks.add(
                line,
                f"The log cuts a message after {len(printed)} bytes, so the registers beyond them "
                f"are unknown. {_RAW}",
            )
        data = printed + [UNKNOWN] * (length - len(printed))
        if event == "i2c_reply":
            for message in self._requests[bus][index : index + 1]:
                message.data = data if message.read else message.data
            return
        if not index:
            self._drop_request(bus)
        address, flags, read = int(fields[3], 16), int(fields[4], 16), event == "i2c_read"
        self._requests[bus].append(_Message(line, self._now, address, flags, read, data))

    def _drop_request(self, bus: str) -> None:
        for message in self._requests.pop(bus, [])[:1]:
            self.remarks.add(
                message.line, f"A request has no result, and is left out. {_ALL_EVENTS}"
            )

    def _settle(self, line: int, bus: str, count: int, done: int) -> None:
        messages, traffic = self._requests.pop(bus, []), self.buses[bus]
        if len(messages) != count:
            if len(traffic):  # the log may well begin inside a request
                self.remarks.add(line, f"A result lacks its request, or part of it. {_ALL_EVENTS}")
            return
        if not messages or any(m.flags & _TEN_BIT or m.address > 0x7F for m in messages):
            return  # none of the chips has such an address
        if done != count:
            self.remarks.add(
                line,
                f"A request fails with ret={done}. The log does not say at which byte, so it is "
                "taken as an address that is not acknowledged.",
            )
            refused = i2c_levels(messages[0].address, messages[0].read, [], [False])
            traffic.add(line, messages[0].time, self._now, refused)
            return
        for message in (messages := _joined(messages)):
            if message.read and message.data[:1] == [UNKNOWN]:
                self.remarks.add(message.line, f"A read has no reply. {_ALL_EVENTS}")
            acks = usual_acks(message.read, len(message.data))
            sent = i2c_levels(message.address, message.read, message.data, acks)
            end = self._now if message is messages[-1] else message.time
            traffic.add(line, message.time, end, sent)


def _joined(messages: list[_Message]) -> list[_Message]:
    """Return the messages as they are on the bus, where some go on without a START."""
    joined = messages[:1]
    for message in messages[1:]:
        if message.flags & _NO_START:
            joined[-1].data += message.data
        else:
            joined.append(message)
    return joined
