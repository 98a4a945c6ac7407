"""Boards of several parts: each is found, analysed and shown, whatever they share."""

import csv
import json
import random

import numpy as np
import pytest

from captures.generate import bd82a26, bd9271, bd94130, board, lc75760
from captures.generate.timeline import Timeline
from ledtrace import LedtraceError, analyse
from ledtrace.signals.edges import HIGH, LOW
from tests.benches import numbered, rewired, spi_device, together
from tests.harness import CAPTURES

BOARD = CAPTURES / "board.sr"


def two_chains(left=None, right=None, **names):
    left, right = left or board.chain(0), right or board.chain(1)
    return together(rewired(left, scsb="cs0"), rewired(right, scsb="cs1", **names))


def with_a_bad_write():
    right = board.chain(1)
    right.write(2, "ERLOP1L", 0)
    return right


def outcome(path, **keywords):
    analysis = analyse(path, **keywords)
    found = [(f.part, f.rule) for f in analysis.findings if f.severity != "info"]
    return [part.name for part in analysis.parts], found


def document(ledtrace, *arguments, status=0):
    return json.loads(ledtrace(*arguments, "--format", "json", status=status).stdout)


def test_the_example(ledtrace):
    (result,) = document(ledtrace, "check", BOARD, status=1)["captures"]
    assert [(p["name"], p["chip"], p["devices"]) for p in result["parts"]] == [
        ("CS0", "bd94130", 2),
        ("CS1", "bd94130", 2),
        ("SCL", "bd6088", 1),
    ]
    assert (result["chip"], result["devices"]) == ("bd94130", 2)
    assert [(f["part"], f["rule"]) for f in result["findings"]] == [("CS1", "write-read-only")]
    (row,) = csv.DictReader(
        ledtrace("check", BOARD, "--format", "csv", status=1).stdout.splitlines()
    )
    assert row["part"] == "CS1"


@pytest.mark.parametrize(
    ("keywords", "names"),
    [
        ({"chip": "bd94130"}, ["CS0", "CS1"]),
        ({"chip": "BD6088GUL"}, ["SCL"]),
        ({"part": "cs1"}, ["CS1"]),
        ({"pins": {"scsb": "CS1"}}, ["CS1"]),
        ({"pins": {"scl": "SCL"}}, ["SCL"]),
        ({"pins": {"en": "none"}, "options": {"r_iset": "48k"}}, ["CS0", "CS1", "SCL"]),
    ],
)
def test_flags_pick_parts(keywords, names):
    assert outcome(BOARD, **keywords)[0] == names


def test_a_part_or_an_option_that_the_board_lacks():
    with pytest.raises(LedtraceError, match=r"no part 'CS2'\. Did you mean CS"):
        analyse(BOARD, part="CS2")
    with pytest.raises(LedtraceError, match="has no option 'r_ext'"):
        analyse(BOARD, options={"r_ext": "12k"})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("own_bus", [{}, {"sclk": "sclk1", "sdi": "sdi1"}], ids=["shared", "own"])
def test_numbered_channels(saved, own_bus, seed):
    timeline, truth = numbered(two_chains(right=with_a_bad_write(), **own_bus), random.Random(seed))
    analysis = analyse(saved(timeline))
    assert {part.pins["scsb"] for part in analysis.parts} == {truth["cs0"], truth["cs1"]}
    assert {part.pins["vsync"] for part in analysis.parts} == {truth["vsync"]}
    assert [f"board.{found.part}" for found in analysis.findings] == [truth["cs1"]]


def test_names_say_which_pins_go_together(saved):
    sides = (
        rewired(side, **{pin: f"{name}_{pin}" for pin in side.pins if pin != "vsync"})
        for name, side in (
            ("left", board.chain(0, ("hsync",))),
            ("right", board.chain(0, ("hsync",))),
        )
    )
    left, right = analyse(saved(together(*sides))).parts
    assert right.pins == {role: name.replace("LEFT", "RIGHT") for role, name in left.pins.items()}
    assert (left.pins["failb"], left.pins["vsync"]) == ("board.LEFT_FAILB", "board.VSYNC")


