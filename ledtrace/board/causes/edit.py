"""An edit: traffic with one mistake undone, what it costs to suppose so, and how it is worded."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from ...model.kinds import Culprit
from ...signals.edges import Wave
from .. import weights
from .frames import Frames
from .wires import Wires


class Edit(NamedTuple):
    traffic: Frames | Mapping[str, Wave]
    """Waves, by role, where the chip's output is part of it."""
    cause_id: str
    claim: str
    reading: str
    """Opens the sentence that says what the traffic meant."""
    remedy: str
    """`{role}` stands for that pin's channel."""
    points_at: Culprit = "firmware"
    cost: float = weights.MISTAKE
    frame_cost: float = 0.0
    """For each frame that it changes. It is negative where those frames show the mistake."""
    is_a_hint: bool = False
    """It changes only values, which may as well have overflowed. So it is told, and is no cause."""


Edits = Callable[[Wires], Iterable[Edit]]
"""A family of edits. Of two that score the same, the earlier is taken."""
