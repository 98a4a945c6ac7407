from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures.generate.lc75760 import EXAMPLES, Cluster
from ledtrace.model.events import Block, Command, Transfer
from tests.chips.lc75760.boards import run

CODES = [0x00, 0x01, 0x13, 0x20, 0x2B, 0x31, 0x3B, 0x3C, 0x3D, 0x3F, 0x81, 0xC1, 0xC8, 0xE1, 0xFF]
WORDS = st.builds(lambda code, data: code << 8 | data, st.sampled_from(CODES), st.integers(0, 255))
STEPS = st.one_of(
    st.tuples(st.just(Cluster.send), st.lists(WORDS, min_size=2, max_size=2)),
    st.tuples(st.just(Cluster.send), st.lists(WORDS, min_size=1, max_size=3)),
    st.tuples(st.just(Cluster.clock_out), st.lists(st.integers(0, 1), min_size=1, max_size=20)),
    st.tuples(st.just(Cluster.latch)),
    st.tuples(st.just(Cluster.reset), st.just(1e-4), st.sampled_from([-5e-5, 1e-4])),
    st.tuples(st.just(Cluster.set), st.sampled_from(["err", "sin"]), st.integers(0, 3)),
)


def improvised(steps):
    cluster = Cluster(2, without=())
    for step, *arguments in steps:
        step(cluster, *arguments)
        cluster.wait(5e-6)
    cluster.clock("osci", 180e3, 0, cluster.now / 2)
    return cluster


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_examples_have_the_findings_that_they_are_drawn_to_have(example):
    assert run(example.draw(), rate=example.rate, **example.options).rules == example.rules


@given(st.lists(STEPS, max_size=12), st.lists(st.floats(0, 1), max_size=20))
def test_chunk_cuts_change_nothing(steps, cuts):
    cluster = improvised(steps)
    assert run(cluster, cuts=cuts).transcript() == run(cluster).transcript()


@given(st.lists(STEPS, max_size=12))
def test_spans_of_one_kind_do_not_overlap(steps):
    result = run(improvised(steps))
    for kind in Transfer, (Block, Command):
        spans = sorted((event.time, event.end) for event in result.of(kind))
        assert all(end <= time for (_, end), (time, _) in pairwise(spans))
