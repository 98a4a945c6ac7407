"""A panel's layout: where each command puts an LED, and what is refused."""

import json
import re
import tomllib

import pytest

import ledtrace as library
from tests.harness import CAPTURES

RETURN, PANEL = CAPTURES / "bd94130-field-return.sr", CAPTURES / "bd94130-panel.csv"
FLAGS = "--chip", "bd94130", "--layout", PANEL
PLACE = {"row": 3, "column": 31, "label": "D2307"}
HEADER = "device,led,row,column\n"


@pytest.fixture
def layout(tmp_path):
    def write(text):
        (tmp_path / "panel.csv").write_text(text, encoding="utf-8")
        return tmp_path / "panel.csv"

    return write


def document(ledtrace, *arguments, status=0):
    return json.loads(ledtrace(*arguments, "--format", "json", status=status).stdout)


def test_findings_and_conclusions_give_the_place():
    analysis = library.analyse(RETURN, chip="bd94130", layout=PANEL)
    finding = next(found for found in analysis.findings if found.rule == "chip-fault")
    conclusion, overrun = analysis.diagnose().conclusions
    for found in finding, conclusion:
        assert found.message.count("LEDCH7/PGATE3 (D2307, row 3, column 31)") == 1
    for found in finding, conclusion, analysis.state().device(2).led("LEDCH7/PGATE3"):
        assert (found.row, found.column, found.label) == (3, 31, "D2307")
    assert overrun.row is None


@pytest.mark.parametrize("laid_out", [True, False])
def test_the_keys_are_null_without_a_layout(ledtrace, laid_out):
    flags = FLAGS if laid_out else FLAGS[:2]
    records = (
        document(ledtrace, "diagnose", RETURN, *flags)["conclusions"][0],
        document(ledtrace, "state", RETURN, *flags)["devices"][1]["leds"][2 * 24 + 6],
        document(ledtrace, "triage", RETURN, *flags)["leds"][0],
    )
    for record in records:
        assert {key: record[key] for key in PLACE} == (PLACE if laid_out else dict.fromkeys(PLACE))


def test_state_draws_the_panel_and_marks_a_fault_once_it_is_reported(ledtrace):
    picture = ledtrace("state", RETURN, *FLAGS).stdout.splitlines()[2:10]
    assert [len(row) for row in picture] == [4 + 2 * 48] * 8
    assert [(n, row.index("XX")) for n, row in enumerate(picture, 1) if "X" in row] == [(3, 64)]
    assert "XX" not in ledtrace("state", RETURN, *FLAGS, "--at", "20ms").stdout
    assert "Panel" not in ledtrace("state", RETURN, *FLAGS[:2]).stdout


def cells_of(page, classes):
    table = re.search(rf'(?s)<table class="{classes}.*?</table>', page)[0]
    return [re.findall(r"<td.*?</td>", row) for row in table.split("<tr>")[2:]]


def test_both_pages_draw_one_panel(ledtrace, tmp_path):
    ledtrace("report", RETURN, *FLAGS, "-o", tmp_path / "page.html")
    report = (tmp_path / "page.html").read_text(encoding="utf-8")
    triage = ledtrace("triage", RETURN, *FLAGS, "--format", "html").stdout
    for page, classes, mark in (report, "panel", "data-fault"), (triage, "heat panel", "1 unit"):
        rows = cells_of(page, classes)
        assert [len(row) for row in rows] == [48] * 8
        marked = [(r, c) for r, row in enumerate(rows) for c, td in enumerate(row) if mark in td]
        assert marked == [(2, 30)]
    assert report.count('<td class="led') == 384
    assert '<table class="heat">' not in triage


def test_leds_that_the_layout_leaves_out_are_still_drawn(ledtrace, layout, tmp_path):
    flags = *FLAGS[:3], layout("device,led,row,column,label\n1,ledch1/pgate1,2,2,<b>&\n")
    ledtrace("report", RETURN, *flags, "-o", tmp_path / "page.html")
    report = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert report.count('<td class="led') == 385
    assert 'data-place="&lt;b&gt;&amp;, row 2, column 2"' in report
    assert '<table class="heat">' in ledtrace("triage", RETURN, *flags, "--format", "html").stdout


def test_parts_share_one_panel(layout):
    lines = "CS0,1,LEDCH1/PGATE1,1,1\ncs1,1,LEDCH1/PGATE1,1,2\nSCL,1,LED1,2,1\n"
    path, board = layout(f"part,{HEADER}{lines}"), CAPTURES / "board.sr"
    for flags in {}, {"part": "CS1"}, {"chip": "bd94130"}:
        state = library.analyse(board, layout=path, **flags).state(part="CS1")
        assert state.device(1).led("LEDCH1/PGATE1").column == 2
    with pytest.raises(library.LedtraceError, match=r"Line 2: CS0 and CS1 .*column part"):
        library.analyse(board, layout=layout(HEADER + "1,LEDCH1/PGATE1,1,1\n"))


def test_a_board_file_names_its_layout_from_its_own_folder(ledtrace, layout, tmp_path):
    path, board = layout(PANEL.read_text(encoding="utf-8")), tmp_path / "boards" / "board.toml"
    board.parent.mkdir()
    ledtrace("check", RETURN, *FLAGS[:3], path, "--save-config", board, status=1)
    assert tomllib.loads(board.read_text(encoding="utf-8"))["layout"] == "../panel.csv"
    assert "D2307" in ledtrace("diagnose", RETURN, "--config", board).stdout
    ledtrace("diagnose", RETURN, "--config", board, "-o", path, status=2)


def test_a_device_that_the_capture_does_not_show_is_noted(layout):
    path = layout(HEADER + "3,LEDCH1/PGATE1,1,1\n")
    assert "has a device 3" in library.analyse(RETURN, chip="bd94130", layout=path).notes[0]
    with pytest.raises(library.LedtraceError, match="Line 2: there is no device 3"):
        library.analyse(RETURN, chip="bd94130", layout=path, options={"devices": 2})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1,LEDCH25/PGATE1,1,2", "Line 3: the BD94130 has no LED 'LEDCH25/PGATE1'"),
        ("1,LED1,1,2", "Line 3: the BD94130 has no LED 'LED1'"),
        ("2,LEDCH1/PGATE1,1,1", "Line 3: row 1, column 1 already has the LED of line 2"),
        ("1,LEDCH1/PGATE1,1,2", "Line 3: 'LEDCH1/PGATE1' already has the place of line 2"),
        ("1,LEDCH2/PGATE1,0,2", "Line 3: '0' under row"),
        ("1,LEDCH2/PGATE1,300,300", "Line 3: 300 rows by 300 columns is over the limit"),
    ],
)
def test_a_bad_line_is_refused(ledtrace, layout, line, message):
    path = layout(f"{HEADER}1,LEDCH1/PGATE1,1,1\n{line}\n")
    assert f"{path}: {message}" in ledtrace("diagnose", RETURN, *FLAGS[:3], path, status=2).stderr


def test_facts_head_the_report_as_text(ledtrace, tmp_path):
    facts = "--meta", "Serial=A1234", "--meta", "claim=<script>a=b</script>"
    ledtrace("report", RETURN, *FLAGS[:2], *facts, "-o", tmp_path / "page.html")
    header = (tmp_path / "page.html").read_text(encoding="utf-8").partition("</header>")[0]
    assert "<dt>Serial</dt><dd>A1234</dd>" in header
    assert "<dt>claim</dt><dd>&lt;script&gt;a=b&lt;/script&gt;</dd>" in header
    ledtrace("report", RETURN, "--meta", "serial", "-o", tmp_path / "page.html", status=2)
