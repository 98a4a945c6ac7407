"""Decoded tables: each layout gives the frames that its rows describe, or says why it cannot."""

import gzip
import json
import re

import pytest

import ledtrace as library
from ledtrace import input_limits as limits
from ledtrace.errors import CaptureError
from ledtrace.readers.formats import open_capture
from tests.harness import CAPTURES

BUSES = {
    "bd94130": "spi",
    "bd9271": "spi",
    "lc75760": "latch",
    "max7219": "latch",
    "bd6088": "i2c",
    "pca9685": "i2c",
}
PLAIN_SPI = "time,end,mosi,miso\n0.001,0.00101,0c 01,00 00\n0.002,0.00201,0a 07,0c 01\n"
PLAIN_I2C = "time,end,address,read,data,acks\n0.001,0.0013,0x76,0,03 53,111\n"
DATA_TABLE = 'name,type,start_time,duration,"mosi","miso"\n'
I2C_TABLE = 'name,type,start_time,duration,"ack","address","read","data"\n'
SPI_EXPORT = "Time [s],Packet ID,MOSI,MISO\n"
I2C_EXPORT = "Time [s],Packet ID,Address,Data,Read/Write,ACK/NAK\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    return write


@pytest.fixture
def frames(ledtrace, file):
    """Gives the values of some keys of each frame, and the notes."""

    def read(text, bus, *keys):
        result = ledtrace("frames", file(text), "--bus", bus, "--format", "jsonl")
        records = map(json.loads, result.stdout.splitlines())
        values = [tuple(record[key] for key in keys) for record in records]
        return [each if len(keys) > 1 else each[0] for each in values], result.stderr

    return read


def data_table(*frames, name="SPI", start=0):
    """Logic 2's rows for frames of MOSI cells."""
    rows = []
    for number, cells in enumerate(frames, start=start + 1):
        rows.append(f'"{name}","enable",{number}.0,2e-09,,')
        rows += [f'"{name}","result",{number}.00{n + 1},1e-06,{c},' for n, c in enumerate(cells)]
        rows.append(f'"{name}","disable",{number}.01,2e-09,,')
    return "\n".join(rows) + "\n"


def ftrace(*events):
    lines = (
        f"  kworker/0:1-27  [000] ....  12.{100 * n:06}: i2c_{event}"
        for n, event in enumerate(events)
    )
    return "# tracer: nop\n#\n" + "\n".join(lines) + "\n"


def kernel_write(data, address=0x40, bus=1, ret=1):
    printed = "-".join(f"{byte:02x}" for byte in data[:64])
    return (
        f"write: i2c-{bus} #0 a={address:03x} f=0000 l={len(data)} [{printed}]",
        f"result: i2c-{bus} n=1 ret={ret}",
    )


def accesses(path, chip):
    events = library.analyse(path, chip=chip).events()
    found = (event for event in events if isinstance(event, library.Access))
    return [(each.device, each.op, each.address, each.value) for each in found]


@pytest.mark.parametrize("unit", ["healthy", "field-return"])
@pytest.mark.parametrize("chip", BUSES)
def test_a_capture_and_its_table_give_the_same_accesses(ledtrace, tmp_path, chip, unit):
    capture, table = CAPTURES / f"{chip}-{unit}.sr", tmp_path / "table.csv"
    ledtrace("frames", capture, "--bus", BUSES[chip], "--format", "csv", "-o", table)
    assert accesses(table, chip) == accesses(capture, chip) != []
    seen = {found.rule for found in library.analyse(capture, chip=chip).findings}
    assert {f.rule for f in library.analyse(table).findings if f.severity != "info"} <= seen


@pytest.mark.parametrize(
    ("bus", "rows"),
    [
        ("spi", [".. 0C 01,xx 00", "0A 07 +101,0C 01", "xx xx,", "0x+1,", "0B ..,00"]),
        ("i2c", ["0x76,0,03 53,110", "0x76,0,03 +xxx,11", "0x40,1,21 xx,110", "0x40,0,01 ..,1"]),
    ],
)
def test_the_plain_table_keeps_cut_frames_stray_bits_and_unknown_bytes(ledtrace, file, bus, rows):
    header = (PLAIN_SPI if bus == "spi" else PLAIN_I2C).splitlines()[0]
    lines = [header, *(f"{n}.000000000,{n}.001000000,{r}" for n, r in enumerate(rows, start=1))]
    written = ledtrace("frames", file("\n".join(lines)), "--bus", bus, "--format", "csv").stdout
    assert written.replace(",xx xx\n", ",\n").splitlines() == lines


