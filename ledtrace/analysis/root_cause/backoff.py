"""Spaces out the searches for a fault that repeats, since each decodes the traffic many times."""

from collections import Counter

_FREE_SEARCHES = 3
_GROWTH = 8


class Backoff:
    """Allows a topic a few searches, and then one each time its occurrences have multiplied."""

    def __init__(self) -> None:
        self._seen: Counter[str] = Counter()
        self._searches: Counter[str] = Counter()
        self._next: dict[str, float] = {}

    def is_due(self, topic: str) -> bool:
        return self._seen[topic] >= self._next.get(topic, 0)

    def count(self, topic: str) -> None:
        self._seen[topic] += 1

    def searched(self, topic: str) -> None:
        self._searches[topic] += 1
        if self._searches[topic] >= _FREE_SEARCHES and self.is_due(topic):
            self._next[topic] = _GROWTH * self._seen[topic]

    def fruitless(self, topic: str) -> None:
        """Take a search that has seen plenty of occurrences, and explained none."""
        self._searches[topic] += _FREE_SEARCHES
        if self.is_due(topic):
            self._next[topic] = _GROWTH**2 * self._seen[topic]

    def close(self, topic: str) -> None:
        """Allow no more searches."""
        self._next[topic] = float("inf")

    def allows(self, topic: str) -> bool:
        """Count an occurrence, and a search if one is due. Return whether it is."""
        due = self.is_due(topic)
        self.count(topic)
        if due:
            self.searched(topic)
        return due
