"""Files that lack samples, or have more than pins. They are synthetic, in the makers' layouts."""

import json

import numpy as np
import pytest

from captures.generate.max7219 import Display
from ledtrace.readers import source
from tests.readers.files import changes, end, opened

RATE = 4_000_000
WAVEFORMS = "#Digilent WaveForms Logic Analyzer Acquisition\n#Sample rate: 4e+06Hz\n\n"
BLANK = "X", "X", "X"


def signaltap(rows):
    lines = (f"{250 * n}, {', '.join(cells)}, \n" for n, cells in [(-1, BLANK), *rows])
    return "Data:\ntime unit: ns, clk, din, load, \n" + "".join(lines)


def vivado(rows, window=10**9):
    lines = (f"{n},{n % window},0,{','.join(cells)}\n" for n, cells in rows)
    titles = "Sample in Buffer,Sample in Window,TRIGGER,clk,din,load\n"
    return f"{titles}Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX,HEX\n{''.join(lines)}"


def vivado_with_marks(rows):
    marked = [(n, (str(int(cells == BLANK)), *cells)) for n, cells in rows]
    return vivado(marked).replace("TRIGGER,", "TRIGGER,GAP,")


def vivado_vcd(rows, window=10**9):
    names = "clk", "din", "load", "_TRIGGER", "_WINDOW", "_GAP"
    lines = ["$timescale 1ps $end $scope module dut $end"]
    lines += [f"$var reg 1 {code} {name} $end" for code, name in zip("abcdef", names, strict=True)]
    lines.append("$upscope $end $enddefinitions $end")
    for n, cells in rows:
        levels = *cells, 0, n // window % 2, int(cells == BLANK)
        lines += [f"#{n}", *map("{}{}".format, levels, "abcdef")]
    return "\n".join(lines) + "\n"


def waveforms(rows, titles="clk,din,load", time=repr):
    lines = (f"{time(n / RATE)},{','.join(cells)}\n" for n, cells in rows)
    return f"{WAVEFORMS}Time (s),{titles}\n{''.join(lines)}"


def waveforms_raw(rows):
    numbers = [(n, ["X" if c == BLANK else str(int("".join(c[::-1]), 2))]) for n, c in rows]
    return waveforms(numbers, "Data")


@pytest.fixture(scope="module")
def rows():
    """A healthy MAX7219, as (sample number, levels)."""
    display = Display()
    display.start()
    for value in range(24):
        display.write(f"DIGIT{value % 8}", value)
    waves, last = display.waves(0.0, 1e9 / RATE)
    samples = np.arange(last + 1)
    pins = [waves[pin] for pin in ("clk", "din", "load")]
    levels = [wave.levels[wave.ticks.searchsorted(samples, "right") - 1] for wave in pins]
    return list(enumerate(map(tuple, np.transpose(levels).astype(str).tolist())))


