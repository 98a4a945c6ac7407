"""An analyser starts and stops where it likes, and that must not put a good board in the wrong."""

from copy import copy

import numpy as np

from captures.generate.timeline import TICKS_PER_SECOND
from tests.harness import Result


def alarms(result):
    return [found.message for found in result.findings if found.severity != "info"]


def assert_clean_wherever_cut(chip, board, count=24, seed=12, **keywords):
    assert alarms(Result(chip, board, **keywords)) == []
    for time in _times(board, count, np.random.default_rng(seed)):
        head = copy(board)
        head.now = time
        assert alarms(Result(chip, head, **keywords)) == [], f"ending at {time}"
        assert alarms(Result(chip, board, begin=time, **keywords)) == [], f"starting at {time}"


def _times(board, count, random):
    """A third anywhere, and the rest around the edges of pins, slow and fast ones alike."""
    waves, _ = board.waves()
    moving = [wave.ticks[1:] for wave in waves.values() if len(wave.ticks) > 1]
    times = random.uniform(0, board.now, count)
    for index in range(count // 3, count):
        edge = random.choice(moving[index % len(moving)]) / TICKS_PER_SECOND
        times[index] = edge + random.choice((-1, 1)) * 10 ** random.uniform(-8, -3.5)
    return times.clip(1e-6, board.now - 1e-6).tolist()
