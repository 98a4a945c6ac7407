"""What a long capture's page keeps, and that what it keeps is true."""

from itertools import pairwise
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures.generate.bd94130 import Panel, Timing
from ledtrace.reports.html import document, frame_details, snapshots, timeline
from ledtrace.reports.html.contents import recording_of
from ledtrace.reports.html.document import html_report
from ledtrace.reports.html.lanes import Lane, Mark
from ledtrace.reports.html.link_targets import NearTargets
from ledtrace.reports.html.pins import BUSY, PinLane
from ledtrace.signals.edges import Wave
from tests.harness import Result


def gather(board):
    with recording_of(board) as recording:
        return recording.contents()


def test_a_crowded_lane_stays_small_and_keeps_its_gaps_and_its_long_and_spared_marks():
    lane = Lane("Frames", "frames", most=600)
    for time in np.arange(0, 10, 1e-3).tolist():
        if time == 4:
            lane.add(Mark(4, 4.5, ("Long",)))
        if not 4 <= time < 5:
            lane.add(Mark(time, time + 1e-4, ("Short",)), spared=time == 2)
    assert len(lane.marks) <= 602
    assert sum(mark.count for mark in lane.marks) == 9001
    assert [mark for mark in lane.marks if mark.end > 4 and mark.time < 5] == [
        Mark(4, 4.5, ("Long",))
    ]
    assert [(m.time, m.texts) for m in lane.marks if m.time <= 2 <= m.end] == [(2, ("Short",))]


def test_items_near_a_target_are_told_from_the_others():
    taken = []
    nearby = NearTargets([50, 1000], 3, lambda item, near: taken.append((item, near)), opening=2)
    for item in range(100):
        nearby.see(item, item)
    nearby.finish()
    assert [item for item, _ in taken] == list(range(100))
    assert [item for item, near in taken if near] == [0, 1, *range(47, 54), 97, 98, 99]


@given(st.integers(0, 99), st.lists(st.integers(0, 1500), max_size=30), st.integers(0, 1499))
def test_a_pin_is_exact_near_a_target_and_nowhere_wrong(seed, cuts, target):
    ticks = np.cumsum(Random(seed).choices((1, 2, 3, 500), (30, 30, 30, 1), k=1500))
    levels = (np.arange(1500) % 2).astype(np.uint8)
    lane = PinLane("SCLK", ticks[[target]], ticks[:0], reach=40, grain=100)
    for first, stop in pairwise([0, *sorted(cuts), 1500]):
        lane.feed(Wave(ticks[first:stop], levels[first:stop]))
    kept = lane.finish()
    shown = kept.levels[kept.ticks.searchsorted(ticks, "right") - 1]
    assert ((shown == levels) | (shown == BUSY)).all()
    assert (shown[max(target - 40, 0) : target + 40] != BUSY).all()
    assert (shown[:-1][np.diff(ticks) >= 100] != BUSY).all()
    assert len(kept.ticks) < 200


@pytest.fixture
def _little_room(monkeypatch):
    monkeypatch.setattr(frame_details, "_WORDS_AT_START", 20)
    monkeypatch.setattr(frame_details, "_WORDS_NEAR_TARGETS", 80)
    monkeypatch.setattr(timeline, "_MOST_MARKS", 20)
    monkeypatch.setattr(timeline, "_FEWEST_MARKS", 20)
    monkeypatch.setattr(snapshots, "_MOST_MOMENTS", 12)


@pytest.mark.usefixtures("_little_room")
def test_a_late_finding_keeps_its_frame_its_words_and_its_moments():
    panel = Panel(1)
    panel.power_up()
    for number in range(300):
        panel.write(1, "ERLOP1L" if number == 200 else "SSMASK", number + 2)
    result = Result("bd94130", panel, cuts=np.linspace(0.1, 0.9, 9))
    found, contents = result.finding("write-read-only"), gather(result.setup)
    lanes = {lane.style: lane.in_order() for lane in contents.parts[0].lanes}

    assert sum(mark.count for mark in lanes["frames"]) == 300 > 5 * len(lanes["frames"])
    (frame,) = (mark for mark in lanes["frames"] if mark.time <= found.time <= mark.end)
    assert frame.count == 1
    words = [mark.texts for mark in lanes["words"] if frame.time <= mark.time < frame.end]
    assert words == [("4001",), ("0158",), ("00CA",)]
    gaps = [(mark.time, mark.end) for mark in lanes["words"] if mark.kind == "left-out"]
    for merged in (mark for mark in lanes["frames"] if mark.count > 1):
        assert any(start <= merged.time and merged.end <= end for start, end in gaps)
    place = lanes["frames"].index(frame)
    ends = {mark.end for mark in lanes["frames"][place - 1 : place + 2]}
    assert ends <= {snapshot.time for snapshot in contents.packed.snapshots}


@pytest.mark.usefixtures("_little_room")
def test_a_frame_that_is_too_long_is_kept_in_part_and_says_so():
    panel = Panel(2)
    panel.power_up()
    panel.refresh(0)
    panel.wait(1e-5)
    (part,) = gather(Result("bd94130", panel).setup).parts
    *kept, rest = next(lane.in_order() for lane in part.lanes if lane.style == "words")
    assert (len(kept), rest.kind, rest.time) == (40, "left-out", pytest.approx(kept[-1].end))


def test_a_page_that_comes_out_too_large_is_made_again_with_less(monkeypatch):
    monkeypatch.setattr(frame_details, "_WORDS_AT_START", 600)
    monkeypatch.setattr(frame_details, "_WORDS_NEAR_TARGETS", 0)
    monkeypatch.setattr(snapshots, "_MOST_MOMENTS", 12)
    panel = Panel(1)
    panel.power_up()
    for mask in range(2, 102):
        panel.write(1, "SSMASK", mask)
    board = Result("bd94130", panel).setup
    whole = html_report(board, "panel.sr", {})
    monkeypatch.setattr(document, "_MOST_BYTES", len(whole) - 1000)
    assert len(html_report(board, "panel.sr", {})) <= len(whole) - 1000


def test_a_panel_with_more_than_the_page_can_hold_stays_under_5_mb():
    panel, random = Panel(4), Random(0)
    panel.timing = Timing(frequency=10e6, select_setup=60e-9)
    panel.power_up()
    for picture in range(64):
        panel.vsync()
        duties = [[random.randrange(4096) for _ in range(192)] for _ in range(4)]
        panel.write_each("DTYCNT101", duties)
        if picture % 4 == 3:
            panel.write(1 + picture // 16, f"ERLOP{1 + picture % 16 // 4}L", 0)
    page = html_report(Result("bd94130", panel, rate=100e6).setup, "panel.sr", {})
    assert '"left-out"' in page
    assert len(page.encode()) < 5e6
