"""A watch finds what `check` finds, however the stream is cut and whenever time passes."""

import gc
import zipfile
from functools import cache
from itertools import count, pairwise
from types import TracebackType

import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures.generate import board, lc75760
from captures.generate.bd6088 import Handset
from captures.generate.example import examples_of
from captures.generate.files import write_vcd
from captures.generate.timeline import Timeline
from ledtrace.analysis import history
from ledtrace.analysis.batch import check_capture
from ledtrace.analysis.watch import stream_detection
from ledtrace.analysis.watch.messages import LiveFinding, Note
from ledtrace.analysis.watch.watch import Quota, Watch
from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.board.settings import Settings
from ledtrace.engine.engine import Engine
from ledtrace.errors import CaptureError
from ledtrace.readers.reader import Overrides
from ledtrace.readers.stream.formats import open_stream
from ledtrace.readers.stream.samples import SampleFormat
from ledtrace.reports.records import summary_record
from ledtrace.reports.session import session_members
from tests.analysis.watch.streams import RATE, cluster, raw

EXAMPLES = {example.name: example for chip in CHIP_NAMES for example in examples_of(chip)}


@cache
def sampled(name):
    draw, rate = (board.display, board.RATE)
    if name in EXAMPLES:
        draw, rate = EXAMPLES[name].draw, EXAMPLES[name].rate
    timeline = draw()
    return raw(timeline, rate), [pin.upper() for pin in timeline.pins], rate


class Watched:
    """`pace` is the time that passes whenever the watch looks at the clock."""

    def __init__(self, pieces, names=None, rate=None, pace=0.0, settings=None, quota=None):
        stream = open_stream(iter(pieces), Overrides(rate), names and SampleFormat.of(names))
        self.messages, ticks = [], count()
        self.watch = Watch(
            "-",
            stream,
            settings or Settings(),
            self.messages.append,
            stop_after=quota,
            clock=lambda: pace * next(ticks),
        )
        for chunk in stream.chunks(self.watch.channels):
            self.watch.feed(chunk, 0.0)

    def stay_quiet(self):
        for _ in range(50):
            self.watch.run_due_tasks()

    @property
    def told(self):
        return [n.finding for n in self.messages if isinstance(n, LiveFinding) and n.finding.count]

    @property
    def notes(self):
        return " ".join(m.text for m in self.messages if isinstance(m, Note))


def cut(data, places):
    bounds = sorted({0, len(data), *(int(place * len(data)) for place in places)})
    return [data[start:stop] for start, stop in pairwise(bounds)]


def evenly(data, pieces=60):
    return cut(data, [n / pieces for n in range(pieces)])


def result(summary):
    assert summary.error is None
    return summary_record(summary) | {"path": None}


def checked(folder, data, names, rate):
    with zipfile.ZipFile(path := folder / "same.sr", "w") as archive:
        for name, content in session_members(names, rate, [data]):
            archive.writestr(name, content)
    return check_capture(str(path), Settings())


@pytest.fixture
def short_memory(monkeypatch):
    """Makes a few frames do what a few million edges do."""
    monkeypatch.setattr(history, "EDGES_KEPT", 6000)
    monkeypatch.setattr(history, "LATEST_EDGES", 4000)
    monkeypatch.setattr(stream_detection, "_ENOUGH_EDGES", 500)


@given(
    name=st.sampled_from([*(name for name in EXAMPLES if "bd82a26" not in name), "board"]),
    places=st.lists(st.floats(0, 1), max_size=8),
    spikes=st.lists(
        st.tuples(st.floats(0, 0.99), st.integers(0, 2), st.integers(1, 99)), max_size=3
    ),
    pace=st.sampled_from([0.0, 1.0]),
)
def test_raw_samples_give_the_result_of_check(tmp_path_factory, name, places, spikes, pace):
    data, names, rate = sampled(name)
    data = bytearray(data)
    for place, bit, length in spikes:
        start = int(place * len(data))
        data[start : start + length] = bytes(b ^ 1 << bit for b in data[start : start + length])
    expected = checked(tmp_path_factory.getbasetemp(), bytes(data), names, rate)
    watched = Watched(cut(bytes(data), places), names, rate, pace)
    assert result(watched.watch.finish()) == result(expected)
    assert {found.rule for found in watched.told} >= {found.rule for found in expected.findings}
    if not pace:
        assert {found.rule for found in watched.told} == {f.rule for f in expected.findings}


@given(
    chip=st.sampled_from(CHIP_NAMES),
    places=st.lists(st.floats(0, 1), max_size=8),
    exact=st.booleans(),
)
def test_a_vcd_gives_the_result_of_check(tmp_path_factory, chip, places, exact):
    example = EXAMPLES[f"{chip}-field-return"]
    path = tmp_path_factory.getbasetemp() / f"{chip}-{exact}.vcd"
    if not path.exists():
        write_vcd(example.draw(), path, None if exact else example.rate)
    watched = Watched(cut(path.read_bytes(), places))
    assert result(watched.watch.finish()) == result(check_capture(str(path), Settings()))


