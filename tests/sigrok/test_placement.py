from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from ledtrace.sigrok.host.layout import ERROR, STATE
from ledtrace.sigrok.placement import Placer


def paint(*batches, kind=ERROR):
    """Batches of (start, end, name), at one sample a second."""
    placer, shown = Placer(1, [("error", "errors"), ("state", "states")]), []
    for batch in batches:
        for start, end, name in batch:
            placer.add(kind, (start, end), (name, "!"), essential=kind is ERROR)
        shown += [(start, end, texts[0]) for start, end, (_, texts) in placer.take()]
    return shown


def test_annotations_that_only_touch_keep_their_spans():
    marks = [(0, 10, "a"), (10, 20, "b"), (20, 20, "c")]
    assert paint(marks) == marks


def test_a_long_finding_leaves_room_for_a_short_one():
    assert paint([(0, 100, "long"), (20, 30, "short")]) == [(20, 30, "short"), (30, 100, "long")]


def test_findings_about_the_same_samples_share_an_annotation():
    assert paint([(5, 9, "a"), (5, 9, "b")]) == [(5, 9, "a | b")]


def test_a_late_finding_with_no_room_follows_what_covers_it():
    assert paint([(0, 10, "a"), (10, 20, "b")], [(2, 4, "late")])[-1] == (20, 20, "late")


def test_a_stretch_goes_on_from_where_it_was_drawn():
    shown = paint([(0, 10, "on")], [(0, 10, "on")], [(0, 25, "on")], kind=STATE)
    assert shown == [(0, 10, "on"), (10, 25, "on")]


def test_a_row_that_has_forgotten_its_past_does_not_paint_over_it():
    many = [(10 * n, 10 * n + 5, "a") for n in range(5000)]
    start, end, _ = paint(many, [(0, 5, "late")])[-1]
    assert not any(a <= start < b or a < end < b for a, b, _ in many)


@given(st.lists(st.lists(st.tuples(st.integers(0, 60), st.integers(0, 20)), max_size=8)))
def test_every_finding_shows_once_and_none_is_painted_over(spans):
    batches = [
        [(start, start + length, f"{i}.{j}") for j, (start, length) in enumerate(batch)]
        for i, batch in enumerate(spans)
    ]
    shown = sorted(paint(*batches))
    names = [name for _, _, text in shown for name in text.split(" | ")]
    assert sorted(names) == sorted(name for batch in batches for _, _, name in batch)
    assert all(max(a[1], a[0] + 1) <= b[0] for a, b in pairwise(shown))
