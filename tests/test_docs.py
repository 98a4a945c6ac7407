"""The docs are current, their commands work, and their links lead somewhere."""

import doctest
import re
import shlex
import sys

import pytest

from docs.generate import ROOT, pages, references, refreshed
from ledtrace.board.catalogue import all_chips
from tests.sigrok.hosts import Desk

each_page = pytest.mark.parametrize("page", pages(), ids=lambda page: str(page.relative_to(ROOT)))


def read(page):
    return page.read_text(encoding="utf-8")


def test_the_references_are_current():
    assert [path.name for path, text in references() if read(path) != text] == [], "run make docs"


@pytest.mark.skipif(sys.platform == "win32", reason="the docs show paths with forward slashes")
@each_page
def test_commands_print_what_is_shown(page):
    assert read(page) == refreshed(page), "run make docs"


def shown_without_output(program):
    """The arguments of the commands that run `program` on an example, outside console blocks."""
    text = "".join(map(read, pages())).replace("\\\n", "")
    return re.findall(rf"^ *{program} (\S+ captures/.*)", text, re.MULTILINE)


@pytest.mark.parametrize("line", shown_without_output("ledtrace"))
def test_commands_shown_without_output_work(ledtrace, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command, capture, *flags = shlex.split(line)
    has_findings = command == "check" and "field-return" in capture
    flags = [ROOT / flag if flag.startswith("captures/") else flag for flag in flags]
    result = ledtrace(command, ROOT / capture, *flags, status=int(has_findings))
    assert result.stdout or list(tmp_path.iterdir())


def test_the_sigrok_cli_command(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    (line,) = shown_without_output("sigrok-cli")
    assert "vsync-during-frame" in Desk(tmp_path).sigrok_cli(*shlex.split(line))


@each_page
def test_links(page):
    for target, _, anchor in re.findall(r"]\((?!http)([^)#]*)(#([^)]*))?\)", read(page)):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_python_examples(monkeypatch):
    monkeypatch.chdir(ROOT)
    text = read(ROOT / "docs" / "python.md").replace("\n```", "\n\n```")
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted
    assert not failed


def test_every_kind_of_conclusion_is_listed():
    page = read(ROOT / "docs" / "field-returns.md")
    assert [kind for chip in all_chips() for kind in chip.kinds if f"`{kind}`" not in page] == []
