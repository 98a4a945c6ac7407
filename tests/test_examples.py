"""The bundled captures show what they are drawn to show, and are what the code draws."""

import zipfile

import pytest

import ledtrace
from captures.generate.__main__ import write_examples
from captures.generate.example import examples_of
from ledtrace.board.catalogue import CHIP_NAMES
from tests.harness import CAPTURES

EXAMPLES = [example for chip in CHIP_NAMES for example in examples_of(chip)]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_chip_and_findings_need_no_flags(example):
    analysis = ledtrace.analyse(CAPTURES / f"{example.name}.sr")
    assert (analysis.chip, {f.rule for f in analysis.findings}) == (example.chip, example.rules)
    assert example.story in (CAPTURES / "README.md").read_text(encoding="utf-8")


def _content(path):
    if not zipfile.is_zipfile(path):
        return path.read_text(encoding="utf-8")
    with zipfile.ZipFile(path) as archive:
        return [(member.filename, member.CRC) for member in archive.infolist()]


def test_the_files_are_current(tmp_path):
    write_examples(tmp_path)
    stale = [p.name for p in tmp_path.iterdir() if _content(p) != _content(CAPTURES / p.name)]
    assert not stale, "run python -m captures.generate"
