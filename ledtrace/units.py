"""Quantities as engineers type and read them."""

import math
import re

from .errors import SettingError

_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0}
_PREFIXES |= {"k": 3, "K": 3, "M": 6, "G": 9}
_PRINTED_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
_SPELLINGS = {"s": "s|sec", "Hz": "hz|s/s|sa/s|sps", "Ω": "Ω|ohms?|r", "V": "v"}
_EXAMPLES = {
    "s": "a time, such as 12.5ms",
    "Hz": "a frequency, such as 24MHz",
    "Ω": "a resistance, such as 48k",
    "V": "a voltage, such as 1.65V",
}


def parse_quantity(text: str, unit: str) -> float:
    """Read `12.5ms`, `48k`, `4k7` or `24 MHz` as a number of `unit`: s, Hz, Ω or V."""
    spelled = re.sub(r"^(\d+)([kKM])(\d+)$", r"\1.\3\2", text.strip())
    match = re.fullmatch(
        rf"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{{1,2}}))?\s*"
        rf"([{''.join(_PREFIXES)}]?)(?i:{_SPELLINGS[unit]})?",
        spelled,
    )
    if not match:
        raise SettingError(f"{text!r} is not {_EXAMPLES[unit]}.")
    digits, exponent, prefix = match.groups()
    if unit == "Hz" and prefix == "m":
        prefix = "M"  # "24mhz" never means millihertz
    if unit == "s" and prefix == "M":
        prefix = "m"  # nor "20MS" megaseconds
    return float(f"{digits}e{int(exponent or 0) + _PREFIXES[prefix]}")


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """Format a value with a prefix: `4e-6, "s"` is `4 µs`. The unit `%` takes a fraction of one."""
    if unit == "%":
        return f"{value * 100:.{digits - 1}g} %"
    if value == 0 or not math.isfinite(value):
        return f"{value:g} {'ns' if unit == 's' else unit}"
    rounded = float(f"{value:.{digits}g}")
    exponent = 3 * math.floor(math.log10(abs(rounded)) / 3 + 1e-12)
    exponent = max(-15, min(0 if unit == "s" else 9, exponent))
    return f"{rounded / 10.0**exponent:.12g} {_PRINTED_PREFIXES[exponent]}{unit}"


def format_duration(seconds: float) -> str:
    return format_quantity(seconds, "s")


def format_time(seconds: float) -> str:
    """Format a time in the capture. It is always in ms, so that times line up."""
    return f"{seconds * 1e3:z.3f} ms"


def format_duty(duty: float) -> str:
    """Format a duty to a tenth of a percent, or finely enough to tell it from 0 and 100 %."""
    margin = 100 * min(duty, 1 - duty)
    if not 1e-6 < margin < 0.1:
        return f"{duty * 100:.1f} %"
    return f"{round(duty * 100, 1 - math.floor(math.log10(margin))):.7f}".rstrip("0") + " %"


def plural(count: int, noun: str) -> str:
    ending = "" if count == 1 else "es" if noun.endswith(("s", "x", "ch")) else "s"
    return f"{count:,} {noun}{ending}"


def brief(text: str, width: int = 80) -> str:
    return text if len(text) <= width else f"{text[: width - 1]}…"
