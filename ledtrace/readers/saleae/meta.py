"""Reads the meta.json of a .sal, which says what Logic showed when the capture was saved.

Its keys come and go between versions of Logic, so each is optional.
"""

import json
from collections.abc import Iterator, Mapping
from pathlib import PurePosixPath
from typing import Any

from .. import refusals

_JOBS = {
    "SPI": {"Enable": "select", "Clock": "clock", "MOSI": "data", "MISO": "reply"},
    "I2C": {"SCL": "clock", "SDA": "data"},
}
_LONGEST_SECONDS = 1e9


class Meta:
    def __init__(self, text: bytes) -> None:
        try:
            self._root = json.loads(text)
        except (ValueError, RecursionError):
            self._root = None
        self._data = _at(self._root, "data")
        if not isinstance(self._data, dict):
            raise refusals.saleae_session("its meta.json does not describe a capture")

    def digital_members(self) -> Iterator[str]:
        for entry in _list(self._root, "binData"):
            match entry:
                case {"type": "Digital", "file": str(file)}:
                    yield PurePosixPath(file).name

    def names(self) -> Iterator[tuple[int, str]]:
        """The digital channels' numbers and names, also of channels that were not recorded."""
        for row in _list(self._data, "rowsSettings"):
            match row:
                case {
                    "name": str(name),
                    "channel": {"type": "Digital", "deviceChannel": int(n)},
                } | {"name": str(name), "type": "Digital", "index": int(n)}:
                    yield n, name.strip()

    def interval(self) -> tuple[float, float] | None:
        """The part that Logic shows, in seconds from sample 0."""
        if (shown := _at(self._data, "captureProgress", "processedInterval")) is None:
            return None
        return _seconds(_at(shown, "begin")), _seconds(_at(shown, "end"))

    def origin(self) -> float:
        """The time that Logic shows as 0, in seconds from sample 0."""
        if _at(self._data, "timeManager", "t0", "type") != "trigger":
            return 0.0
        trigger = _seconds(self._data.get("digitalTriggerTime", -1))
        return 0.0 if trigger == -1 else trigger

    def filters_glitches(self) -> bool:
        places = "captureSettings", "legacySettings"
        return any(_at(self._data, place, "glitchFilter", "enabled") for place in places)

    def analyzers(self, channels: Mapping[int, str]) -> Iterator[dict[str, str]]:
        """Yield each bus analyzer as a hint, with those of its pins that are on these channels."""
        for analyzer in _list(self._data, "analyzers"):
            bus, pins = str(_at(analyzer, "type")), {}
            for setting in _list(analyzer, "settings"):
                match setting:
                    case {"title": str(title), "setting": {"value": int(n)}} if n in channels:
                        if job := _JOBS.get(bus, {}).get(title):
                            pins[job] = channels[n]
            if pins:
                yield {"bus": bus.lower()} | pins


def _at(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _list(value: Any, key: str) -> list[Any]:
    return items if isinstance(items := _at(value, key), list) else []


def _seconds(value: Any) -> float:
    if isinstance(value, int | float) and abs(value) < _LONGEST_SECONDS:
        return float(value)
    raise refusals.saleae_session("its meta.json gives a time that makes no sense")
