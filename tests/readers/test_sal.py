"""Logic 2's own files. These are synthetic, written from the layout that real ones have."""

import json
import random
import struct
import tracemalloc
from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledtrace import input_limits as limits
from ledtrace.errors import CaptureError
from ledtrace.readers.saleae import member as member_module
from tests.readers.files import NAMES, RATE, changes, end, expected, opened, traffic, zipped
from tests.readers.test_bad_input import mutated, outcome

ROWS = traffic()


def run(length):
    groups, value = [], length - 1
    while value >= 0x40:
        groups.insert(0, value & 0x7F | (0x80 if groups else 0))
        value >>= 7
    return bytes([value | (0x40 if groups else 0), *groups])


def block(first, stop, level, runs, version=2):
    if version > 1:
        return struct.pack("<QQHQ", first, stop, level, len(runs)) + runs
    header = struct.pack("<6Q", first, stop, stop - first, RATE, 1, len(runs))
    return header + runs + struct.pack("<QQQIQQI", 2, 0, 0, level, 9, 9, 0)


def member(blocks, version=2, rate=RATE, kept=None):
    header = struct.pack("<8sIIBdQd", b"<SALEAE>", version, 100, 1, rate, 1_700_000_000_000, 0.5)
    trim = struct.pack("<BQBQ", 1, kept[0], 1, kept[1]) if kept else bytes(2)
    return header + trim + struct.pack("<Q", len(blocks)) + b"".join(blocks)


def channel(pairs, cuts, version=2, **settings):
    """`pairs` are as `changes` gives them, and blocks lie between the `cuts`."""
    blocks = []
    for first, stop in pairwise(cuts):
        level = int([letter for tick, letter in pairs if tick <= first][-1])
        bounds = [first, *(tick for tick, _ in pairs if first < tick < stop), stop]
        runs = b"".join(run(b - a) for a, b in pairwise(bounds))
        blocks.append(block(first, stop, level, runs, version))
    return member(blocks, version, **settings)


def sal(*members, **data):
    files = {f"digital-{number}.bin": content for number, content in enumerate(members)}
    return zipped(files | {"meta.json": json.dumps({"version": 15, "data": data})})


def row(number, name, kind="Digital"):
    return {"type": "channel", "name": name, "channel": {"type": kind, "deviceChannel": number}}


def bus(version=2, **data):
    cuts = [0, 50, ROWS[20][0], ROWS[-1][0] + 1]
    members = [channel(pairs, cuts, version) for pairs in expected(ROWS).values()]
    return sal(*members, rowsSettings=[row(*pair) for pair in enumerate(NAMES)], **data)


def test_runs_are_written_as_logic_writes_them():
    """The bytes are those of real files, beside the spans of their blocks."""
    assert (run(851_968).hex(), run(22_145_981).hex()) == ("73ff7f", "4ac7d73c")


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_names_rate_and_edges(tmp_path, version):
    capture = opened(tmp_path, bus(version))
    assert (capture.format, capture.notes) == ("sal", [])
    assert (capture.timebase.tick, capture.timebase.source) == (Fraction(1, RATE), "file")
    assert changes(capture) == expected(ROWS)
    assert end(capture) == ROWS[-1][0] + 1


