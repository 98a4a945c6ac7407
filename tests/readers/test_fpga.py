"""Exports of the analysers inside FPGAs. The files are synthetic, in the makers' layouts."""

from fractions import Fraction

import pytest

from ledtrace.errors import CaptureError
from tests.readers.files import changes, end, opened, zipped
from tests.readers.test_csv import DAMAGE

ILA = """\
Sample in Buffer,Sample in Window,TRIGGER,top/cs_s,top/u/h[11:0],b[0:2],n[3:0],state[1:0],e[0:0]
Radix - UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX,BINARY,SIGNED,HEX,HEX
0,0,0,1,0e0,100,-1,"IDLE",0
1,1,1,0,8E1,001,7,"SHIFT",1
2,2,0,0,1,101,-8,"SHIFT",1
"""
IN_THE_ILA = {
    "top.cs_s": [(0, "1"), (1, "0")],
    "e": [(0, "0"), (1, "1")],
    "top.u.h[11]": [(0, "0"), (1, "1"), (2, "0")],
    "top.u.h[5]": [(0, "1"), (2, "0")],
    "b[0]": [(0, "1"), (1, "0"), (2, "1")],
    "n[3]": [(0, "1"), (1, "0"), (2, "1")],
    "n[0]": [(0, "1"), (2, "0")],
}


def signaltap(unit="ns", step=50):
    rows = ["X, XX, XX, X, X", "1, 0Fh, 01, 0, 1", "0, 80h, 10, 1, 0", "0, 00h, 10, 1, 0"]
    titles = "led:u_led|spi:u_spi|cs, bus[7..0], a[1..0], a[1], a[0]"
    lines = [f"{n * step}, {row}, \n" for n, row in enumerate(rows)]
    return (
        f"Groups:\na[1..0] = a[1], a[0]\n\nData:\ntime unit: {unit}, {titles}, \n{''.join(lines)}"
    )


@pytest.mark.parametrize("content", [ILA, zipped({"probes.ltx": "", "waveform.csv": ILA})])
def test_vivados_probes_in_each_radix(tmp_path, content):
    capture = opened(tmp_path, content, sample_rate=50e6)
    assert capture.channels == ["top.cs_s", "e"]
    assert changes(capture, list(IN_THE_ILA)) == IN_THE_ILA
    assert capture.timebase.tick == Fraction(1, 50_000_000)
    assert capture.notes == ["Columns with text or nothing in them are ignored: state."]


def test_vivado_needs_the_frequency_of_its_clock(tmp_path):
    capture = opened(tmp_path, ILA)
    assert not capture.timed
    assert "ILA's clock" in capture.how_to_time


def test_trigger_windows_are_not_joined(tmp_path):
    capture = opened(tmp_path, ILA + '3,0,0,1,0,000,0,"IDLE",0\n', sample_rate=1e6)
    assert (changes(capture, ["e"]), end(capture)) == ({"e": IN_THE_ILA["e"]}, 3)
    assert "has 1 gap" in capture.notes[-1]


def test_a_damaged_value_is_refused_by_its_line(tmp_path):
    rows = [f"{n},{n},0,{'0g' if n == 1001 else '0f'}\n" for n in range(1500)]
    text = "Sample in Buffer,Sample in Window,TRIGGER,a[7:0]\nRadix - UNSIGNED,,,HEX\n"
    with pytest.raises(CaptureError, match="Line 1,004 has '0g'"):
        changes(opened(tmp_path, text + "".join(rows)), ["a[0]"])


def test_signaltaps_times_are_in_its_unit_and_its_first_row_is_no_sample(tmp_path):
    capture = opened(tmp_path, signaltap())
    assert capture.channels == ["u_led.u_spi.cs", "a[1]", "a[0]"]
    assert changes(capture, ["u_led.u_spi.cs", "bus[7]"]) == {
        "u_led.u_spi.cs": [(50, "1"), (100, "0")],
        "bus[7]": [(50, "0"), (100, "1"), (150, "0")],
    }
    assert capture.timebase.tick == Fraction(1, 10**9)


@pytest.mark.parametrize(("unit", "timed"), [("s", False), ("ns", False), ("us", True)])
def test_a_period_that_no_fpga_has_only_counts_samples(tmp_path, unit, timed):
    assert opened(tmp_path, signaltap(unit, 1)).timed is timed


@pytest.mark.parametrize("text", [signaltap("s", 1), signaltap("ns", 10)])
def test_a_given_rate_replaces_signaltaps_period(tmp_path, text):
    capture = opened(tmp_path, text, sample_rate=4e6)
    (_, _), (second, _) = changes(capture)["a[0]"]
    assert capture.timebase.seconds(second - capture.start) == 250e-9


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("text", [ILA.replace('"', ""), signaltap().replace(", ", ",")])
def test_a_spreadsheet_changes_nothing(tmp_path, text, damage):
    changed, saved = (changes(opened(tmp_path, t)) for t in (DAMAGE[damage](text), text))
    assert changed == saved