@pytest.mark.parametrize(
    "text",
    [
        "time,mosi\n0.001,0c01\n0.002,0A07",
        "MOSI,Time [ms]\n0x0C 0x01,1\n0x0a07,2\n",
        "Unit 7\r\n\r\ntime;end;mosi;miso;\r\n0,001;;0c 1;;\r\n;;;;\r\n0,002;;0a 7;;\r\n",
        '"time,mosi"\n"0.001,0c01"\n"0.002,0a07"\n',
        PLAIN_SPI.encode("utf-16"),
        gzip.compress(PLAIN_SPI.encode(), mtime=0),
    ],
    ids=range(6),
)
def test_spellings_of_the_plain_table(frames, text):
    assert frames(text, "spi", "time", "mosi")[0] == [(0.001, "0c01"), (0.002, "0a07")]


def test_dates_count_from_the_first_row_and_keep_their_nanoseconds(frames):
    text = (
        "time,mosi\n2024-05-01T23:59:59.999999999Z,0c01\n2024-05-02T02:00:00.001000002+02:00,0a07"
    )
    assert frames(text, "spi", "time")[0][1] == 0.001000003


def test_an_end_that_the_table_lacks_is_not_shown(frames):
    assert frames("time,mosi\n1,0c01\n", "spi", "end")[0] == [None]
    assert frames(PLAIN_SPI, "latch", "end", "data")[0] == [(0.00101, "0c01"), (0.00201, "0a07")]


def test_without_acks_nothing_is_claimed_about_them(file):
    analysis = library.analyse(file("time,address,read,data\n1,76,0,0353\n"), chip="bd6088")
    assert not analysis.findings
    assert "nack" in {entry.rule for entry in analysis.unchecked}


@pytest.mark.parametrize(
    ("cells", "mosi"),
    [
        (["0x0C", "0x31"], "0c31"),
        (["0xC000", "0x0006"], "c0000006"),
        (["12", "49"], "0c31"),
        (["49152", "6"], "c0000006"),
        (["0b00001100", "0b 0011 0001"], "0c31"),
        (['"\\0"', '"1"', '" "', '","', '""""', '"\\x80"', '"\\n"'], "0031202c22800a"),
    ],
)
def test_radixes_of_the_data_table(frames, cells, mosi):
    found, notes = frames(DATA_TABLE + data_table(cells), "spi", "mosi", "miso")
    assert found == [(mosi, None)]
    assert ("word width" in notes) == cells[0].isdecimal()


def test_interleaved_analyzers_are_kept_apart(ledtrace, file):
    left = data_table(*[["0x0C", "0x01"], ["0x0B", "0x07"], ["0x0A", "0x03"]], name="Left")
    right = data_table(*[["0x0C", "0x01"], ["0x0B", "0x07"], ["0x0A", "0x09"]], name="Right")
    rows = [row for pair in zip(left.split("\n"), right.split("\n"), strict=True) for row in pair]
    path = file(DATA_TABLE + "\n".join(rows) + '"Serial","data",9.0,0.1,,\n')
    analysis = library.analyse(path, chip="max7219")
    states = [analysis.state(part=part.name).device(1) for part in analysis.parts]
    assert [state.register("INTENSITY").written for state in states] == [3, 9]
    notes = ledtrace("info", path).stderr
    assert "--part with one of Left.CS, Right.CS" in notes
    assert "left out: Serial" in notes
    assert len(library.analyse(path, chip="max7219", part="Right.CS").parts) == 1


def test_i2c_rows_of_the_data_table(frames):
    rows = [
        "data,0.9,1e-4,true,,,0x55",
        "start,1.0,1e-9,,,,",
        "address,1.0001,1e-4,true,0x40,false,",
        "data,1.0002,1e-4,true,,,0xFE",
        "start,1.0003,1e-9,,,,",
        "address,1.0004,1e-4,true,0x40,true,",
        "data,1.0005,1e-4,false,,,0x79",
        "stop,1.0006,1e-9,,,,",
    ]
    text = I2C_TABLE + "".join(f"I2C,{row}\n" for row in rows)
    assert frames(text, "i2c", "address", "read", "data", "acks")[0] == [
        (0x40, False, "fe", [True, True]),
        (0x40, True, "79", [True, False]),
    ]


def test_a_frame_that_the_analyzer_lost_makes_registers_unknown(file):
    text = DATA_TABLE + data_table(["0x0A", "0x03"], ["0x0B", "0x07"]) + '"SPI","error",3,1e-3,,\n'
    analysis = library.analyse(file(text + data_table(["0x0C", "0x01"], start=3)), chip="max7219")
    assert analysis.state(2.5).device(1).register("INTENSITY").written == 3
    assert analysis.state().device(1).register("INTENSITY").written is None
    assert any(note.startswith("Line 10: ") for note in analysis.notes)


def test_the_spi_export_is_framed_by_its_packet_ids(frames):
    text = SPI_EXPORT + "1.0,0,'12',\n1.1,0,A,\n2.0,1,COMMA,\n2.1,1,' ',\n3.0,,B,\n"
    found, _ = frames(text, "spi", "mosi", "cut")
    assert found == [("0c41", False), ("2c20", False), ("42", True)]


