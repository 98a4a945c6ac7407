"""A bus that has brought the chip no frame yet: idle, other devices', or the chip's and lost."""

from collections import Counter
from typing import TYPE_CHECKING

from ...input_limits import MAX_TICK
from ...model import rules
from ...model.events import Finding, finding
from ...signals.edges import Timebase
from .budget import Budget
from .verdict import FEWEST_FRAMES, NO_CAUSE

if TYPE_CHECKING:
    from .redecode import Redecoder


class LostTraffic:
    def __init__(self) -> None:
        self._first_edge, self._looked_until = MAX_TICK, -MAX_TICK
        self._answers: Counter[bool] = Counter()
        """The I2C messages whose address is acknowledged, and those whose address is not."""
        self._budget = Budget()
        self._lost: Finding | None = None

    def follow(self, look: "Redecoder", now: float, ended: bool) -> None:
        while not self._lost and (self._answers or not self._budget.is_spent("answered")):
            start, first = self._looked_until, look.first_edge_after(self._looked_until)
            if first is None or (until := look.end_after(first, now, ended)) is None:
                return
            self._first_edge, self._looked_until = min(self._first_edge, first), until
            self._answers.update(answers := look.answers(start, until))
            topic = "answered" if all(answers) else "unanswered"
            if look.is_busy(start, until) and self._budget.affords(topic):
                self._lost = look.lost(start, until)

    def verdict(self, timebase: Timebase) -> Finding | None:
        if self._lost or self._answers[True] or self._answers[False] < FEWEST_FRAMES:
            return self._lost
        message = f"Nothing acknowledges any of {self._answers[False]:,} messages. {NO_CAUSE}"
        span = timebase.seconds(self._first_edge), timebase.seconds(self._looked_until)
        return finding(rules.TRAFFIC_LOST, span, message)