@pytest.mark.parametrize("pace", [0.0, 1.0])
@pytest.mark.parametrize("name", ["lc75760-field-return", "bd94130-field-return", "board"])
def test_numbered_channels_are_detected_and_analysed_from_the_start(tmp_path, name, pace):
    data, names, rate = sampled(name)
    names = [f"D{bit}" for bit in range(len(names))]
    watched = Watched(evenly(data, 12), names, rate, pace)
    assert result(watched.watch.finish()) == result(checked(tmp_path, data, names, rate))


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name.endswith("healthy")])
def test_a_healthy_board_raises_no_alarm_on_the_way(short_memory, name):
    data, names, rate = sampled(name)
    watched = Watched(evenly(data), names, rate, pace=1.0)
    assert not watched.told
    assert not watched.watch.finish().findings


def test_a_chip_that_starts_after_the_history_has_turned_over_is_found(short_memory):
    timeline = Timeline({"tick": 0})
    late = cluster(gap=5e-3)
    timeline.adopt(late)
    timeline.clock("tick", 1e6, 0, late.now)
    data = raw(timeline)
    watched = Watched(evenly(data[:150] * 1000) + evenly(data, 200), list("ABCDEFG"), RATE, 1.0)
    assert "Waiting for a chip's traffic" in watched.notes
    assert "woke late" in watched.notes
    assert "latch-width" in [found.rule for found in watched.watch.finish().findings]


def test_a_part_that_wakes_later_joins(short_memory):
    busy = lc75760.Cluster(2)
    busy.start()
    for number in range(300):
        busy.write("CA1", number % 256)
    late = Handset(without=("resetb", "wpwmin", "outcnt"))
    late.wait(busy.now)
    for current in *range(15), 0xC0:
        late.write("DCDC", 0x01)
        late.write("IU0", 0x13, 0x18)
        late.write("IMLED", current)
    busy.adopt(late)
    busy.wait(1e-3)
    names = [pin.upper() for pin in busy.pins]
    watched = Watched(evenly(raw(busy)), names, RATE)
    summary = watched.watch.finish()
    assert [(part.chip, part.frames) for part in summary.parts] == [
        ("lc75760", 304),
        ("bd6088", 48),
    ]
    assert [(f.part, f.rule, f.count) for f in summary.findings] == [("SCL", "reserved-bits", 1)]
    assert [found.rule for found in watched.told] == ["reserved-bits"]


def test_an_idle_stream_with_no_chip_is_an_error():
    watched = Watched([bytes(1000)], ["A", "B", "C"], RATE)
    with pytest.raises(CaptureError, match="No chip is recognised"):
        watched.watch.finish()


def stopped_vsync():
    panel = board.chain(0)
    panel.refresh(1)
    panel.wait(0.1)
    return panel


def stuck_select():
    panel = board.chain(0)
    since = panel.now
    for picture in range(3):
        panel.refresh(picture)
        panel.vsync()
    waves, _ = panel.waves()
    ticks = waves["scsb"].ticks
    panel.draw("scsb", ticks[ticks > since * 1e9] / 1e9, 0)
    return panel


@pytest.mark.parametrize(
    ("draw", "rule"), [(stopped_vsync, "never-latched"), (stuck_select, "line-stuck")]
)
def test_what_only_the_end_settles_is_told_before_it_and_once(draw, rule):
    timeline = draw()
    watched = Watched([raw(timeline, 25e6)], [pin.upper() for pin in timeline.pins], 25e6, 1.0)
    watched.stay_quiet()
    assert rule in [found.rule for found in watched.told]
    summary = watched.watch.finish()
    assert sorted(found.rule for found in watched.told) == sorted(f.rule for f in summary.findings)


def test_a_provisional_finding_is_no_reason_to_stop():
    timeline, quota = stuck_select(), Quota(1, ("error",))
    names = [pin.upper() for pin in timeline.pins]
    watched = Watched([raw(timeline, 25e6)], names, 25e6, 1.0, quota=quota)
    watched.stay_quiet()
    told = [(n.finding.rule, n.provisional) for n in watched.messages if isinstance(n, LiveFinding)]
    assert ("line-stuck", True) in told
    assert not watched.watch.satisfied


def test_spare_engines_do_not_pile_up():
    def engines():
        return sum(type(each) is Engine for each in gc.get_objects())

    data, names, rate = sampled("bd94130-field-return")
    gc.collect()
    before = engines()
    gc.disable()
    try:
        watched = Watched(evenly(data), names, rate, pace=1.0)
        assert engines() - before == len(watched.watch.board_pass.parts)
    finally:
        gc.enable()


def test_the_history_stays_bounded(short_memory):
    busy = lc75760.Cluster(2)
    busy.write("CA1", 1)
    names, frame = [pin.upper() for pin in busy.pins], raw(busy)
    kept = history.History(0)
    stream = open_stream(iter([frame * 10] * 100), Overrides(RATE), SampleFormat.of(names))
    for chunk in stream.chunks(names):
        kept.add(chunk)
        kept.forget(kept.spare_until(kept.until))
    edges = sum(len(wave.ticks) for chunk in kept.chunks() for wave in chunk.waves.values())
    assert 3000 < edges < 8000
    assert all(wave.ticks[0] == kept.start for wave in next(kept.chunks()).waves.values())


def test_a_refusal_keeps_none_of_detections_work_alive():
    """A kept exception would hold its traceback, and through it each array that was in use."""
    clock = bytes([0, 0, 1, 1]) * 500
    gc.collect()
    before = sum(isinstance(thing, TracebackType) for thing in gc.get_objects())
    watched = Watched([clock] * 5, ["D0", "D1", "D2"], 1e6, pace=1.0)
    assert "Waiting for a chip's traffic" in watched.notes
    assert sum(isinstance(thing, TracebackType) for thing in gc.get_objects()) == before
