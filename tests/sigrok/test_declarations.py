import ast
import re
import subprocess
import sys

import pytest

from captures.generate.pulseview import write_pvs
from ledtrace.board.catalogue import CHIP_NAMES, load_chip
from ledtrace.sigrok.install import decoder_id
from tests.harness import CAPTURES, ROOT
from tests.sigrok.hosts import DECODERS, EXAMPLES

HOST_FILES = sorted([*DECODERS.glob("*/*.py"), *(ROOT / "ledtrace/sigrok/host").glob("*.py")])
each_chip = pytest.mark.parametrize("name", CHIP_NAMES)


def test_the_folder_holds_nothing_but_decoders():
    assert {path.name for path in DECODERS.iterdir()} == set(map(decoder_id, CHIP_NAMES))


@each_chip
def test_channels_are_the_pins(load_decoder, name):
    decoder, chip = load_decoder(name), load_chip(name)
    assert (decoder.id, decoder.chip or decoder.id) == (decoder_id(name), name)
    assert decoder.name.startswith(chip.title)
    for declared, required in (decoder.channels, True), (decoder.optional_channels, False):
        pins = [pin for pin in chip.pins if pin.required == required]
        assert declared == tuple(
            {"id": pin.role, "name": pin.name, "desc": pin.description} for pin in pins
        )


@each_chip
def test_options_are_the_keys_of_set(load_decoder, name):
    declared = [
        (option["id"], option["desc"], option["default"], option.get("values", ()))
        for option in load_decoder(name).options
    ]
    assert [key for key, *_ in declared[-3:]] == ["invert", "config", "part"]
    assert declared[:-3] == [
        (option.key, option.description, option.default, option.choices)
        for option in load_chip(name).options
    ]


@each_chip
def test_declarations_suit_the_stricter_checks_of_newer_hosts(load_decoder, name):
    decoder = load_decoder(name)
    ids = [entry[0] for entry in decoder.annotations + decoder.annotation_rows]
    numbers = [number for _, _, numbers in decoder.annotation_rows for number in numbers]
    assert decoder.tags
    assert len(set(ids)) == len(ids)
    assert sorted(numbers) == list(range(len(decoder.annotations)))


def test_the_syntax_is_that_of_python_3_4():
    for path in HOST_FILES:
        source = path.read_text(encoding="utf-8")
        ast.parse(source, path.name, feature_version=(3, 4))
        # The formatter likes to add such a comma, and `ast` lets it pass.
        assert not re.search(r"[(,]\s*\*+[\w.]+,\s*\)", source), path


def test_nothing_newer_than_python_3_4_is_used():
    command = [sys.executable, "-c", "import vermin; vermin.main()", "--target=3.4-", "-p=1"]
    done = subprocess.run([*command, "--violations", *HOST_FILES], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_each_example_has_its_session_setup(example, tmp_path):
    fresh = tmp_path / "fresh.pvs"
    write_pvs(fresh, example.chip, example.draw().pins, example.options)
    assert (CAPTURES / f"{example.name}.pvs").read_text() == fresh.read_text()
