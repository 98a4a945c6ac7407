"""Results as spreadsheets and CI servers read them."""

from codecs import BOM_UTF8
from xml.etree import ElementTree

import pytest

from tests.chips.bd94130.boards import powered
from tests.harness import CAPTURES


@pytest.mark.parametrize(("command", "status"), [("check", 1), ("decode", 0)])
def test_excel_gets_the_same_csv_behind_a_byte_order_mark(ledtrace, command, status):
    plain, excel = (
        ledtrace(command, CAPTURES / "bd94130-field-return.sr", "--format", form, status=status)
        for form in ("csv", "excel-csv")
    )
    assert "µs".encode() in plain.stdout_bytes
    assert excel.stdout_bytes == BOM_UTF8 + plain.stdout_bytes


def test_junit_gives_each_reason_as_text_too(ledtrace, saved, tmp_path):
    captures = saved(powered()), tmp_path / "missing.vcd"
    text = ledtrace("check", *captures, "-j1", "--format", "junit", status=2).stdout
    skipped, error = (case[0] for case in ElementTree.fromstring(text).iter("testcase"))
    assert "No frame goes to the BD94130" in skipped.text
    assert error.text == error.get("message")
