"""The decoders' options that stand for flags, their causes, and what they cannot check."""

import pytest

from captures.generate import bd94130, board
from captures.generate.files import write_sr
from ledtrace.board.catalogue import load_chip
from ledtrace.errors import SettingError
from ledtrace.sigrok.settings import decoder_settings
from tests.benches import rewired
from tests.harness import CAPTURES

BUS = "scsb", "sclk", "sdi"
RETURN = CAPTURES / "bd94130-field-return.sr"
BOARD_FILE = """
chip = "bd94130"
ignore = ["fault-pin"]
[parts.left]
options = { devices = 3 }
[parts.right]
severity = { vsync-during-frame = "warning" }
"""


def row(shown, name):
    return [mark.text for mark in shown if mark.row == name]


def test_invert(desk, tmp_path):
    write_sr(
        rewired(board.chain(0, ("hsync",)), inverted=["failb"]), path := tmp_path / "a.sr", 25e6
    )
    pins = *BUS, "failb"
    assert row(desk.decode(path, "bd94130", pins), "Errors")[0].startswith("fault-pin")
    assert row(desk.decode(path, "bd94130", pins, invert="FAILB"), "Errors") == []


def test_a_board_file_and_its_part(desk, tmp_path):
    (file := tmp_path / "board.toml").write_text(BOARD_FILE)
    pins = *BUS, "vsync", "failb"
    shown = desk.decode(RETURN, "bd94130", pins, config=file, part="right")
    assert row(shown, "Errors") == []
    assert row(shown, "Warnings")[0].startswith("vsync-during-frame")
    (error,) = row(desk.decode(RETURN, "bd94130", pins, config=file), "Errors")
    assert "set the option part. Choose from: left, right." in error


def test_only_an_option_off_its_default_wins_over_the_board_file(tmp_path):
    (file := tmp_path / "board.toml").write_text(BOARD_FILE)
    chip, given = load_chip("bd94130"), {"config": f'"{file}"', "part": "LEFT"}
    assert decoder_settings(chip, given | {"devices": "auto"}).options == {"devices": "3"}
    assert decoder_settings(chip, given | {"devices": "4"}).options == {"devices": "4"}


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"invert": "fail"}, "Did you mean failb"),
        ({"part": "left"}, "needs config too"),
        ({"config": "missing.toml"}, "cannot be read"),
    ],
)
def test_mistakes(options, complaint):
    with pytest.raises(SettingError, match=complaint):
        decoder_settings(load_chip("bd94130"), options)


def test_notes_say_what_is_not_checked(desk):
    notes = " ".join(row(desk.decode(RETURN, "bd94130", BUS), "Notes"))
    assert "fault-pin: FAILB is not in the capture." in notes
    assert "data-hold, data-setup: the limit is finer" in notes


def test_the_cause_is_shown(desk, tmp_path):
    write_sr(rewired(bd94130.healthy(), inverted=["sdi"]), path := tmp_path / "a.sr", 25e6)
    notes = row(desk.decode(path, "bd94130", BUS), "Notes")
    assert any(text.startswith("Cause: SDI has the wrong polarity.") for text in notes)