@pytest.mark.parametrize(
    ("write", "read", "packets", "note"),
    [
        ("0x40", "0x40", "00112", "taken to have 7"),
        ("0x80", "0x81", "00112", ""),
        ("0x80", "0x80", "00000", "told apart by the pauses"),
    ],
)
def test_the_i2c_export(frames, write, read, packets, note):
    rows = [
        f"1.00009,{packets[0]},{write},0x00,Write,ACK",
        f"1.00018,{packets[1]},{write},0x21,Write,ACK",
        f"1.00038,{packets[2]},{write},0xFE,Write,ACK",
        f"1.00058,{packets[3]},{read},0x79,Read,NAK",
        f"1.00100,{packets[4]},{write},,Write,NAK",
    ]
    found, notes = frames(I2C_EXPORT + "\n".join(rows), "i2c", "address", "read", "data", "acks")
    assert found == [
        (0x40, False, "0021", [True, True, True]),
        (0x40, False, "fe", [True, True]),
        (0x40, True, "79", [True, False]),
        (0x40, False, "", [False]),
    ]
    assert note in notes if note else not notes


def test_a_kernel_request_counts_only_if_its_result_says_so(frames):
    pointed = "write: i2c-1 #0 a=040 f=0000 l=1 [fe]", "read: i2c-1 #1 a=040 f=0001 l=1"
    text = ftrace(
        "result: i2c-1 n=1 ret=1",
        *pointed,
        "reply: i2c-1 #1 a=040 f=0001 l=1 [79]",
        "result: i2c-1 n=2 ret=2",
        *pointed,
        "result: i2c-1 n=2 ret=1",
        kernel_write([0x00, 0x21])[0],
    )
    found, notes = frames(text, "i2c", "read", "data", "acks")
    assert found == [(False, "fe", [True, True]), (True, "79", [True, False]), (False, "", [False])]
    assert "Line 10: A request fails with ret=1" in notes
    assert "Line 11: A request has no result" in notes


def test_only_the_bytes_that_the_log_has_cut_become_unknown(file):
    text = ftrace(
        *kernel_write([0x00, 0x21]),
        *kernel_write([0x44, 0x11, 0x02]),
        *kernel_write([0x06, *[0x00, 0x00, 0x34, 0x01] * 16]),
    )
    analysis = library.analyse(file(text), chip="pca9685")
    written = {r.address: r.written for r in analysis.state().device(1).registers}
    assert [written[address] for address in (0x00, 0x08, 0x44, 0x45)] == [0x21, 0x34, 0x34, None]
    assert not analysis.findings
    assert any(note.startswith("Line 7: The log cuts") for note in analysis.notes)


def test_lost_events_make_registers_unknown(file):
    text = ftrace(*kernel_write([3, 0x53], 0x76)) + "CPU:0 [LOST 12 EVENTS]\n"
    analysis = library.analyse(file(text), chip="bd6088")
    assert analysis.state().device(1).register("IMLED").written is None
    assert any("buffer_size_kb" in note for note in analysis.notes)


def test_a_table_without_the_bytes_that_were_sent_clears_no_unit(ledtrace, file):
    text = SPI_EXPORT + "1.0,0,,0x00\n1.1,0,,0x00\n2.0,1,,0x00\n2.1,1,,0x00\n"
    triage = ledtrace("triage", file(text), "--chip", "max7219").stdout
    assert "1 inconclusive" in triage
    assert "lacks bytes of 2 frames" in triage


def test_miso_is_a_max7219s_output_only_if_it_echoes(ledtrace, file):
    capture = CAPTURES / "max7219-field-return.sr"
    text = ledtrace("frames", capture, "--bus", "latch", "--format", "csv").stdout
    assert [found.rule for found in library.analyse(file(text)).findings] == ["chain-length"]
    unwired = re.sub(r"(?m),[0-9A-F ]+$", ",FF FF FF FF FF FF", text)
    assert not library.analyse(file(unwired)).findings


