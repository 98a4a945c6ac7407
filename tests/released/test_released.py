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

FIRST, SECOND, THIRD = RELEASES = [
    Path(__file__).with_name(name) for name in ("947d03e", "1138bfa", "35ea928")
]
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
    "35ea928/check.json": f"check {RETURN} --config tests/released/35ea928/board.toml",
    "35ea928/check.csv": f"check {RETURN} --config tests/released/35ea928/board.toml",
    "35ea928/decode.jsonl": "decode captures/pca9685-field-return.sr --to 3ms",
    "35ea928/decode.csv": "decode captures/pca9685-field-return.sr --to 3ms",
    "35ea928/state.json": "state captures/max7219-field-return.sr",
    "35ea928/diagnose.json": "diagnose captures/bd9271-field-return.sr",
    "35ea928/diff.json": "diff captures/pca9685-healthy.sr captures/pca9685-field-return.sr",
}
LC75760_RETURN = ["fault-pin", "chip-fault", "chip-fault", "write-while-locked"]
"""The findings of the example that the stored waves, clip and watch were made from."""
PACKETS = json.loads((THIRD / "packets.json").read_text(encoding="utf-8"))
"""For some examples, the first packet of each type."""


def stored(name, release=SECOND):
    return (release / name).read_text(encoding="utf-8")


def keys(value, path=""):
    if isinstance(value, dict):
        return {k for key in value for k in (f"{path}.{key}", *keys(value[key], f"{path}.{key}"))}
    return {k for item in value for k in keys(item, path)} if isinstance(value, list) else set()


@pytest.mark.parametrize("name", COMMANDS)
def test_no_key_or_column_is_lost(ledtrace, monkeypatch, name):
    monkeypatch.chdir(ROOT)
    form = name.partition(".")[2]
    status = int("diff" in name or "--config" in COMMANDS[name])
    now = ledtrace(*COMMANDS[name].split(), "--format", form, status=status).stdout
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


def test_a_board_file_that_requires_rules(ledtrace):
    flags = "--config", THIRD / "board.toml", "--format", "json", "--fail-on", "never"
    done = ledtrace("check", ROOT / RETURN, *flags, status=1)
    texts = done.stdout, stored("check.json", THIRD)
    (now,), (then,) = (json.loads(text)["captures"] for text in texts)
    assert [unmet["rule"] for unmet in now["unmet"]] == ["hsync-count"]
    assert (now["unmet"], now["parts"]) == (then["unmet"], then["parts"])
    assert [f["rule"] for f in now["findings"]] == [f["rule"] for f in then["findings"]]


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


@pytest.mark.parametrize("release", [SECOND, THIRD], ids=lambda release: release.name)
def test_no_python_name_flag_rule_or_option_is_lost(monkeypatch, release):
    monkeypatch.chdir(ROOT)
    now = surface()
    then = json.loads(stored("surface.json", release))
    lost = {key: set(names) - set(now[key]) for key, names in then.items()}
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


def test_decoders_keep_their_channels_and_options(old_desk, tmp_path_factory):
    def declared(desk, decoder):
        text = desk.sigrok_cli("-P", decoder, "--show")
        channels = text[text.index("Required channels:") : text.index("Options:")]
        options = text[text.index("Options:") : text.index("Documentation:")]
        return [re.findall(r"^- (\w+)", part, re.MULTILINE) for part in (channels, options)]

    desk = Desk(tmp_path_factory.mktemp("new"))
    decoders = [folder.name for folder in (old_desk.home / "decoders").iterdir()]
    assert len(decoders) >= 5
    for decoder in decoders:
        old_channels, old_options = declared(old_desk, decoder)
        channels, options = declared(desk, decoder)
        assert channels[: len(old_channels)] == old_channels, decoder
        assert set(old_options) <= set(options), decoder


@pytest.mark.parametrize("old_desk", [THIRD], indirect=True, ids=[THIRD.name])
@pytest.mark.parametrize("reinstalled", [False, True])
@pytest.mark.parametrize("example", PACKETS)
def test_a_stacked_decoder_gets_its_packets(old_desk, example, reinstalled):
    folder = old_desk.home / "decoders"
    if reinstalled:
        old_desk.ledtrace("install-decoders", "--dir", folder)
    packets = old_desk.packets(example, folder)
    for *head, values in PACKETS[example]:
        kept = [key for key in values if key != "message"]
        now = [
            [*place, *map(new.get, kept)] for *place, new in packets if new.keys() >= values.keys()
        ]
        assert [*head, *map(values.get, kept)] in now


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
