"""Whatever the file, the outcome is a result or a `CaptureError`."""

import gzip
import io
import lzma
import random
import sys
import tracemalloc
import zipfile

import pytest

from ledtrace import input_limits as limits
from ledtrace.errors import CaptureError
from ledtrace.readers import archive, source, waves
from ledtrace.readers.formats import open_capture
from tests.readers import files
from tests.readers.files import changes, end, expected, opened, traffic, zipped

ROWS = traffic(30)
VECTORS = (
    "$var wire 3 b v $end $var wire 1 ab w $end $enddefinitions $end\n$comment #9 $end bx1 b 1 ab"
)
VALID = {
    "vcd": files.vcd(ROWS).encode(),
    "vcd with vectors": files.vcd(ROWS).replace("$enddefinitions $end", VECTORS).encode(),
    "vcd in utf-16": files.vcd(ROWS).encode("utf-16"),
    "gzip": gzip.compress(files.vcd(ROWS).encode(), mtime=0),
    "csv": files.csv(ROWS).replace("\n", "\r\n").encode(),
    "csv with dates": files.csv(ROWS, time=lambda t: f"2024-01-01T00:00:0{t:.9f}Z").encode(),
    "sigrok csv": files.sigrok_csv(ROWS, "Time,a,b,c", lambda n: f"{41 * n},").encode(),
    "scope csv": files.scope_csv(ROWS[:8]).encode(),
    "sr": files.session(ROWS),
    "dsl": files.dsl(ROWS[:10]),
    "saleae": files.saleae(0, 0, 1, [number / files.RATE for number, _ in ROWS[1:]]),
}


def mutated(content, chance):
    at = chance.randrange(len(content))
    insert = chance.choice([b"", chance.randbytes(1), *(bytes([b]) for b in b'09-.,;"e#$b \n\xff')])
    return content[:at] + insert * chance.choice([1, 1, 25]) + content[at + chance.randrange(3) :]


def outcome(folder, content):
    """The changes, or None after a refusal, which must say what to do in a second sentence."""
    try:
        return changes(opened(folder, content))
    except CaptureError as error:
        message = str(error)
    assert ". " in message
    return None


@pytest.mark.parametrize("kind", VALID)
def test_mutations_give_a_result_or_a_clean_error(tmp_path, kind):
    chance = random.Random(kind)
    outcomes = [outcome(tmp_path, mutated(VALID[kind], chance)) for _ in range(60)]
    assert any(outcomes)


@pytest.mark.parametrize("kind", [kind for kind in VALID if kind != "scope csv"])
def test_what_is_left_of_a_cut_file_is_its_beginning(tmp_path, kind):
    whole = outcome(tmp_path, VALID[kind])
    for size in random.Random(kind).sample(range(len(VALID[kind])), 30):
        for name, pairs in (outcome(tmp_path, VALID[kind][:size]) or {}).items():
            # The last moment may have lost some of its values.
            assert pairs[:-1] == whole[name][: len(pairs) - 1]


@pytest.mark.parametrize("kind", VALID)
@pytest.mark.parametrize("size", [1, 7, 64])
def test_the_size_of_blocks_and_chunks_changes_nothing(tmp_path, monkeypatch, kind, size):
    def read():
        capture = opened(tmp_path, VALID[kind])
        names = [*capture.channels, *(f"{name}[2]" for name in capture.vectors)]
        return changes(capture, names), end(capture), capture.timebase, capture.notes

    whole = read()
    monkeypatch.setattr(source, "BLOCK_BYTES", size)
    monkeypatch.setattr(archive, "BLOCK_BYTES", size)
    monkeypatch.setattr(waves, "CHUNK_CHANGES", size)
    assert read() == whole


def test_standard_input_can_be_streamed_twice(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(VALID["sr"])))
    capture = open_capture("-")
    assert changes(capture) == changes(capture) == expected(ROWS)
    assert capture.progress == 1


def test_a_pipe_past_the_limit_is_pointed_to_watch(monkeypatch):
    def pipe(content):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
        return open_capture("-")

    monkeypatch.setattr(limits, "MAX_PIPE_BYTES", len(VALID["vcd"]))
    assert changes(pipe(VALID["vcd"]))
    with pytest.raises(CaptureError, match=r"over the limit.*ledtrace watch"):
        pipe(VALID["vcd"] + b"\n")