def test_the_buses_of_a_kernel_log_are_not_mixed(file):
    first, second = kernel_write([3, 0x53], 0x76), kernel_write([3, 0x11], 0x76, bus=4)
    text = ftrace(first[0], second[0], second[1], first[1])
    analysis = library.analyse(file(text), chip="bd6088")
    values = [analysis.state(part=p.name).device(1).register("IMLED") for p in analysis.parts]
    assert [register.written for register in values] == [0x53, 0x11]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN_SPI + "0.003,0.004,0c0,\n", "Line 4: '0c0' under mosi"),
        (PLAIN_SPI + "0.003,0.004,1.2E+10,\n", "Line 4: .*spreadsheet"),
        (PLAIN_SPI + "0.003,0.004,0c01,00\n", "Line 4: mosi has 2 bytes, and miso 1"),
        (PLAIN_SPI + "0.0015,0.004,0c01,\n", "Line 4: time runs backwards"),
        (PLAIN_SPI + "soon,0.004,0c01,\n", "Line 4: 'soon' under time"),
        (PLAIN_SPI + "0,003,0,004,0c01,0000\n", "Line 4: it has 6 cells"),
        (PLAIN_I2C + "1,2,0xEC,0,03,11\n", "Line 3: .*7-bit"),
        (PLAIN_I2C + "1,2,0x76,0,03,1\n", "Line 3: .*2 digits"),
        (PLAIN_SPI + "#DIV/0!,0.004,0c01,\n", "Line 4: '#DIV/0!' under time"),
        ("time,end,mosi,miso\n", "no frames"),
        (DATA_TABLE + '"SPI","result",1.5,0.1,0x12,\n', "no enable rows.*Enable channel"),
        (DATA_TABLE + data_table(["1", "5"]), "decimal or in ASCII.*hexadecimal"),
        (DATA_TABLE + data_table(['"H"', '""', '"i"']), "Line 4: .*hexadecimal"),
        (DATA_TABLE + data_table(['"H"', '"\ufffd"']), "Line 4: .*in ASCII.*hexadecimal"),
        (DATA_TABLE + data_table(["0x12", "0x1G", "0x34"]), "Line 4: '0x1G'"),
        (DATA_TABLE + data_table(["0x123", "0x456"]), "12 bits.*8 bits per transfer"),
        (SPI_EXPORT + "1.0,0,0x0C,0x00\n2.0,0,0x01,0x00\n", "lost its frames.*data table"),
        (ftrace(kernel_write([0, 1])[0]), "i2c_result.*events/i2c/enable"),
        (ftrace("write: i2c-1 #0 a=040 f=0000 l=2 [00]"), "Line 3: .*l is 2"),
        (ftrace("write: i2c-1 #0 a=04"), "Line 3: .*not what i2c_write prints"),
        (ftrace("x").replace("i2c_x", "spi_transfer_start: spi0.0 len=2"), "only I2C"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_refusal_names_the_line_or_the_export(file, text, message):
    with pytest.raises(CaptureError, match=message):
        open_capture(file(text))


@pytest.mark.parametrize(
    "text",
    [
        "# Total Phase Data Center(tm) v7\n"
        "# Level,Index,m:s.ms.us,Dur,Len,Err,S/P,Addr,Record,Data\n"
        "0,1,0:01.234.567,23.000 us,2 B,,SP,40,Write Transaction,00 21\n",
        "Index,m:s.ms.us,Dur,Len,Addr,Record,Data\n1,0.5,23.000us,2 B,40,Write,00 21\n",
        "Time,Address,R/W,Data,Missing Ack\n1.2e-3,40,Write,00 21,\n",
        "Id,Time[ns],0:SPI: MOSI data\n1,500.00,C0\n2,900.00,06\n",
        "Time [s], Analyzer Name, Decoded Protocol Result\n0.1,SPI,MOSI: 1\n",
        'name,type,start_time,duration,"data"\n"Async Serial","data",1.5,0.1,0x12\n',
        "spi-1: C0\nspi-1: 06\n",
    ],
    ids=range(7),
)
def test_any_other_table_is_shown_the_plain_one(file, text):
    with pytest.raises(CaptureError, match=r"(?s)decoded results.*time,end,mosi,miso"):
        open_capture(file(text))


@pytest.mark.parametrize(
    "text",
    [
        "Time [s],MOSI,MISO\n0,0,1\n0.1,1,1\n",
        "time,mosi\n0,0.02\n0.1,3.31\n",
        "time,address,data,ack\n0,0,1,0\n0.1,1,1,X\n",
    ],
)
def test_channels_may_be_named_like_the_columns_of_a_table(file, text):
    assert not open_capture(file(text)).timebase.decoded


def test_a_table_cut_inside_a_row_is_read_up_to_it(frames):
    found, notes = frames(PLAIN_SPI[:-4], "spi", "mosi")
    assert found == ["0c01"]
    assert "cut short" in notes


@pytest.mark.parametrize(("limit", "enough"), [("BYTES", len(PLAIN_SPI)), ("CLOCKS", 32)])
def test_limits(file, monkeypatch, limit, enough):
    monkeypatch.setattr(limits, f"MAX_TABLE_{limit}", enough)
    assert open_capture(file(PLAIN_SPI)).format == "table"
    monkeypatch.setattr(limits, f"MAX_TABLE_{limit}", enough - 1)
    with pytest.raises(CaptureError, match="over the limit"):
        open_capture(file(PLAIN_SPI))
