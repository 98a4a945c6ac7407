from ledtrace.reports.text import bold, table


def test_a_table_is_aligned_in_terminal_columns():
    rows = [("返品.vcd", "1"), ("cafe\u0301.vcd", "2"), (bold("a.vcd"), "3")]
    assert list(table(rows, indent=0)) == [
        "返品.vcd  1",
        "cafe\u0301.vcd  2",
        f"{bold('a.vcd')}     3",
    ]
