"""What users stored with a released version, or wrote programs against, goes on working."""

import configparser
import csv
import json
import re
import sys
import zipfile
from pathlib import Path

import pytest

from ledtrace.board.catalogue import CHIP_NAMES
from tests.harness import CAPTURES, ROOT
from tests.sigrok.hosts import Desk

RELEASE = Path(__file__).with_name("947d03e")
RETURN = "captures/bd94130-field-return.sr"
COMMANDS = {
    "check.json": f"check {RETURN} --fail-on never",
    "check.csv": f"check {RETURN} --fail-on never",
    "decode.jsonl": f"decode {RETURN} --to 5ms",
    "decode.csv": f"decode {RETURN} --to 5ms",
    "state.json": "state captures/lc75760-field-return.sr",
    "diagnose.json": f"diagnose {RETURN}",
    "diff.json": f"diff captures/bd94130-healthy.sr {RETURN}",
    "info.json": f"info {RETURN}",
}


def keys(value, path=""):
    if isinstance(value, dict):
        return {k for key in value for k in (f"{path}.{key}", *keys(value[key], f"{path}.{key}"))}
    return {k for item in value for k in keys(item, path)} if isinstance(value, list) else set()


@pytest.mark.parametrize("name", COMMANDS)
def test_no_key_or_column_is_lost(ledtrace, monkeypatch, name):
    monkeypatch.chdir(ROOT)
    form = name.partition(".")[2]
    now = ledtrace(*COMMANDS[name].split(), "--format", form, status=int("diff" in name)).stdout
    texts = (RELEASE / name).read_text(encoding="utf-8"), now
    if form == "csv":
        old, new = (next(csv.reader(text.splitlines())) for text in texts)
        assert new[: len(old)] == old
    else:
        documents = ([text] if form == "json" else text.splitlines() for text in texts)
        old, new = (keys([json.loads(document) for document in each]) for each in documents)
        assert old <= new


def test_a_board_file(ledtrace):
    done = ledtrace("check", ROOT / RETURN, "--config", RELEASE / "board.toml", status=1)
    assert re.findall(r"ms  (\w+) +([\w-]+)", done.stdout) == [
        ("error", "chip-fault"),
        ("warning", "vsync-during-frame"),
    ]


@pytest.fixture
def old_desk(tmp_path):
    """An account that has the released decoders, and since then a newer ledtrace."""
    desk, folder = Desk(tmp_path), tmp_path / "decoders"
    with zipfile.ZipFile(RELEASE / "installed-decoders.zip") as archive:
        archive.extractall(folder)
    for record in folder.glob("*/host/installation.json"):
        record.write_text(record.read_text().replace('"PYTHON"', json.dumps(sys.executable)))
    desk.command.unlink()
    desk.environment["SIGROKDECODE_DIR"] = str(folder)
    return desk


def test_installed_decoders_work_after_an_upgrade(old_desk):
    pins = "scsb", "sclk", "sdi", "vsync"
    shown = old_desk.decode(CAPTURES / "bd94130-field-return.sr", "bd94130", pins)
    errors = [mark.text.partition(":")[0] for mark in shown if mark.row == "Errors"]
    assert errors == ["vsync-during-frame"]


@pytest.mark.parametrize("chip", CHIP_NAMES[:5])
def test_decoders_keep_their_channels_and_options(old_desk, tmp_path_factory, chip):
    def declared(desk):
        text = desk.sigrok_cli("-P", chip, "--show")
        channels = text[text.index("Required channels:") : text.index("Options:")]
        options = text[text.index("Options:") : text.index("Documentation:")]
        return [re.findall(r"^- (\w+)", part, re.MULTILINE) for part in (channels, options)]

    old_channels, old_options = declared(old_desk)
    channels, options = declared(Desk(tmp_path_factory.mktemp("new")))
    assert channels[: len(old_channels)] == old_channels
    assert set(old_options) <= set(options)


def test_a_saved_pulseview_setup(tmp_path):
    setup = configparser.ConfigParser()
    setup.read(RELEASE / "setup.pvs")
    saved = setup["decode_signal0"]
    pins = [name.lower() for key, name in saved.items() if key.endswith("signal_name") and name]
    options = {
        name: re.search(r"\((.*)\\0", saved[key.replace("name", "value")])[1]
        for key, name in saved.items()
        if re.fullmatch(r"decoder0.option\d+.name", key)
    }
    capture = CAPTURES / "bd94130-field-return.sr"
    shown = Desk(tmp_path).decode(capture, saved[r"decoder0\id"], pins, **options)
    assert any("an open LED at LEDCH7/PGATE3" in mark.text for mark in shown)
