"""What users stored with a released version, or wrote programs against, goes on working."""

import configparser
import csv
import gzip
import json
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.harness import CAPTURES, ROOT
from tests.released.surface import surface
from tests.sigrok.hosts import Desk

FIRST, SECOND = RELEASES = [Path(__file__).with_name(name) for name in ("947d03e", "1138bfa")]
RETURN = "captures/bd94130-field-return.sr"
COMMANDS = {
    "947d03e/check.json": f"check {RETURN} --fail-on never",
    "947d03e/check.csv": f"check {RETURN} --fail-on never",
    "947d03e/decode.jsonl": f"decode {RETURN} --to 5ms",
    "947d03e/decode.csv": f"decode {RETURN} --to 5ms",
    "947d03e/state.json": "state captures/lc75760-field-return.sr",
    "947d03e/diagnose.json": f"diagnose {RETURN}",
    "947d03e/diff.json": f"diff captures/bd94130-healthy.sr {RETURN}",
    "947d03e/info.json": f"info {RETURN}",
    "1138bfa/check.json": "check captures/board.sr --fail-on never",
    "1138bfa/check.csv": "check captures/board.sr --fail-on never",
    "1138bfa/triage.json": f"triage {RETURN} captures/bd6088-healthy.sr --jobs 1",
    "1138bfa/triage.csv": f"triage {RETURN} captures/bd6088-healthy.sr --jobs 1",
}
LC75760_RETURN = ["fault-pin", "chip-fault", "chip-fault", "write-while-locked"]
"""The findings of the example that the stored waves, clip and watch were made from."""


def stored(name):
    return (SECOND / name).read_text(encoding="utf-8")


def keys(value, path=""):
    if isinstance(value, dict):
        return {k for key in value for k in (f"{path}.{key}", *keys(value[key], f"{path}.{key}"))}
    return {k for item in value for k in keys(item, path)} if isinstance(value, list) else set()


@pytest.mark.parametrize("name", COMMANDS)
def test_no_key_or_column_is_lost(ledtrace, monkeypatch, name):
    monkeypatch.chdir(ROOT)
    form = name.partition(".")[2]
    now = ledtrace(*COMMANDS[name].split(), "--format", form, status=int("diff" in name)).stdout
    texts = (FIRST.parent / name).read_text(encoding="utf-8"), now
    if form == "csv":
        old, new = (next(csv.reader(text.splitlines())) for text in texts)
        assert new[: len(old)] == old
    else:
        documents = ([text] if form == "json" else text.splitlines() for text in texts)
        old, new = (keys([json.loads(document) for document in each]) for each in documents)
        assert old <= new


def test_a_board_file(ledtrace):
    done = ledtrace("check", ROOT / RETURN, "--config", FIRST / "board.toml", status=1)
    assert re.findall(r"ms  (\w+) +([\w-]+)", done.stdout) == [
        ("error", "chip-fault"),
        ("warning", "vsync-during-frame"),
    ]


def test_a_board_file_with_parts(ledtrace):
    flags = "--config", SECOND / "board.toml", "--format", "json"
    done = ledtrace("check", CAPTURES / "board.sr", *flags, status=1)
    (now,), (then,) = (json.loads(text)["captures"] for text in (done.stdout, stored("check.json")))
    assert now["parts"] == then["parts"]
    assert [(f["part"], f["rule"]) for f in now["findings"]] == [("CS1", "write-read-only")]


@pytest.mark.parametrize("name", ["clip.sr", "waves.vcd.gz"])
def test_a_clip_and_an_export_give_their_findings(ledtrace, name):
    done = ledtrace("check", SECOND / name, "--format", "json", status=1)
    (capture,) = json.loads(done.stdout)["captures"]
    assert [found["rule"] for found in capture["findings"]] == LC75760_RETURN


def test_no_key_of_watch_is_lost(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "ledtrace_cli", "watch", "--save", tmp_path, "--format", "jsonl"],
        input=gzip.decompress((SECOND / "waves.vcd.gz").read_bytes()),
        capture_output=True,
    )
    old, new = (
        {key for line in map(json.loads, text.splitlines()) for key in keys(line, line["type"])}
        for text in (stored("watch.jsonl"), done.stdout)
    )
    assert old <= new


def test_no_python_name_flag_rule_or_option_is_lost(monkeypatch):
    monkeypatch.chdir(ROOT)
    now = surface()
    lost = {
        key: set(names) - set(now[key]) for key, names in json.loads(stored("surface.json")).items()
    }
    assert {key: names for key, names in lost.items() if names} == {}


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def old_desk(request, tmp_path):
    """An account that has the released decoders, and since then a newer ledtrace."""
    desk, folder = Desk(tmp_path), tmp_path / "decoders"
    with zipfile.ZipFile(request.param / "installed-decoders.zip") as archive:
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


@pytest.mark.parametrize("chip", ["bd94130", "lc75760", "bd9271", "bd6088", "bd82a26"])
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
    setup.read(FIRST / "setup.pvs")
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
