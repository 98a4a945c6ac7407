"""One way in which two units differ."""

from dataclasses import dataclass
from typing import Literal

from ...model.gaps import Gap
from ...units import brief


@dataclass(frozen=True)
class Difference:
    kind: Literal[
        "parts",
        "devices",
        "register",
        "status",
        "finding",
        "diagnosis",
        "timing",
        "sequence",
        "picture",
    ]
    a: float | str | None
    b: float | str | None
    """The first capture's value, and the second's."""
    message: str
    device: int | None = None
    address: int | None = None
    part: str | None = None
    family: str | None = None
    """Of a register that has neighbours with the same layout."""
    led: str | None = None

    def __repr__(self) -> str:
        return f"<Difference {self.kind}: {brief(self.message)}>"


def not_compared(hidden: str, reason: str) -> Gap:
    return Gap("not-compared", hidden, reason)