def test_every_kind_of_chip_on_one_board(saved):
    lamp = rewired(bd82a26.healthy(), **{pin: f"lamp_{pin}" for pin in bd82a26.healthy().pins})
    strip = rewired(bd9271.healthy(), **{pin: f"strip_{pin}" for pin in bd9271.healthy().pins})
    cluster = rewired(lc75760.healthy(), **{pin: f"dial_{pin}" for pin in lc75760.healthy().pins})
    panel = rewired(board.chain(0), en="panel_en", scsb="panel_scsb", vsync="panel_vsync")
    timeline = together(panel, board.keys(), lamp, strip, cluster)
    timeline.now = panel.now
    chips = {part.chip for part in analyse(saved(timeline)).parts}
    assert chips == {"bd94130", "bd6088", "bd82a26", "bd9271", "lc75760"}


def test_shift_registers_on_one_clock(saved):
    clusters = [lc75760.Cluster(n, without=("osci", "sout", "err", "res")) for n in (2, 1)]
    for step in range(12):
        for turn, cluster in enumerate(clusters):
            cluster.now = (2 * step + turn + 1) * 1e-3
            cluster.write(f"PWM{step % 6 + 1}H", 10 * turn + step)
    timeline = Timeline({})
    for number, cluster in enumerate(clusters):
        timeline.adopt(cluster, latch=f"latch{number}")
    analysis = analyse(saved(timeline))
    assert [(part.name, part.devices) for part in analysis.parts] == [("LATCH0", 2), ("LATCH1", 1)]
    assert [found for found in analysis.findings if found.severity != "info"] == []
    assert analysis.state(part="LATCH1").device(1).register("PWM6H").written == 21


def test_a_fault_of_a_shared_pin_is_reported_once(ledtrace, saved):
    left, right = (board.chain(turn, without=("hsync", "sdo")) for turn in (0, 1))
    left.set("failb", LOW, at=30e-3)
    left.pulse("sclk", 4e-9, at=20e-3)
    path = saved(two_chains(left, right), rate=500e6)
    assert outcome(path)[1] == [("CS0", "glitch"), ("CS0", "fault-pin")]
    assert "also leads to CS1" in analyse(path).findings[0].message
    assert ledtrace("decode", path).stdout.count("fault-pin") == 1
    conclusions = document(ledtrace, "diagnose", path)["conclusions"]
    assert [c["kind"] for c in conclusions] == ["signal-noise", "fault-signalled"]


def test_a_shared_fault_pin_is_put_down_to_the_part_that_reports_a_fault(ledtrace, saved):
    left, right = board.chain(0, without=("hsync", "sdo")), board.chain(1, without=("hsync",))
    right.set("failb", LOW)
    right.read(2, "ERLOP1L", 1)
    conclusions = document(ledtrace, "diagnose", saved(two_chains(left, right, sdo="sdo1")))
    assert [(c["part"], c["kind"]) for c in conclusions["conclusions"]] == [("CS1", "led-open")]


def test_the_same_mistake_at_the_same_time_is_each_parts_own(saved):
    sides = [
        rewired(with_a_bad_write(), scsb=f"cs{n}", sclk=f"sclk{n}", sdi=f"sdi{n}") for n in (0, 1)
    ]
    found = outcome(saved(together(*sides)))[1]
    assert found == [("CS0", "write-read-only"), ("CS1", "write-read-only")]


@pytest.mark.parametrize("seed", range(3))
def test_buses_in_step_on_numbered_channels_keep_their_own_data(saved, seed):
    sides = [board.chain(0), board.chain(0)]
    for side, register in zip(sides, ("GDLY", "ERLOP1L"), strict=True):
        side.write(2, register, 0)
    lanes = (rewired(side, scsb=f"cs{n}", sdi=f"sdi{n}") for n, side in enumerate(sides))
    timeline, truth = numbered(together(*lanes), random.Random(seed))
    analysis = analyse(saved(timeline))
    assert {part.pins["sdi"] for part in analysis.parts} == {truth["sdi0"], truth["sdi1"]}
    assert [found.rule for found in analysis.findings] == ["write-read-only"]


@pytest.mark.parametrize("anonymous", [False, True])
def test_another_devices_select_is_left_alone(saved, anonymous):
    reads = [bytes([3, 0, page, 0, *bytes(32)]) for page in range(1, 7)]
    times = 15e-3 + np.arange(6) / 240
    flash = spi_device(reads, times, select="cs1", clock="sclk", data="sdi", frequency=5e6)
    timeline, truth = together(rewired(board.chain(0), scsb="cs0"), flash), {"cs1": "board.CS1"}
    if anonymous:
        timeline, truth = numbered(timeline, random.Random(1))
    analysis = analyse(saved(timeline))
    assert (len(analysis.parts), analysis.findings) == (1, [])
    assert f"{truth['cs1']} selects another device" in analysis.notes[0]


