"""Picks what lies near the link targets: the times that a click in the page leads to."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")


class NearTargets(Generic[T]):
    """Hands on each item of a stream, in order, and says whether it is near a target.

    Near is within `reach` on either side, counted in the items' weights, or within the `opening`.
    """

    def __init__(
        self,
        targets: Sequence[float],
        reach: int,
        take: Callable[[T, bool], None],
        opening: int = 0,
    ) -> None:
        self._targets, self._reach, self._take = sorted(targets, reverse=True), reach, take
        self._allowance = opening
        self._waiting: deque[tuple[T, int]] = deque()
        self._weight = 0

    def see(self, item: T, end: float, weight: int = 1) -> None:
        while self._targets and self._targets[-1] <= end:
            self._targets.pop()
            self._release(near=True)
            self._allowance = max(self._allowance, self._reach + weight)
        if self._allowance > 0:
            self._allowance -= weight
            self._take(item, True)
            return
        self._waiting.append((item, weight))
        self._weight += weight
        while self._weight - self._waiting[0][1] >= self._reach:
            oldest, its_weight = self._waiting.popleft()
            self._weight -= its_weight
            self._take(oldest, False)

    def finish(self) -> None:
        self._release(near=bool(self._targets))

    def _release(self, near: bool) -> None:
        while self._waiting:
            self._take(self._waiting.popleft()[0], near)
        self._weight = 0


def within_reach(times: NDArray[Any], targets: NDArray[Any], reach: int) -> NDArray[np.bool_]:
    """Return which of the sorted `times` are among the `reach` before or after a target."""
    near = np.zeros(len(times), np.bool_)
    for place in set(times.searchsorted(targets).tolist()):
        near[max(place - reach, 0) : place + reach] = True
    return near
