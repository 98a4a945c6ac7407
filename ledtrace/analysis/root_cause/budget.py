"""A second look runs the model many times, so a fault that repeats gets ever fewer of them."""

from collections import Counter

_FREE_LOOKS = 4


class Budget:
    def __init__(self) -> None:
        self._asked: Counter[str] = Counter()

    def affords(self, topic: str) -> bool:
        """The first few times, and then each time that their number has doubled."""
        self._asked[topic] += 1
        return self._asked[topic] <= _FREE_LOOKS or self._asked[topic].bit_count() == 1

    def refund(self, topic: str) -> None:
        self._asked[topic] -= 1

    def is_spent(self, topic: str) -> bool:
        return self._asked[topic] >= _FREE_LOOKS