def broken(order):
    """A chain whose controller scrambles the bits of each word."""
    shift = Timeline.shift
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            Timeline,
            "shift",
            lambda self, c, d, bits, *a, **k: shift(
                self, c, d, bits.reshape(-1, 16)[:, order].ravel(), *a, **k
            ),
        )
        return board.chain(1)


@pytest.mark.parametrize("anonymous", [False, True])
@pytest.mark.parametrize(
    "draw",
    [
        lambda: broken([*range(8, 16), *range(8)]),
        lambda: broken(random.Random(3).sample(range(16), 16)),
        lambda: rewired(board.chain(1), inverted=["scsb"]),
    ],
    ids=["low byte first", "scrambled", "select active high"],
)
def test_a_broken_neighbour_is_not_dropped_as_foreign(saved, draw, anonymous):
    timeline, truth = two_chains(right=draw()), {"cs1": "board.CS1"}
    if anonymous:
        timeline, truth = numbered(timeline, random.Random(1))
    names, found = outcome(saved(timeline))
    assert len(names) == 2
    assert {f"board.{part}" for part, _ in found} == {truth["cs1"]}


@pytest.mark.parametrize("level", [LOW, HIGH])
def test_a_neighbour_whose_select_is_stuck(saved, level):
    right = rewired(board.chain(1), stuck={"scsb": (level, 0)})
    assert outcome(saved(two_chains(right=right))) == (["CS0", "CS1"], [("CS1", "line-stuck")])


def test_a_select_with_nothing_to_do_is_no_part(saved):
    spare = Timeline({"cs1": 1})
    assert outcome(saved(together(rewired(board.chain(0), scsb="cs0"), spare))) == (["CS0"], [])


def test_a_part_that_wakes_late(ledtrace, saved, monkeypatch):
    monkeypatch.setattr("ledtrace.board.detect.excerpt._EDGES_AT_ONCE", 20_000)
    monkeypatch.setattr("ledtrace.readers.waves.CHUNK_CHANGES", 5_000)
    monkeypatch.setattr("ledtrace.readers.source.BLOCK_BYTES", 1 << 16)
    late = bd94130.Panel(without=("hsync", "sdo", "vsync", "en", "failb"))
    late.now = 0.1
    late.write(2, "GDLY", 1)
    late.write(2, "GDLY", 2)
    late.write(2, "ERLOP1L", 0)
    late = rewired(late, scsb="cs1")
    path = saved(together(rewired(board.chain(0), scsb="cs0", without=["vsync"]), late))
    assert outcome(path)[1] == [("CS1", "write-read-only")]
    assert "write-read-only" in ledtrace("decode", path).stdout


def test_decode_merges_the_parts_in_order_of_time(ledtrace):
    events = list(
        map(json.loads, ledtrace("decode", BOARD, "--format", "jsonl").stdout.splitlines())
    )
    assert {event["part"] for event in events} == {"CS0", "CS1", "SCL"}
    assert [event["time"] for event in events] == sorted(event["time"] for event in events)


@pytest.mark.parametrize(
    "capture", sorted(CAPTURES.glob("*-field-return.sr")), ids=lambda p: p.stem
)
def test_decode_keeps_to_the_order_of_time(ledtrace, capture):
    lines = ledtrace("decode", capture).stdout.splitlines()
    stamps = [float(line[:8]) for line in lines if line[8:11] == " ms"]
    times = [event.time for event in analyse(capture).events()]
    assert (stamps, times) == (sorted(stamps), sorted(times))


def test_state_and_diff_cover_every_part(ledtrace, saved):
    devices = document(ledtrace, "state", BOARD)["devices"]
    assert [(d["part"], d["device"]) for d in devices] == [
        ("CS0", 1),
        ("CS0", 2),
        ("CS1", 1),
        ("CS1", 2),
        ("SCL", 1),
    ]
    good, returned = saved(two_chains()), saved(two_chains(right=with_a_bad_write()))
    differences = document(ledtrace, "diff", good, returned, status=1)["differences"]
    assert [(d["part"], d["b"]) for d in differences] == [("CS1", "write-read-only")]
    half = saved(rewired(board.chain(0), scsb="cs0"))
    differences = document(ledtrace, "diff", good, half, status=1)["differences"]
    assert [(d["kind"], d["a"]) for d in differences] == [("parts", "CS1")]


