import pytest

from ledtrace.units import format_duty


@pytest.mark.parametrize(
    ("duty", "text"),
    [
        (0, "0.0 %"),
        (1 / 20_000, "0.005 %"),
        (1 / 4096, "0.024 %"),
        (0.001, "0.1 %"),
        (0.5, "50.0 %"),
        (4095 / 4096, "99.976 %"),
        (1 - 1 / 20_000, "99.995 %"),
        (1, "100.0 %"),
    ],
)
def test_only_off_and_fully_on_read_as_such(duty, text):
    assert format_duty(duty) == text
