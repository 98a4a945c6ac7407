import pytest

from ledtrace.errors import CaptureError
from ledtrace.readers.names import find_channel, unique
from tests.readers.files import opened


@pytest.fixture
def capture(tmp_path):
    return opened(
        tmp_path,
        """$scope module tb $end $var wire 1 a SCLK $end $var wire 1 b en $end $var wire 1 c EN $end
        $var wire 4 d bus [4:1] $end $var wire 1 e split [2] $end
        $scope module u1 $end $var wire 1 a SCLK $end $var wire 1 f SDO $end $upscope $end
        $scope module u2 $end $var wire 1 g SDO $end $var wire 1 h CS# $end $upscope $end
        $upscope $end $enddefinitions $end #0 1a""",
    )


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("tb.u1.SCLK", "tb.u1.SCLK"),
        ("sclk", "tb.SCLK"),
        ("EN", "tb.EN"),
        ("cs#", "tb.u2.CS#"),
        ("U2.sdo", "tb.u2.SDO"),
        ("BUS [4]", "tb.bus[4]"),
        ("split[2]", "tb.split[2]"),
    ],
)
def test_what_a_user_may_type(capture, typed, name):
    assert find_channel(capture, typed) == name


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("SDO", "tb.u1.SDO, tb.u2.SDO"),
        ("En", "tb.en, tb.EN"),
        ("CLK", "no channel 'CLK'. The capture has tb.SCLK, "),
        ("bus", "bits 4 to 1"),
        ("bus[0]", "bits 4 to 1"),
    ],
)
def test_what_is_ambiguous_or_absent_lists_the_choices(capture, typed, message):
    with pytest.raises(CaptureError, match=message):
        find_channel(capture, typed)


def test_names_become_unique_and_printable():
    assert unique(["a", "a (2)", "a", "\x1b[2J\tb"]) == ["a", "a (2)", "a (3)", "?[2J b"]