@pytest.mark.parametrize("text", [ILA, signaltap().partition("Data:\n")[2]], ids=["ila", "tap"])
def test_columns_may_be_moved_and_titles_may_change_case(tmp_path, text):
    def read(content):
        capture = opened(tmp_path, content)
        return capture.timed, {name.lower(): wave for name, wave in changes(capture).items()}

    rows = [[cell.strip() for cell in line.rstrip(", ").split(",")] for line in text.splitlines()]
    assert read("".join(",".join(row[::-1]) + "\n" for row in rows)) == read(text)
    assert read(text.upper()) == read(text)


def test_a_stray_value_does_not_cost_a_probe_its_channel(tmp_path):
    with pytest.raises(CaptureError, match="Line 4 has 'n/a'"):
        changes(opened(tmp_path, ILA.replace("1,1,1,0,", "1,1,1,n/a,")))


def probe(title, radix, cells):
    """An ILA's export with one probe before a pin, which is low in every other row."""
    rows = "".join(f"{n},{n},0,{cell},{n % 2}\n" for n, cell in enumerate(cells))
    titles = f"Sample in Buffer,Sample in Window,TRIGGER,{title},pin"
    return f"{titles}\nRadix - UNSIGNED,UNSIGNED,UNSIGNED,{radix},HEX\n{rows}"


@pytest.mark.parametrize(
    ("title", "radix", "usual", "odd"),
    [
        ("p[2:0]", "HEX", "7", '"SHIFT"'),
        ("p[7:0]", "HEX", "07", "LOAD"),
        ("p", "BINARY", "0", '"BUSY"'),
        ("p[7:0]", "ASCII", '"A"', '"""'),
        ("p[7:0]", "ASCII", '"A"', '","'),
        ("p[31:0]", "ASCII", '"ABCD"', '"",1,"'),
    ],
)
def test_a_probe_that_is_no_pin_never_costs_the_file(tmp_path, title, radix, usual, odd):
    cells = [usual] * 1234 + [odd] + [usual] * 300
    capture = opened(tmp_path, probe(title, radix, cells), sample_rate=1e6)
    assert (capture.channels, capture.vectors) == (["pin"], {})
    assert changes(capture)["pin"] == [(n, str(n % 2)) for n in range(len(cells))]
    assert capture.notes == ["Columns with text or nothing in them are ignored: p."]


def bus(width, usual, rare):
    cells = ["X", *[usual] * 1234, rare, *[usual] * 300]
    rows = "".join(f"{50 * n}, {cell}, 0, \n" for n, cell in enumerate(cells))
    return f"Data:\ntime unit: ns, bus[{width - 1}..0], pin, \n{rows}"


@pytest.mark.parametrize(
    ("width", "usual", "rare", "value"),
    [
        (4, "2", "12", 12),
        (4, "2", "-4", 12),
        (4, "2", "C", 12),
        (6, "12", "45", 45),  # 0x45 does not fit in six bits
        (8, "12", "200", 200),
        (8, "12", "-2", 254),
        (8, "12", "0F", 15),
        (2, "10", "3", 3),
    ],
)
def test_one_value_anywhere_shows_the_radix_of_a_signaltap_bus(tmp_path, width, usual, rare, value):
    capture = opened(tmp_path, bus(width, usual, rare))
    waves = changes(capture, [f"bus[{bit}]" for bit in reversed(range(width))]).values()
    bits = ([level for tick, level in wave if tick <= 50 * 1235][-1] for wave in waves)
    assert int("".join(bits), 2) == value


def test_a_bus_of_doubtful_radix_is_left_out_and_the_error_says_so(ledtrace, tmp_path):
    (path := tmp_path / "stp.csv").write_text(bus(8, "12", "40"))
    said = ledtrace("check", path, "--chip", "max7219", "--pin", "clk=bus[3]", status=2).stderr
    assert "are ignored: bus." in said


def test_an_ila_that_is_cut_anywhere_is_called_cut(tmp_path):
    whole = zipped({"probes.ltx": "", "waveform.csv": ILA})
    for size in range(4, len(whole) - 1):
        try:
            said = opened(tmp_path, whole[:size], sample_rate=1e6).notes[0]
        except CaptureError as error:
            said = str(error)
        assert "cut short" in said


def test_a_time_of_5000_digits_is_refused_by_its_line(tmp_path):
    with pytest.raises(CaptureError, match=r"Line 8 has '9999.*is not a time"):
        opened(tmp_path, signaltap().replace("100,", "9" * 5000 + ","))
