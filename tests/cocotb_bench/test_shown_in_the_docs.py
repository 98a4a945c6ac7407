from pathlib import Path

import pytest

from tests.harness import ROOT


@pytest.mark.parametrize("name", ["board.toml", "test_backlight.py"])
def test_the_docs_show_the_bench_that_is_run(name):
    text = Path(__file__).with_name(name).read_text(encoding="utf-8")
    assert text in (ROOT / "docs" / "ci.md").read_text(encoding="utf-8")
