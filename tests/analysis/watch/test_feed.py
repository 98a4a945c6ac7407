"""The buffer between a stream's writer and the analysis."""

import threading
from types import SimpleNamespace

import pytest

from ledtrace.errors import CaptureError
from ledtrace.readers.source import BLOCK_BYTES
from ledtrace.readers.stream import feed as module
from ledtrace.readers.stream.feed import Feed
from tests.analysis.watch.streams import PATIENCE


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1000.0)
    clock.time = clock.monotonic = lambda: clock.now
    monkeypatch.setattr(module, "time", clock)
    return clock


def filled(blocks):
    """A feed that holds so many blocks, and the event that ends its silent writer."""
    sent, halted = threading.Event(), threading.Event()

    def writer():
        yield from [bytes(BLOCK_BYTES)] * blocks
        sent.set()
        halted.wait(PATIENCE)
        raise CaptureError("It was halted.")

    feed = Feed(writer(), 256 * BLOCK_BYTES, halted.set)
    assert sent.wait(PATIENCE)
    return feed, halted


def test_the_lag_is_in_seconds_however_empty_the_buffer(clock):
    feed, _ = filled(1)
    clock.now += 3
    assert (feed.lag, feed.backlog) == (3, 1 / 256)
    next(feed.blocks())
    assert (feed.lag, feed.silence) == (0, 3)
    feed.stop()


def test_a_stop_halts_the_writer_at_once_and_bounds_the_drain(clock):
    feed, halted = filled(10)
    feed.stop()
    assert halted.is_set()
    for _ in feed.blocks():
        clock.now += 0.9
    assert feed.dropped == 7 * BLOCK_BYTES
    feed.check()
