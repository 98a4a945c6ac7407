"""Board files: settings in TOML, so that they can live beside a project's captures."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import SettingError, suggestion
from ..model.rules import CATEGORIES, SEVERITIES, Severity
from ..units import parse_quantity
from .acceptance import NARROWING_KEYS, Acceptance
from .catalogue import CHIP_NAMES, all_chips, find_rule, load_chip, rules_of
from .layout import read_layout
from .settings import NOT_PROBED, Settings, addresses_matching, parse_rate, parse_timescale

_PART_KEYS = "chip", "ignore", "require", "ignore_register", "invert", "pins", "options", "severity"
_KEYS = *_PART_KEYS, "sample_rate", "threshold", "timescale", "layout", "parts", "captures"
_LARGEST_FILE = 1 << 20
_UNDECODED = "\ufffd"


def read_config(path: str | os.PathLike[str]) -> Settings:
    """Read a board file. An error names the file and what is wrong in it."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
        if len(content) > _LARGEST_FILE:
            raise SettingError("It is too large for a board file.")
        return validated(_board(_parse(content), Path(path).parent))
    except OSError as error:
        problem = f"The board file cannot be read: {error.strerror}. Check its path."
    except SettingError as error:
        problem = str(error)
    raise SettingError(f"{os.fspath(path)}: {problem}")


def validated(settings: Settings) -> Settings:
    """Check settings against their chips, if given, so that a mistake is refused only once."""
    chips = [part.chip for part in settings.parts.values()] or [settings.chip]
    if all(chips):
        settings.check(*(load_chip(chip or "") for chip in chips))
    if settings.layout:
        # A layout with parts may have other chips than those that are given.
        settled = all(chips) and not any(entry.part for entry in settings.layout.entries)
        settings.layout.check([load_chip(chip or "") for chip in chips] if settled else all_chips())
    return settings


def rule_or_category(name: str) -> str:
    """Return the id of the rule or category that the user means, or raise `SettingError`."""
    if name.lower() in CATEGORIES:
        return name.lower()
    try:
        return find_rule(name).id
    except SettingError:
        hint = suggestion(name, [*CATEGORIES, *(rule.id for rule in rules_of(all_chips()))])
        raise SettingError(f"There is no rule or category {name!r}. {hint}") from None


def register_pattern(pattern: str) -> str:
    """Return a pattern that some chip's register matches, or raise `SettingError`."""
    if any(addresses_matching([pattern], load_chip(name)) for name in CHIP_NAMES):
        return pattern
    families = (family[0] for chip in all_chips() for family in chip.registers.families())
    names = [f"{first.family}*" if first.family else first.name for first in families]
    raise SettingError(f"No register matches {pattern!r}. {suggestion(pattern, names)}")


def _parse(content: bytes) -> dict[str, object]:
    # Windows editors and shells add a byte order mark, or save as UTF-16 or in a code page.
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return _toml(content.decode(encoding))
    except UnicodeDecodeError:
        board = _toml(content.decode("ascii", "replace"))
    # Which code page it is cannot be told, but that does not matter in a comment.
    if _UNDECODED in repr(board):
        raise SettingError("A key or a value is not UTF-8 text. Save the file as UTF-8.")
    return board


def _toml(text: str) -> dict[str, object]:
    import tomllib

    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:  # also a number that is too long for Python
        raise SettingError(f"It is not valid TOML: {error}.{_look_alike(text, error)}") from None


def _look_alike(text: str, error: Exception) -> str:
    """Return a hint if the error is at a pasted space or quote that only looks like ASCII."""
    if not (place := re.search(r"line (\d+), column (\d+)", str(error))):
        return ""
    character = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
    if character.isascii() or character == _UNDECODED:
        return ""
    return f" Retype the {unicodedata.name(character, 'character').lower()} there in plain ASCII."