def test_a_pin_that_is_probed_behind_a_transistor(saved):
    path = saved(rewired(board.chain(0, without=("hsync",)), inverted=["failb", "scsb"]), rate=50e6)
    assert outcome(path, invert="scsb")[1] == [("SCSB", "fault-pin")]
    assert outcome(path, invert=["scsb", "failb"])[1] == []


@pytest.mark.parametrize("turn", [0, 1])
def test_an_inverted_select_on_a_numbered_channel(saved, turn):
    timeline, truth = numbered(rewired(board.chain(turn), inverted=["scsb"]), random.Random(1))
    assert analyse(saved(timeline), invert="scsb").pins["scsb"] == truth["scsb"]
    assert [found.cause for found in analyse(saved(timeline)).findings] == ["pin-inverted"]


@pytest.mark.parametrize("capture", [BOARD, CAPTURES / "unlabelled.csv"], ids=lambda p: p.name)
def test_a_saved_board_file_gives_the_same_with_no_detection(
    ledtrace, tmp_path, capture, monkeypatch
):
    file, flags = tmp_path / "board.toml", ("--set", "glitch=20ns", "--ignore", "no-effect")
    first = ledtrace("check", capture, *flags, "--save-config", file, "--format", "json", status=1)
    monkeypatch.delattr("ledtrace.board.detect.search.Search")
    again = ledtrace("check", capture, "--config", file, "--format", "json", status=1)
    (expected,) = json.loads(first.stdout)["captures"]
    expected["gaps"] = [gap for gap in expected["gaps"] if gap["kind"] != "pin-guessed"]
    assert (json.loads(again.stdout)["captures"], again.stderr) == ([expected], "")
    content = file.read_bytes()
    assert "exists" in ledtrace("check", capture, "--save-config", file, status=2).stderr
    assert file.read_bytes() == content


PARTS = """
chip = "bd94130"
pins = { sclk = "SCLK", sdi = "SDI" }
[parts.left]
pins = { scsb = "CS0" }
[parts.right]
pins = { scsb = "CS1" }
options = { devices = 2 }
severity = { write-read-only = "warning" }
[parts.keys]
chip = "bd6088"
"""


def test_a_board_file_names_its_parts(tmp_path):
    (file := tmp_path / "board.toml").write_text(PARTS)
    analysis = analyse(BOARD, config=file)
    assert [part.name for part in analysis.parts] == ["left", "right", "keys"]
    assert [(f.part, f.severity) for f in analysis.findings] == [("right", "warning")]
    for keywords in {"part": "right"}, {"pins": {"scsb": "CS1"}}:
        assert outcome(BOARD, config=file, **keywords)[0] == ["right"]
    assert outcome(BOARD, config=file, chip="bd6088", ignore="nack") == (["keys"], [])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (
            '[parts.a]\nchip = "bd6088"\noptions = { devices = 2 }',
            "Part a: The BD6088 has no option",
        ),
        ('[parts.a]\nsample_rate = "1MHz"', "sample_rate is for the whole board"),
        ('[parts]\nchip = "bd6088"', "chip stands under \\[parts\\]"),
        ('[parts.a]\nchip = "bd94130"', "Part a fits several channels"),
        (
            '[parts.a]\npins = { scsb = "CS0" }\n[parts.b]\npins = { scsb = "CS0" }',
            "CS0 of another",
        ),
        ('[parts.a]\npins = { scsb = "CS7" }', "Part a: There is no channel 'CS7'"),
    ],
)
def test_mistakes_in_a_board_files_parts(tmp_path, text, complaint):
    (file := tmp_path / "board.toml").write_text(text)
    with pytest.raises(LedtraceError, match=complaint):
        analyse(BOARD, config=file)


def test_a_board_file_in_a_code_page(tmp_path):
    (file := tmp_path / "board.toml").write_bytes('# Rückläufer\nchip = "bd6088"'.encode("cp1252"))
    assert analyse(BOARD, config=file).chip == "bd6088"
    file.write_bytes('pins = { scl = "Tür" }'.encode("cp1252"))
    with pytest.raises(LedtraceError, match="Save the file as UTF-8"):
        analyse(BOARD, config=file)
