"""The flags that several commands share."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import click

from ledtrace.board.board_file import read_config, validated
from ledtrace.board.catalogue import CHIP_NAMES, load_chip
from ledtrace.board.layout import read_layout
from ledtrace.board.settings import Settings, parse_rate, parse_timescale
from ledtrace.errors import SettingError
from ledtrace.units import parse_quantity

Command = TypeVar("Command", bound=Callable[..., object])
Decorator = Callable[[Command], Command]


class Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic only from click 8.4
    """A value that one of the library's parsers reads."""

    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name, self._parse = name, parse

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> object:
        try:
            return self._parse(value)
        except SettingError as error:
            self.fail(str(error), param, ctx)


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals and value.strip()):
        raise SettingError(f"{text!r} needs a name, an equals sign and a value.")
    return key.strip().lower(), value.strip()


def _count(text: str) -> int:
    if not (text.isdecimal() and len(text) < 9 and int(text)):
        raise SettingError(f"{text!r} is not a number from 1 up.")
    return int(text)


COUNT = Parsed("N", _count)
TIME = Parsed("TIME", lambda text: parse_quantity(text, "s"))

_CHIP = click.option(
    "--chip",
    type=Parsed("NAME", lambda name: load_chip(name).name),
    help=f"{', '.join(CHIP_NAMES)}. Default: detected. 'ledtrace chips NAME' says what is assumed "
    "of each.",
)
_PINS = click.option(
    "--pin",
    "pins",
    type=Parsed("ROLE=CHANNEL", _pair),
    multiple=True,
    help="The channel that carries a pin, or none. Repeatable.",
)
_OPTIONS = click.option(
    "--set",
    "options",
    type=Parsed("KEY=VALUE", _pair),
    multiple=True,
    help="An option; 'ledtrace chips CHIP' lists a chip's. Repeatable.",
)
_SAMPLE_RATE = click.option(
    "--sample-rate",
    type=Parsed("RATE", parse_rate),
    help="Such as 24MHz. Default: from the file or its timestamps.",
)
_THRESHOLD = click.option(
    "--threshold",
    type=Parsed("VOLTS", lambda text: parse_quantity(text, "V")),
    help="Logic threshold of analog channels. Default: midway between their levels.",
)
_TIMESCALE = click.option(
    "--timescale",
    type=Parsed("TIME", parse_timescale),
    help="What one tick of a simulator's dump is, such as 5ns. Default: from the file.",
)
_INVERT = click.option(
    "--invert",
    type=Parsed("ROLE", str.lower),
    multiple=True,
    help="A pin that is probed behind a transistor or an inverter. Repeatable.",
)
_PART = click.option("--part", metavar="NAME", help="Only this part of a board. Default: all.")
_LAYOUT = click.option(
    "--layout", metavar="FILE", help="A CSV that gives each LED its row and column on the panel."
)
_CONFIG = click.option("--config", metavar="FILE", help="A board file in TOML. Flags win over it.")

output_flag = click.option("-o", "--output", metavar="FILE", help="Write the result to a file.")


def format_flag(*others: str) -> Decorator[Any]:
    choice = click.Choice(("text", *others), case_sensitive=False)
    return click.option("--format", "form", type=choice, default="text", help="Default: text.")


def _settings_from(*flags: Decorator[Any]) -> Decorator[Any]:
    """Add `flags` to a command, which gets them as one argument, `settings`."""

    def decorate(command: Callable[..., object]) -> Callable[..., object]:
        @functools.wraps(command)
        def with_settings(**arguments: Any) -> object:
            settings = Settings(
                chip=arguments.pop("chip", None),
                pins=dict(arguments.pop("pins", ())),
                options=dict(arguments.pop("options", ())),
                sample_rate=arguments.pop("sample_rate"),
                threshold=arguments.pop("threshold"),
                timescale=arguments.pop("timescale"),
                invert=frozenset(arguments.pop("invert", ())),
                only=arguments.pop("part", None),
            )
            if layout := arguments.pop("layout", None):
                settings = replace(settings, layout=read_layout(layout))
            if config := arguments.pop("config", None):
                settings = settings.overriding(read_config(config))
            if settings.layout:  # a board file's too, so that no result replaces it
                click.get_current_context().meta["layout"] = settings.layout.path
            return command(settings=validated(settings), **arguments)

        return functools.reduce(lambda inner, flag: flag(inner), reversed(flags), with_settings)

    return decorate


_FILE = _SAMPLE_RATE, _THRESHOLD, _TIMESCALE
board_flags = _settings_from(_CHIP, _PINS, _INVERT, _OPTIONS, *_FILE, _LAYOUT, _CONFIG, _PART)
bus_flags = _settings_from(_PINS, _OPTIONS, *_FILE)
