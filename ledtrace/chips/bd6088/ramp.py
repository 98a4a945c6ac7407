"""A level that moves towards a target at a set speed, where any of the three may be unknown.

Whatever is unknown is kept as the least and the most that it can be. So a level becomes known once
even the slowest slope must have brought it to its target.
"""

import math
from collections.abc import Iterable

Bounds = tuple[float, float]


class Ramp:
    def __init__(self, top: int) -> None:
        self.anywhere: Bounds = 0, top
        self.target: Bounds = self.anywhere
        self._level: Bounds = self.anywhere
        self._up: Bounds = 0.0, 0.0
        self._down = self._up
        self._since = -math.inf

    def aim(self, now: float, target: Bounds, up: Bounds, down: Bounds) -> None:
        """Set a new target and new speeds. `up` and `down` are the times that one step takes."""
        if (up, down) != (self._up, self._down):
            self.jump(now, self.bounds(now))
            self._up, self._down = up, down
        if target != self.target:
            self._level, self._since, self.target = self.bounds(now), now, target

    def chase(self, times: Iterable[float], targets: Iterable[Bounds]) -> None:
        """Aim at each target in turn, at the present speeds."""
        (low, high), since, aim = self._level, self._since, self.target
        (fast_up, slow_up), (fast_down, slow_down) = self._up, self._down
        for now, target in zip(times, targets, strict=True):
            if target != aim:
                elapsed = now - since if now > since else 0
                low = _moved(low, aim[0], elapsed, slow_up, fast_down)
                high = _moved(high, aim[1], elapsed, fast_up, slow_down)
                since, aim = now, target
        self._level, self._since, self.target = (low, high), since, aim

    def jump(self, now: float, level: Bounds) -> None:
        self._level, self._since = level, now

    def catch_up(self, now: float) -> None:
        """Take a target that has only just come to light to have held all along."""
        (low, high), (least, most) = self.bounds(now), self.target
        if least == most and self._up[0] == self._up[1] and self._down[0] == self._down[1]:
            nearest = min(max(least, low), high)
            self.jump(now, (nearest, nearest))

    def bounds(self, now: float) -> Bounds:
        (low, high), (least, most), elapsed = self._level, self.target, now - self._since
        if elapsed < 0:
            elapsed = 0
        return (
            _moved(low, least, elapsed, self._up[1], self._down[0]),
            _moved(high, most, elapsed, self._up[0], self._down[1]),
        )

    def step(self, now: float) -> int | None:
        """The last whole step that the level has reached."""
        low, high = self.bounds(now)
        if low != high:
            return None
        return math.floor(low) if low < self.target[0] else math.ceil(low)

    def next_step(self, now: float) -> float:
        """When `step` next changes, if the level and the speed are known."""
        step, (level, _), (target, _) = self.step(now), self.bounds(now), self.target
        if step is None or level == target:
            return math.inf
        pace = self._up[1] if level < target else self._down[0]
        return now + (1 - abs(level - step)) * pace

    def moving(self, now: float) -> bool:
        """Whether the level is surely not at its target."""
        low, high = self.bounds(now)
        return high < self.target[0] or low > self.target[1]


def _moved(level: float, target: float, elapsed: float, up: float, down: float) -> float:
    # This runs for every write of a current, and min and max would double its time.
    if level < target:
        level = level + elapsed / up if up else target
        return level if level < target else target
    level = level - elapsed / down if down else target
    return level if level > target else target
