"""The binary formats: sigrok, DSView, Saleae, FST and GHW."""

import contextlib
import gzip
import importlib.util
import random
import struct
import zipfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from ledtrace.errors import CaptureError
from ledtrace.readers.formats import is_capture_folder, open_capture
from tests.platforms import needs_pywellen
from tests.readers import files
from tests.readers.files import changes, end, expected, opened, traffic, zipped

DATA = Path(__file__).with_name("data")
ROWS = traffic()


@pytest.mark.parametrize("write", [files.session, files.dsl])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_members_are_read_in_numeric_order(tmp_path, write, pack):
    capture = opened(tmp_path, pack(write(ROWS)))
    assert changes(capture) == expected(ROWS)
    assert capture.timebase.tick == Fraction(1, 24_000_000)
    assert (capture.timebase.source, end(capture)) == ("file", ROWS[-1][0] + 1)


@pytest.mark.parametrize("unit", [2, 3, 4, 8, 16])
def test_wide_samples_with_gaps_between_probes(tmp_path, unit):
    top = 8 * unit
    metadata = f"unitsize = {unit}\ntotal probes = 8\nsamplerate = 2 mHz\n"
    metadata += f"probe1 = a\n trigger1 = 0\nprobe{top} = a\nprobe{top + 1} = absent\n"
    data = b"".join(n.to_bytes(unit, "little") for n in (1, 3, 1 << top - 1, 0))
    capture = opened(tmp_path, zipped({"logic-1": data, "metadata": metadata}, zipfile.ZIP_STORED))
    assert changes(capture) == {"a": [(0, "1"), (2, "0")], "a (2)": [(0, "0"), (2, "1"), (3, "0")]}
    assert capture.timebase.resolution == 0.5e-6


def test_analog_and_logic_channels_share_a_session(tmp_path):
    metadata = "unitsize=1\nsamplerate=1 MHz\nprobe1=d\nanalog2=a\n"
    volts = np.array([0, 0, 5, 5, 0], "<f4").tobytes()
    members = {
        "logic-1-1": bytes([0, 1, 1, 1, 1]),
        "analog-1-2-1": volts[:6],
        "analog-1-2-2": volts[6:],
    }
    capture = opened(tmp_path, zipped({"metadata": metadata} | members))
    assert changes(capture) == {"d": [(0, "0"), (1, "1")], "a": [(0, "0"), (2, "1"), (4, "0")]}
    assert "a at 2.5 V" in capture.notes[0]


def test_a_session_with_no_rate_is_untimed_until_one_is_given(tmp_path):
    capture = opened(tmp_path, files.session(ROWS, ""))
    assert (capture.timed, capture.timebase.tick) == (False, Fraction(1, 10**9))
    assert "--sample-rate" in capture.notes[0]
    capture = opened(tmp_path, files.session(ROWS, ""), sample_rate=8e6)
    assert (capture.timed, capture.timebase.tick) == (True, Fraction(1, 8_000_000))
    assert (capture.timebase.source, capture.notes) == ("flag", [])


def test_a_session_cut_short_is_read_as_far_as_it_goes(tmp_path):
    whole = files.session(ROWS)
    capture = opened(tmp_path, whole[: whole.index(b"logic-1-5")])
    assert changes(capture) == expected([row for row in ROWS if row[0] < 4 * 33])
    assert "cut short" in capture.notes[0]


def test_damage_inside_a_session_is_not_read_as_samples(tmp_path):
    members = {"metadata": "unitsize=1\nprobe1=a\n", "logic-1-1": b"abcd"}
    with pytest.raises(CaptureError, match="checksum"):
        changes(opened(tmp_path, zipped(members, zipfile.ZIP_STORED).replace(b"abcd", b"bbcd")))
    with pytest.raises(CaptureError, match="'logic-1-2' is missing"):
        opened(tmp_path, zipped(members | {"logic-1-3": b"abcd"}))