@given(
    lengths=st.lists(st.integers(1, 200) | st.integers(1, 2**50), min_size=1, max_size=40),
    piece=st.integers(1, 50),
)
def test_runs_of_any_length_in_pieces_of_any_size(tmp_path_factory, lengths, piece):
    content = sal(member([block(0, sum(lengths), 0, b"".join(map(run, lengths)))]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(member_module, "CHUNK_CHANGES", piece)
        (found,) = changes(opened(tmp_path_factory.mktemp("sal"), content)).values()
    assert found == [(sum(lengths[:n]), str(n % 2)) for n in range(len(lengths))]


PULSES = [(0, "0"), (10, "1"), (20, "0"), (48, "1"), (60, "0"), (72, "1")]
SHOWN = {"processedInterval": {"begin": 1e-6, "end": 3e-6}}


@pytest.mark.parametrize(
    ("kept", "data", "zero"),
    [
        (None, {"captureProgress": SHOWN}, 0),
        ((24, 72), {}, 0),
        ((24, 72), {"digitalTriggerTime": 2e-6, "timeManager": {"t0": {"type": "trigger"}}}, 48),
        ((24, 72), {"digitalTriggerTime": -1, "timeManager": {"t0": {"type": "trigger"}}}, 0),
        ((24, 72), {"digitalTriggerTime": 2e-6, "timeManager": {"t0": {"type": "other"}}}, 0),
    ],
)
def test_the_interval_and_the_axis_are_those_that_logic_shows(tmp_path, kept, data, zero):
    capture = opened(tmp_path, sal(channel(PULSES, [4, 15, 80, 99], kept=kept), **data))
    assert changes(capture) == {"Channel 0": [(24 - zero, "0"), (48 - zero, "1"), (60 - zero, "0")]}
    assert end(capture) == 72 - zero


def test_names_in_old_and_new_rows(tmp_path):
    old = {"type": "Digital", "index": 1, "name": "CS"}
    others = [row(2, "volts", "Analog"), row(7, "off"), {"type": "HLA", "index": 2, "name": "x"}]
    content = sal(*[channel(PULSES, [0, 99])] * 3, rowsSettings=[old, row(0, "CS"), *others])
    assert opened(tmp_path, content).channels == ["CS", "CS (2)", "Channel 2"]


def analyzer(kind, **pins):
    settings = [{"title": title, "setting": {"value": value}} for title, value in pins.items()]
    return {"type": kind, "settings": settings}


def test_analyzers_become_hints(tmp_path):
    analyzers = [
        analyzer("SPI", MOSI=2, MISO=None, Clock=1, Enable=0, Bits=1),
        analyzer("Async Serial", Input=2),
        analyzer("I2C", SDA=2, SCL=9),
    ]
    assert opened(tmp_path, bus(analyzers=analyzers)).hints == [
        {"bus": "spi", "select": "CS", "clock": "CLK", "data": "DATA"},
        {"bus": "i2c", "data": "DATA"},
    ]


def test_what_is_not_understood_gets_a_note(tmp_path):
    meta = json.dumps({"data": {"legacySettings": {"glitchFilter": {"enabled": True}}}})
    members = {"meta.json": meta, "digital-0.bin": channel(PULSES, [0, 99]), "analog-0.bin": ""}
    analog, glitches = opened(tmp_path, zipped(members)).notes
    assert "analog channels" in analog
    assert "glitch filter" in glitches


FLAT = block(0, 10, 0, run(10))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (sal(member([FLAT], version=5)), "version 5, which is not known"),
        (sal(member([FLAT, block(11, 12, 0, run(1))])), "does not start where"),
        (sal(member([block(0, 10, 0, run(9))])), "do not fill"),
        (sal(member([block(0, 10, 0, run(10) + b"\x41")])), "do not fill"),
        (sal(member([block(0, 10, 0, run(11))])), "longer than their block"),
        (sal(member([block(0, 10, 0, run(2**55) * 512 + run(10))])), "longer than their block"),
        (sal(member([block(0, 10, 0, b"\x80\x09")])), "makes no sense"),
        (sal(member([block(0, 10, 0, b"\x40" + b"\x80" * 9 + b"\x09")])), "makes no sense"),
        (sal(member([block(0, 10, 2, run(10))])), "out of range"),
        (sal(member([FLAT])[:-1]), "ends too soon"),
        (sal(member([FLAT]) + b"\0"), "goes on after"),
        (sal(member([FLAT], rate=0)), "no sample rate"),
        (sal(member([FLAT]), member([FLAT], rate=1e6)), "differ in their sample rate"),
        (sal(member([FLAT]), captureProgress={"processedInterval": {}}), "makes no sense"),
        (zipped({"digital-0.bin": member([FLAT])}), "no meta.json"),
        (sal(), "no digital channels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_failed_check_is_refused_with_advice_on_exporting(tmp_path, content, message):
    with pytest.raises(CaptureError, match=f"{message}.*Export Raw Data"):
        changes(opened(tmp_path, content))


def test_a_lost_channel_is_not_passed_over(tmp_path):
    meta = {"data": {}, "binData": [{"type": "Digital", "file": "./digital-1.bin"}]}
    with pytest.raises(CaptureError, match=r"'digital-1\.bin' is missing"):
        opened(tmp_path, zipped({"meta.json": json.dumps(meta), "digital-0.bin": member([FLAT])}))
    with pytest.raises(CaptureError, match="cut short"):
        opened(tmp_path, bus()[:-30])


@pytest.mark.parametrize("limit", ["MAX_CHANNELS", "MAX_ZIP_MEMBER_BYTES", "MAX_PREAMBLE_BYTES"])
def test_the_limits_on_archives_apply(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    with pytest.raises(CaptureError, match="over the limit"):
        opened(tmp_path, bus())


@pytest.mark.parametrize("version", [1, 2])
def test_mutations_inside_the_zip_give_a_result_or_a_clean_error(tmp_path, version):
    chance, whole = random.Random(version), channel(PULSES, [0, 15, 999], version)
    outcomes = [outcome(tmp_path, sal(mutated(whole, chance))) for _ in range(100)]
    assert any(outcomes)
    assert not all(outcomes)


def test_one_huge_block_streams_in_flat_memory(tmp_path):
    count = 12_000_000
    content = sal(member([block(0, count, 0, bytes(count), version=1)], version=1))
    tracemalloc.start()
    try:
        chunks = opened(tmp_path, content).chunks(["Channel 0"])
        assert sum(chunk.waves["Channel 0"].ticks.size for chunk in chunks) == count
        assert tracemalloc.get_traced_memory()[1] < 24 << 20
    finally:
        tracemalloc.stop()
