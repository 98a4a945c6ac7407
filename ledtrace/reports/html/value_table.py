"""A table that stores each distinct value once, so that the page can refer to it by index."""

import json
from collections.abc import Hashable
from typing import Generic, TypeVar

T = TypeVar("T", bound=Hashable)


class ValueTable(Generic[T]):
    def __init__(self) -> None:
        self.items: list[T] = []
        self.size = 0
        """The bytes that the items take in the page."""
        self._places: dict[T, int] = {}

    def place(self, item: T) -> int:
        """Return the index of an item, which is added if it is new."""
        if item not in self._places:
            self._places[item] = len(self.items)
            self.items.append(item)
            self.size += len(json.dumps(item, separators=(",", ":"))) + 1
        return self._places[item]