def inside_a_frame(rows, share):
    """The number of the row at which the clock falls for the fifth time in a frame."""
    falls = [n for n, cells in rows[1:] if (rows[n - 1][1][0], cells[0]) == ("1", "0")]
    return falls[int(len(falls) * share) // 16 * 16 + 4]


def blanked(rows, at):
    """Twenty samples are not stored, and one row of X stands for them."""
    kept = [*(cells for _, cells in rows[:at]), BLANK, *(cells for _, cells in rows[at + 20 :])]
    return list(enumerate(kept))


def dropped(rows, at):
    return rows[:at] + rows[at + 20 :]


def in_windows(write):
    return lambda rows, at: write(list(enumerate(c for _, c in dropped(rows, at))), window=at)


WITH_A_GAP = {
    "signaltap X": lambda *cut: signaltap(blanked(*cut)),
    "signaltap jump": lambda *cut: signaltap(dropped(*cut)),
    "vivado X": lambda *cut: vivado(blanked(*cut)),
    "vivado GAP": lambda *cut: vivado_with_marks(blanked(*cut)),
    "vivado jump": lambda *cut: vivado(dropped(*cut)),
    "vivado windows": in_windows(vivado),
    "vivado vcd GAP": lambda *cut: vivado_vcd(blanked(*cut)),
    "vivado vcd windows": in_windows(vivado_vcd),
    "waveforms X": lambda *cut: waveforms(blanked(*cut)),
    "waveforms jump": lambda *cut: waveforms(dropped(*cut)),
    "waveforms raw X": lambda *cut: waveforms_raw(blanked(*cut)),
}


@pytest.fixture
def check(ledtrace, tmp_path):
    def check(text, status=0):
        (path := tmp_path / "capture").write_text(text)
        flags = "--chip", "max7219", "--sample-rate", "4MHz", "--fail-on", "warning"
        done = ledtrace("check", path, *flags, "--format", "json", status=status)
        return json.loads(done.stdout)["captures"][0]

    return check


def decisive(result):
    return [gap["kind"] for gap in result["gaps"] if gap["decisive"]]


@pytest.mark.parametrize("kind", WITH_A_GAP)
def test_a_gap_is_named_and_gives_no_error(check, rows, kind):
    assert decisive(check(WITH_A_GAP[kind](rows, inside_a_frame(rows, 0.8)))) == ["samples-lost"]


def test_the_same_loss_with_no_mark_is_a_short_frame(check, rows):
    unmarked = enumerate(cells for _, cells in dropped(rows, inside_a_frame(rows, 0.8)))
    assert "cascade-short" in [f["rule"] for f in check(vivado(unmarked), status=1)["findings"]]


@pytest.mark.parametrize("write", [signaltap, vivado, vivado_with_marks, vivado_vcd, waveforms])
def test_rows_of_x_at_the_ends_are_no_gap(check, rows, write):
    padded = [BLANK] * 3 + [cells for _, cells in rows] + [BLANK] * 3
    assert decisive(check(write(list(enumerate(padded))))) == []


@pytest.mark.parametrize("block", [50, 1 << 20])
@pytest.mark.parametrize("write", [vivado, vivado_vcd])
def test_the_longest_stretch_is_read_at_its_own_times(tmp_path, monkeypatch, write, block):
    monkeypatch.setattr(source, "BLOCK_BYTES", block)
    levels = [BLANK if c == "X" else (c, "0", "0") for c in "010XX1100111X0101"]
    capture = opened(tmp_path, write(list(enumerate(levels))), sample_rate=1e3)
    clock = capture.channels[0]
    assert changes(capture, [clock])[clock] == [(5, "1"), (7, "0"), (9, "1")]
    assert end(capture) <= 12
    assert "2 gaps" in capture.notes[0]
    assert "5.000 ms to 11.000 ms" in capture.notes[0]


def test_one_undefined_pin_is_no_gap(tmp_path):
    levels = [("0", "0", "1"), ("X", "X", "1"), ("1", "0", "1")]
    assert opened(tmp_path, vivado(enumerate(levels))).gaps == 0


def test_rounded_times_and_a_row_for_each_change_are_no_gaps(tmp_path, rows):
    changed = [row for row in rows if not row[0] or row[1] != rows[row[0] - 1][1]]
    assert opened(tmp_path, waveforms(changed)).gaps == 0
    assert opened(tmp_path, waveforms(rows, time="{:.2e}".format)).gaps == 0


@pytest.mark.parametrize(
    ("early", "late"),
    [("X", "3000172677"), ("X", "5"), ("0", "17"), ("", "65"), ("X", "h41"), ("1", "9" * 30)],
)
def test_a_protocol_column_never_costs_a_waveforms_file(check, rows, monkeypatch, early, late):
    monkeypatch.setattr("ledtrace.input_limits.MAX_PREAMBLE_BYTES", 2000)
    beside = [(n, (late if n > len(rows) / 2 else early, *cells)) for n, cells in rows]
    with_it, without = check(waveforms(beside, "SPI,clk,din,load")), check(waveforms(rows))
    assert with_it["parts"] == without["parts"]