def test_a_saleae_folder_is_one_capture(tmp_path):
    assert not is_capture_folder(tmp_path)
    (tmp_path / "digital_10.bin").write_bytes(files.saleae(1, -1e-6, 9e-6, [2e-6, 5e-6]))
    (tmp_path / "digital_2.bin.gz").write_bytes(gzip.compress(files.saleae(0, -1e-6, 9e-6, [])))
    assert is_capture_folder(tmp_path)
    capture = open_capture(tmp_path)
    assert list(changes(capture).items()) == [
        ("Channel 2", [(-1000, "0")]),
        ("Channel 10", [(-1000, "1"), (2000, "0"), (5000, "1")]),
    ]
    assert end(capture) == 9000


def test_saleae_version_1_is_undefined_between_its_runs(tmp_path):
    content = struct.pack("<8siiQ", b"<SALEAE>", 1, 0, 2)
    content += struct.pack("<IdddQd", 0, 1e7, 0, 2e-6, 1, 1e-6)
    content += struct.pack("<IdddQ", 1, 1e7, 5e-6, 6e-6, 0)
    capture = opened(tmp_path, content)
    assert changes(capture) == {"Channel 0": [(0, "0"), (1000, "1"), (2001, "x"), (5000, "1")]}
    assert (capture.timebase.resolution, capture.timebase.source) == (1e-7, "file")


def test_a_saleae_file_cut_short_ends_at_its_last_transition(tmp_path):
    capture = opened(tmp_path, files.saleae(0, 0, 9e-6, [1e-6, 2e-6, 3e-6])[:-3])
    assert end(capture) == 2000
    assert "cut short" in capture.notes[0]


@pytest.mark.parametrize(
    ("name", "pack", "ticks_a_ns"),
    [
        ("counter.fst", bytes, 10**3),
        ("counter.fst", gzip.compress, 10**3),
        ("counter_packed.fst", bytes, 10**3),
        ("counter.ghw", bytes, 10**6),
    ],
)
@needs_pywellen
def test_simulator_dumps_through_pywellen(tmp_path, name, pack, ticks_a_ns):
    capture = opened(tmp_path, pack((DATA / name).read_bytes()))
    in_ns = {
        "top.clk": list(zip(range(0, 42, 5), "010101010", strict=True)),
        "top.late": [(0, "x"), (12, "1"), (22, "z")],
        "top.count[1]": [(0, "0"), (15, "1"), (35, "0")],
        "top.count[0]": [(0, "0"), (5, "1"), (15, "0"), (25, "1"), (35, "0")],
    }
    wanted = {name: [(t * ticks_a_ns, level) for t, level in in_ns[name]] for name in in_ns}
    assert changes(capture, list(wanted)) == wanted
    assert capture.timebase.tick == Fraction(1, 10**9 * ticks_a_ns)
    assert capture.timebase.source == "simulator"


@pytest.mark.parametrize("name", ["counter.fst", "counter.ghw"])
@needs_pywellen
def test_a_given_timescale_outranks_a_dumps_own(name):
    assert open_capture(DATA / name, timescale=5e-9).timebase.tick == Fraction(5, 10**9)


@pytest.mark.parametrize("name", ["counter.fst", "counter.ghw"])
@needs_pywellen
def test_a_dump_that_pywellen_cannot_read_gives_one_message(tmp_path, capfd, name):
    with pytest.raises(CaptureError, match="damaged"):
        changes(opened(tmp_path, (DATA / name).read_bytes()[:360]))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["counter.fst", "counter.ghw"])
@needs_pywellen
def test_a_mutated_dump_gives_a_result_or_a_clean_error(tmp_path, name):
    chance = random.Random(name)
    for _ in range(6):
        content = bytearray((DATA / name).read_bytes())
        content[-chance.randrange(1, 250)] = chance.randrange(256)
        with contextlib.suppress(CaptureError):
            assert changes(opened(tmp_path, bytes(content)))


@needs_pywellen
def test_a_warning_that_pywellen_prints_is_not_taken_for_its_answer(tmp_path):
    content = bytearray((DATA / "counter.ghw").read_bytes())
    content[287] = 1  # the first snapshot's time becomes 256 fs, after the first change
    assert changes(opened(tmp_path, bytes(content)))["top.clk"][1] == (5_000_000, "1")


def test_without_pywellen_the_message_names_the_extra(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(CaptureError, match=r"ledtrace\[fst\]"):
        open_capture(DATA / "counter.fst")
