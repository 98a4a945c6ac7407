"""Oscilloscopes' CSV that has no ordinary header. The files are synthetic."""

import pytest

from ledtrace.errors import CaptureError
from ledtrace.readers.formats import capture_files, is_capture_folder, open_capture
from tests.harness import CAPTURES
from tests.readers.files import changes, expected, opened, samples, scope_csv, traffic

ROWS = traffic(12)
WAVES = list(expected(ROWS, 20).values())


def tbs(bit, source=None, step=2e-8, units="s"):
    levels = (samples(ROWS) >> bit & 1).tolist()
    settings = [
        f"Record Length,{len(levels):e}",
        f"Sample Interval,{step:e}",
        "Trigger Point,0.000000000000e+00",
        *[","] * 3,
        f"Source,{source or f'CH{bit + 1}'}",
        "Vertical Units,V",
        f"Horizontal Units,{units}",
        "Firmware Version,FV:v4.06",
    ]
    settings += [","] * (len(levels) - len(settings))
    return "".join(
        f"{setting},,{n * step:17.12f},{3.3 * level:10.5f},\r\n"
        for n, (setting, level) in enumerate(zip(settings, levels, strict=True))
    )


def save(folder, files):
    for name, text in files.items():
        (folder / name).write_bytes(text.encode())


@pytest.mark.parametrize(
    "text",
    [
        tbs(1),
        tbs(1).replace(",", ";").replace(".", ","),
        "\ufeffUnit 7\r\n\r\n" + tbs(1),
        tbs(1).replace("\r", "a remark\r", 1),
    ],
    ids=["as saved", "decimal commas", "a title", "a remark"],
)
def test_a_tbs_file(tmp_path, text):
    capture = opened(tmp_path, text)
    assert changes(capture) == {"CH2": WAVES[1]}
    assert (capture.format, capture.timebase.resolution) == ("tektronix-csv", 2e-8)


def side_by_side(*texts):
    lines = zip(*(text.splitlines() for text in texts), strict=True)
    return "".join(",".join(parts) + "\n" for parts in lines)


def test_traces_side_by_side(tmp_path):
    capture = opened(tmp_path, side_by_side(tbs(0), tbs(1)))
    assert changes(capture) == {"CH1": WAVES[0], "CH2": WAVES[1]}


@pytest.mark.parametrize(
    ("text", "message"),
    [(tbs(0, units="Hz"), "not an FFT"), (side_by_side(tbs(0), tbs(1, step=1)), "time bases")],
    ids=["spectrum", "two time bases"],
)
def test_traces_that_are_no_capture(tmp_path, text, message):
    with pytest.raises(CaptureError, match=message):
        opened(tmp_path, text)


def test_a_folder_is_one_capture_whatever_else_the_oscilloscope_saved(tmp_path):
    channels = {f"F0003CH{bit + 1}.CSV": tbs(bit) for bit in range(3)}
    others = {"F0003TEK.SET": ":HEADER 1;", "F0003TEK.BMP": "BM\0", "._F0003CH1.CSV": "\0"}
    save(tmp_path, channels | others | {"F0003MTH.CSV": tbs(0, "MATH", 50, "Hz")})
    assert [file.name for file in capture_files(tmp_path)] == list(channels)
    capture = open_capture(tmp_path)
    assert changes(capture) == dict(zip(["CH1", "CH2", "CH3"], WAVES, strict=True))
    assert changes(capture, ["CH2"]) == {"CH2": WAVES[1]}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("F0000CH1 copy.CSV", tbs(0), "are both CH1"),
        ("F0000CH2.CSV", tbs(1, step=4e-8), "different time bases"),
        ("F0001CH2.CSV", tbs(1), "different acquisitions"),
        ("other.csv", scope_csv(ROWS), "is a folder"),
        ("other.vcd", "", "is a folder"),
    ],
    ids=lambda value: value[:20],
)
def test_unrelated_files_are_not_merged(tmp_path, name, text, message):
    save(tmp_path, {"F0000CH1.CSV": tbs(0), name: text})
    assert not is_capture_folder(tmp_path)
    with pytest.raises(CaptureError, match=message):
        open_capture(tmp_path)


def test_a_folder_with_folders_is_left_to_be_scanned(tmp_path):
    save(tmp_path, {"F0000CH1.CSV": tbs(0)})
    assert is_capture_folder(tmp_path)
    (tmp_path / "ALL0001").mkdir()
    assert not is_capture_folder(tmp_path)


def test_a_channel_file_shorter_than_its_header_says_is_noted(tmp_path):
    save(tmp_path, {"F0CH1.CSV": tbs(0), "F0CH2.CSV": tbs(1)})
    assert not any("cut short" in note for note in open_capture(tmp_path).notes)
    save(tmp_path, {"F0CH2.CSV": "".join(tbs(1).splitlines(keepends=True)[:-1])})
    assert any("cut short" in note for note in open_capture(tmp_path).notes)


def test_our_own_output_does_not_split_a_folder(ledtrace, tmp_path):
    save(tmp_path, {"F0CH1.CSV": tbs(0), "F0CH2.CSV": tbs(1)})
    good = CAPTURES / "bd94130-healthy.sr"
    ledtrace("check", good, "--format", "excel-csv", "-o", tmp_path / "check.csv")
    ledtrace("decode", good, "--format", "csv", "-o", tmp_path / "decode.csv")
    ledtrace("export", good, "-o", tmp_path / "waves.vcd")
    ledtrace("triage", good, "--reports", tmp_path / "reports")
    assert open_capture(tmp_path).channels == ["CH1", "CH2"]


def test_an_error_in_a_folder_names_the_file(tmp_path):
    save(tmp_path, {"F0CH1.CSV": tbs(0), "F0CH2.CSV": tbs(1) + ",,,1,what,\n"})
    with pytest.raises(CaptureError, match=r"F0CH2\.CSV: Line \d+ has 'what'"):
        open_capture(tmp_path)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Model Number,SDS1104X-E\nSource,CH1,CH2,CH4\nSecond,Volt,Volt,Volt", "CH1,CH2,CH4"),
        ("Source,CH1,CH2,CH4\nSecond,Value,Value,Value", "CH1,CH2,CH4"),
        (",CH2,CH3,CH4\nSecond,Volt,Volt,Volt", "CH2,CH3,CH4"),
        ("Software Version,1.3.26,,\nSecond,Volt,Volt,Volt", "Channel 0,Channel 1,Channel 2"),
    ],
)
def test_a_unit_is_never_a_channels_name(tmp_path, header, names):
    capture = opened(tmp_path, scope_csv(ROWS, header))
    assert changes(capture) == dict(zip(names.split(","), WAVES, strict=True))


def test_names_above_units_survive_moved_and_added_columns(tmp_path):
    text = "CH1,Source\nVolt,Second,Remark\n0.1,0,idle\n3.3,1e-6,up\n3.2,2e-6,up\n"
    assert changes(opened(tmp_path, text)) == {"CH1": [(0, "0"), (1000, "1")]}
