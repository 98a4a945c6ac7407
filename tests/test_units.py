import pytest

from ledtrace.errors import SettingError
from ledtrace.units import format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("12.5ms", "s", 0.0125),
        ("0.0125s", "s", 0.0125),
        ("10us", "s", 1e-5),
        ("10 µs", "s", 1e-5),
        ("-3e-3", "s", -0.003),
        ("24 MHz", "Hz", 24e6),
        ("24mhz", "Hz", 24e6),
        ("500 MS/s", "Hz", 5e8),
        ("48k", "Ω", 48e3),
        ("4k7", "Ω", 4700),
        ("1.65V", "V", 1.65),
    ],
)
def test_quantities_as_engineers_type_them(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize("text", ["", "ms", "12 MHz", "nan", "inf", "1,5ms"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(SettingError, match="is not a time"):
        parse_quantity(text, "s")


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(4e-6, "s", "4 µs"), (999.96e-6, "s", "1 ms"), (24e6, "Hz", "24 MHz"), (0.455, "%", "45.5 %")],
)
def test_quantities_as_engineers_read_them(value, unit, text):
    assert format_quantity(value, unit) == text
