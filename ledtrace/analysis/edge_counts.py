"""Counts the edges of each channel of a capture, whatever the chip."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..readers.capture import Capture


@dataclass(frozen=True)
class Overview:
    start: float
    end: float
    edges: Mapping[str, int]
    """By channel."""


def survey(capture: Capture) -> Overview:
    # A wave opens with its first level, which is no edge.
    edges, until = dict.fromkeys(capture.channels, -1), capture.start
    for chunk in capture.chunks(capture.channels):
        until = chunk.until
        for name, wave in chunk.waves.items():
            edges[name] += len(wave.ticks)
    return Overview(capture.timebase.seconds(capture.start), capture.timebase.seconds(until), edges)
