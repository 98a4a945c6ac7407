"""Options: what `--set KEY=VALUE` and PulseView's decoder settings can change."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from ..errors import SettingError, suggestion
from ..units import format_quantity, parse_quantity

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


@dataclass(frozen=True)
class Option(Generic[T_co]):
    key: str
    description: str
    default: str
    """As a user would type it. Empty means "not given"."""
    parse: Callable[[str], T_co]
    choices: tuple[str, ...] = ()


class Options:
    """Values as the user typed them, checked against the options that `owner` has."""

    def __init__(self, owner: str, known: Iterable[Option[object]], texts: Mapping[str, str]):
        by_key = {option.key: option for option in known}
        self.texts = {key.lower(): text.strip() for key, text in texts.items()}
        for key in self.texts:
            if key not in by_key:
                raise SettingError(f"{owner} has no option {key!r}. {suggestion(key, by_key)}")
            try:
                self[by_key[key]]
            except SettingError as error:
                raise SettingError(f"Option {key}: {error}") from None

    def __getitem__(self, option: Option[T]) -> T:
        return option.parse(self.texts.get(option.key) or option.default)


def choice(key: str, description: str, values: Mapping[str, T]) -> Option[T]:
    """One of a few words. The first is the default."""

    def parse(text: str) -> T:
        if text.lower() not in values:
            raise SettingError(f"{text!r} is not one of {', '.join(values)}.")
        return values[text.lower()]

    return Option(key, description, next(iter(values)), parse, tuple(values))


def resistor(key: str, description: str, least: float, most: float) -> Option[float | None]:
    """A resistance in ohms. The bounds only catch a wrong prefix, such as 48 for 48k."""

    def parse(text: str) -> float | None:
        if not text:
            return None
        ohms = parse_quantity(text, "Ω")
        if not least <= ohms <= most:
            low, high, given = (format_quantity(value, "Ω") for value in (least, most, ohms))
            raise SettingError(f"{given} is outside {low} to {high}.")
        return ohms

    return Option(key, description, "", parse)


def device_count(most: int) -> Option[int | None]:
    def parse(text: str) -> int | None:
        if text.lower() == "auto":
            return None
        if not (text.isdecimal() and len(text) < 9 and 1 <= int(text) <= most):
            raise SettingError(f"{text!r} is neither auto nor a number from 1 to {most}.")
        return int(text)

    return Option("devices", f"Devices in the chain: auto, or 1 to {most}", "auto", parse)


def glitch(default: str) -> Option[float]:
    def parse(text: str) -> float:
        seconds = parse_quantity(text, "s")
        if not 0 <= seconds <= 1e-3:
            raise SettingError(f"{text!r} is outside 0 to 1 ms. Give a unit, as in 10ns.")
        return seconds

    return Option("glitch", "Longest pulse that counts as a spike", default, parse)


def _parse_slack(text: str) -> float | None:
    if not text:
        return None
    if not 0 < (seconds := parse_quantity(text, "s")) < 1:
        raise SettingError(f"{text!r} is not above 0 and under 1 s. Give a unit, as in 300us.")
    return seconds


MIN_SLACK = Option("min_slack", "Least time from a refresh to VSYNC, as in 300us", "", _parse_slack)
REPLIES = choice(
    "replies",
    "Whether a chip answers (auto), or nothing plays it, as in many simulations (none)",
    {"auto": True, "none": False},
)
STARTS_IN_RESET = choice(
    "start",
    "At the first sample, the state is unknown (auto) or just reset",
    {"auto": False, "reset": True},
)
