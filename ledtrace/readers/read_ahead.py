"""Reads ahead in a second thread. numpy and zlib let other threads run while they work."""

from collections.abc import Iterator
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")

_BEFORE_IT_PAYS = 3
_AHEAD = 3


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Yield the same items, making the next few while one is in use."""
    for _ in range(_BEFORE_IT_PAYS):
        if not (made := list(islice(items, 1))):
            return
        yield from made
    from concurrent.futures import ThreadPoolExecutor

    worker = ThreadPoolExecutor(1)
    try:
        coming = [worker.submit(list, islice(items, 1)) for _ in range(_AHEAD)]
        while made := coming.pop(0).result():
            coming.append(worker.submit(list, islice(items, 1)))
            yield from made
    finally:
        worker.shutdown(wait=False, cancel_futures=True)
