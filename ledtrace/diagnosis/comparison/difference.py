"""One way in which two units differ."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Difference:
    kind: Literal[
        "parts", "devices", "register", "status", "finding", "diagnosis", "timing", "sequence"
    ]
    a: float | str | None
    b: float | str | None
    """The good unit's value, and the returned one's."""
    message: str
    device: int | None = None
    address: int | None = None
    part: str | None = None
