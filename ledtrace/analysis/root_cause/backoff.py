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

    def searched(self, topic: str, plenty: bool = False) -> None:
        """Count a search. If it has seen `plenty` of occurrences, another would add little."""
        self._searches[topic] += _FREE_SEARCHES if plenty else 1
        if self._searches[topic] >= _FREE_SEARCHES and self.is_due(topic):
            self._next[topic] = _GROWTH ** (2 if plenty else 1) * self._seen[topic]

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
