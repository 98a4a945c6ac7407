"""Board files: settings in TOML, so that they can live beside a project's captures."""

import os
from collections.abc import Mapping
from pathlib import Path

from ..errors import SettingError, suggestion
from ..model.rules import SEVERITIES, Severity
from ..units import parse_quantity
from .catalogue import find_rule, load_chip
from .detect.candidate import check_settings
from .detect.names import NOT_PROBED
from .settings import Settings

_KEYS = "chip", "sample_rate", "threshold", "ignore", "pins", "options", "severity"
_LARGEST_FILE = 1 << 20


def read_config(path: str | os.PathLike[str]) -> Settings:
    import tomllib

    try:
        with Path(path).open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
        if len(content) > _LARGEST_FILE:
            raise SettingError("It is too large for a board file.")
        return checked(_settings(tomllib.loads(_decode(content))))
    except OSError as error:
        problem = f"The board file cannot be read: {error.strerror}. Check its path."
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        problem = f"It is not valid TOML: {error}."
    except SettingError as error:
        problem = str(error)
    raise SettingError(f"{os.fspath(path)}: {problem}")


def checked(settings: Settings) -> Settings:
    """With a chip given, a mistake is refused once, and not again for every capture."""
    if settings.chip:
        check_settings(load_chip(settings.chip), settings)
    return settings


def parse_rate(text: str) -> float:
    rate = parse_quantity(text, "Hz")
    if not 1 <= rate <= 1e13:
        raise SettingError(f"{text!r} is not a sample rate. Give one such as 24MHz.")
    return rate


def _decode(content: bytes) -> str:
    # Windows editors and shells add a byte order mark, or save as UTF-16.
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        raise SettingError("It is not UTF-8 text. Save it as UTF-8.") from None


def _settings(board: Mapping[str, object]) -> Settings:
    for key in board:
        if key not in _KEYS:
            raise SettingError(f"There is no key {key!r}. {suggestion(key, _KEYS)}")
    chip, rate, threshold = (
        _text(key, board[key]) if key in board else None
        for key in ("chip", "sample_rate", "threshold")
    )
    ignore = board.get("ignore", [])
    if not isinstance(ignore, list):
        raise SettingError('ignore must be a list of rules, such as ["glitch"].')
    return Settings(
        chip=None if chip is None else load_chip(chip).name,
        pins=_table(board, "pins"),
        options=_table(board, "options"),
        sample_rate=None if rate is None else parse_rate(rate),
        threshold=None if threshold is None else parse_quantity(threshold, "V"),
        ignore=frozenset(find_rule(_text("ignore", rule)).id for rule in ignore),
        severities={find_rule(k).id: _severity(v) for k, v in _table(board, "severity").items()},
    )


def _table(board: Mapping[str, object], key: str) -> dict[str, str]:
    table = board.get(key, {})
    if not isinstance(table, dict):
        raise SettingError(f"{key} must be a table, under the line [{key}].")
    for name in table.keys() & _KEYS:
        raise SettingError(f"{name} stands under [{key}]. Move it above the first table.")
    return {name.lower(): _text(f"{key}.{name}", value) for name, value in table.items()}


def _text(key: str, value: object) -> str:
    if isinstance(value, bool) and key.startswith("options."):
        return "yes" if value else "no"
    if value is False and key.startswith("pins."):
        return NOT_PROBED
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise SettingError(f"{key} must be a text or a number.")
    return str(value)


def _severity(text: str) -> Severity:
    for severity in SEVERITIES:
        if severity == text.lower().replace("note", "info"):
            return severity
    raise SettingError(f"There is no severity {text!r}. {suggestion(text, SEVERITIES)}")
