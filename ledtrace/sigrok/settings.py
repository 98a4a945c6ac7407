"""Turns a decoder's options into settings: its chip's own, and those that stand for flags."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..board.board_file import read_config
from ..board.settings import Settings
from ..engine.chip import Chip
from ..errors import SettingError, suggestion


def decoder_settings(chip: Chip, options: Mapping[str, str]) -> Settings:
    """Return the settings. Only an option that is off its default wins over a board file."""
    texts = dict(options)
    invert, config, part = (texts.pop(key, "").strip() for key in ("invert", "config", "part"))
    defaults = {option.key: option.default for option in chip.options}
    settings = Settings(
        invert=frozenset(re.findall(r"\w+", invert.lower())),
        options={key: text for key, text in texts.items() if text != defaults.get(key)},
    )
    settings.check(chip)
    if config:
        # Windows puts quotes round a path that is copied.
        board = read_config(Path(config.strip('"')).expanduser())
        settings = settings.overriding(_part_of(board, chip, part)).for_chip(chip)
    elif part:
        raise SettingError("Option part names a part of a board file, so it needs config too.")
    settings = replace(settings, pins={})
    settings.check(chip)
    return settings


def _part_of(board: Settings, chip: Chip, name: str) -> Settings:
    if not board.parts:
        if name or board.chip not in (None, chip.name):
            what = f"part {name!r}" if name else chip.title
            raise SettingError(f"The board file has no {what}.")
        return board
    alike = {n: part for n, part in board.parts.items() if part.chip in (None, chip.name)}
    if not alike:
        raise SettingError(f"The board file has no {chip.title}.")
    named = [part for n, part in alike.items() if name.casefold() in ("", n.casefold())]
    if len(named) != 1:
        problem = f"no {chip.title} called {name!r}" if name else "several; set the option part"
        raise SettingError(f"The board file has {problem}. {suggestion(name, alike)}")
    return named[0]