def _board(board: Mapping[str, object], folder: Path) -> Settings:
    top, tables = _settings(board, _KEYS), board.get("parts", {})
    if "layout" in board:
        top = replace(top, layout=read_layout(folder / _text("layout", board["layout"])))
    if not isinstance(tables, dict):
        raise SettingError("parts must be tables, each under a line such as [parts.left].")
    top, parts = replace(top, accept=list(_acceptances(board.get("captures", {})))), {}
    for name, table in tables.items():
        if not isinstance(table, dict):
            raise SettingError(f"{name} stands under [parts]. A part has a line [parts.NAME].")
        try:
            own = _settings(table, _PART_KEYS)
            parts[name] = validated(replace(own, chip=own.chip or top.chip)).overriding(top)
        except SettingError as error:
            raise SettingError(f"Part {name}: {error}") from None
    return replace(top, parts=parts)


def _acceptances(captures: object) -> Iterator[Acceptance]:
    if not (isinstance(captures, dict) and all(isinstance(t, dict) for t in captures.values())):
        raise SettingError('captures must be tables, each under a line such as [captures."*.vcd"].')
    for glob, table in captures.items():
        try:
            if not Path(glob).parts:
                raise SettingError("The glob is empty.")
            if stray := [key for key in table if key != "accept"]:
                raise SettingError(
                    f"The only key is accept, not {stray[0]!r}. Is the glob in quotes?"
                )
            entries = table.get("accept", [])
            if not (isinstance(entries, list) and all(isinstance(e, dict) for e in entries)):
                raise SettingError(
                    'accept must be a list such as [{ rule = "glitch", reason = "…" }].'
                )
            yield from (_acceptance(glob, entry) for entry in entries)
        except SettingError as error:
            raise SettingError(f"Captures {glob!r}: {error}") from None


def _acceptance(glob: str, entry: Mapping[str, object]) -> Acceptance:
    keys = "rule", "reason", *NARROWING_KEYS
    for key in entry:
        if key not in keys:
            raise SettingError(f"An entry of accept has no key {key!r}. {suggestion(key, keys)}")
    texts = {key: _text(key, value).strip() for key, value in entry.items()}
    rule, reason, part, device, register, led = map(texts.get, keys)
    if not (rule and reason):
        raise SettingError("Each entry of accept needs a rule and a reason.")
    if device is not None and not re.fullmatch("[1-9][0-9]{0,5}", device):
        raise SettingError("device must be a number from 1 up.")
    number = int(device) if device else None
    return Acceptance(glob, find_rule(rule).id, reason, part, number, register, led)


def _settings(table: Mapping[str, object], keys: Sequence[str]) -> Settings:
    for key in table:
        if key in _KEYS and key not in keys:
            raise SettingError(f"{key} is for the whole board. Move it above the first table.")
        if key not in keys:
            raise SettingError(f"There is no key {key!r}. {suggestion(key, keys)}")
    chip, rate, threshold, timescale = (
        _text(key, table[key]) if key in table else None
        for key in ("chip", "sample_rate", "threshold", "timescale")
    )
    return Settings(
        chip=None if chip is None else load_chip(chip).name,
        pins=_table(table, "pins"),
        invert=frozenset(role.lower() for role in _list(table, "invert", "pins", "failb")),
        options=_table(table, "options"),
        sample_rate=None if rate is None else parse_rate(rate),
        threshold=None if threshold is None else parse_quantity(threshold, "V"),
        timescale=None if timescale is None else parse_timescale(timescale),
        ignore=frozenset(find_rule(rule).id for rule in _list(table, "ignore", "rules", "glitch")),
        require=frozenset(
            map(rule_or_category, _list(table, "require", "rules or categories", "update-timing"))
        ),
        ignore_register=frozenset(
            map(register_pattern, _list(table, "ignore_register", "registers", "IREV*"))
        ),
        severities={find_rule(k).id: _severity(v) for k, v in _table(table, "severity").items()},
    )


def _list(table: Mapping[str, object], key: str, what: str, example: str) -> list[str]:
    items = table.get(key, [])
    if not isinstance(items, list):
        raise SettingError(f'{key} must be a list of {what}, such as ["{example}"].')
    return [_text(key, item) for item in items]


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