def test_gzip_in_several_members_or_cut_short(tmp_path):
    text = VALID["vcd"]
    capture = opened(tmp_path, gzip.compress(text[:300]) + gzip.compress(text[300:])[:-8])
    assert changes(capture) == expected(ROWS, 125 / 3)
    assert "cut short" in capture.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"Dear colleague,\nhere is the capture.\n", "ledtrace reads VCD"),
        (bytes(range(256)), "ledtrace reads VCD"),
        (b"Time [s],a,b\n", "no samples"),
        (b"Time [s], Analyzer Name, Decoded Protocol Result\n0.1,SPI,MOSI: 1\n", "decoded"),
        (zipped({"meta.json": "{}", "digital-0.bin": "<SALEAE>"}), "Export Raw Data"),
        (b"<SALEAE>\1\0\0\0\x64\0\0\0" + bytes(40), r"\.sal"),
        (b"<SALEAE>\0\0\0\0\1\0\0\0" + bytes(40), "analog"),
        (b"\x7f\x01\x0d\x01\x0aData save2", "Logic 1"),
        (zipped({"[Content_Types].xml": ""}), "workbook"),
        (zipped({"capture.vcd": VALID["vcd"]}), "Unpack"),
        (lzma.compress(VALID["vcd"]), "Unpack"),
        (zipped({"metadata": "unitsize=1"}, zipfile.ZIP_BZIP2), "other than deflate"),
        (VALID["gzip"][:10] + b"\xff" * 20, "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_says_what_the_file_is(tmp_path, content, message):
    with pytest.raises(CaptureError, match=message):
        opened(tmp_path, content)


@pytest.mark.parametrize(("name", "message"), [("absent.vcd", "no such file"), ("", "folder")])
def test_a_path_that_is_no_file(tmp_path, name, message):
    with pytest.raises(CaptureError, match=message):
        open_capture(tmp_path / name)


WIRE = "$var wire 1 ! a $end $enddefinitions $end #0 1!\n"


@pytest.mark.parametrize(
    ("limit", "content", "needed"),
    [
        ("MAX_SIGNALS", VALID["vcd"], 3),
        ("MAX_CHANNELS", VALID["csv"], 3),
        ("MAX_CHANNELS", VALID["dsl"], 3),
        ("MAX_PATH_CHARACTERS", "$scope module top $end " + WIRE, 4),
        ("MAX_ID_CHARACTERS", VALID["vcd with vectors"], 2),
        ("MAX_PREAMBLE_BYTES", zipped({"metadata": "unitsize=1\nprobe1=a\n", "logic-1": "a"}), 20),
        ("MAX_ZIP_MEMBERS", files.session(ROWS, piece=999), 3),
        ("MAX_ZIP_MEMBER_BYTES", files.session([(0, 0), (499, 1)], piece=300), 300),
        ("MAX_ZIP_BYTES", zipped({"metadata": "unitsize=1\nprobe1=a\n", "logic-1": "abc"}), 23),
        ("MAX_GZIPPED_ZIP_BYTES", gzip.compress(VALID["sr"]), len(VALID["sr"])),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isupper() else "",
)
def test_just_inside_and_just_past_a_limit(tmp_path, monkeypatch, limit, content, needed):
    monkeypatch.setattr(limits, limit, needed)
    assert changes(opened(tmp_path, content))
    monkeypatch.setattr(limits, limit, needed - 1)
    with pytest.raises(CaptureError, match="over the limit"):
        opened(tmp_path, content)


@pytest.mark.parametrize(
    ("start", "filler", "message"),
    [
        ("$comment ", b"a ", "header is over the limit"),
        (WIRE + "b", b"1", "value or comment is over the limit"),
        (WIRE + "$comment ", b"a ", "value or comment is over the limit"),
        ("", b"a", "first line is over the limit"),
        ("", b"a" * 1023 + b"\n", "before any row of samples is over the limit"),
        ("Time,a\n0,1\n1,0\n", b"1", "Line 4 is over the limit"),
        ("Time,a\n0,1\n1,0\n", b" " * 65535 + b"\n", "expands to more than"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_endless_input_is_refused_in_bounded_memory(tmp_path, monkeypatch, start, filler, message):
    monkeypatch.setattr(limits, "MAX_HEADER_BYTES", 2 << 20)
    monkeypatch.setattr(limits, "GZIP_RATIO_FROM_BYTES", 4 << 20)
    monkeypatch.setattr(limits, "MAX_GZIP_RATIO", 50)
    bomb = gzip.compress(start.encode()) + gzip.compress(filler * (2**20 // len(filler))) * 1000
    tracemalloc.start()
    try:
        with pytest.raises(CaptureError, match=message):
            changes(opened(tmp_path, bomb))
        assert tracemalloc.get_traced_memory()[1] < 64 << 20
    finally:
        tracemalloc.stop()
