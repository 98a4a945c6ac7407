"""How an LED is drawn."""

import math
from typing import NamedTuple

from ...model.state import LedState
from ..state import brief_duty, describe_led, is_assumed

_SHADES = 10


class LedStyle(NamedTuple):
    classes: str
    label: str
    description: str


def style_of(led: LedState, in_matrix: bool) -> tuple[LedStyle, str]:
    """Return how an LED is drawn, and its current as text. The two vary independently."""
    duty, current, remarks = describe_led(led)
    remarks.insert(0, "duty unknown" if led.asked is None else f"duty {duty}")
    classes = "unknown" if led.asked is None else _shade(led.asked)
    if is_assumed(led):
        classes += " assumed"
    if led.pending:
        classes, remarks = f"{classes} pending", [*remarks, "a new value is pending"]
    label = brief_duty(led)
    if not in_matrix and label not in "-?":
        label = duty
    style = LedStyle(classes, label.replace("-", "–"), ", ".join(remarks))
    return style, "" if led.current_ma is None else current


def _shade(duty: float) -> str:
    """Return the CSS class of a duty. The eye sees about its square root."""
    return f"s{math.ceil(math.sqrt(min(duty, 1)) * _SHADES)}"
