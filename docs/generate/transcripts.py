"""Runs the `$ ledtrace` lines of a page's console blocks, and puts their real output under them."""

import contextlib
import re
import shlex
import shutil
import tempfile
from pathlib import Path

from click.testing import CliRunner

from cli.app import ledtrace

_CONSOLE = re.compile(r"(?<=^```console\n).*?(?=^```$)", re.MULTILINE | re.DOTALL)
_BOARD_FILE = re.compile(r"^```toml\n# (\S+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_PROMPT = "$ "


def with_current_output(page: str, root: Path) -> str:
    """Return a page with fresh output. Commands run beside captures/ and its TOML files."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(root / "captures", "captures", ignore=shutil.ignore_patterns("generate"))
        for name, content in _BOARD_FILE.findall(page):
            Path(name).write_text(content, encoding="utf-8")
        return _CONSOLE.sub(lambda block: _transcript(block[0]), page)


def _transcript(block: str) -> str:
    commands = [line for line in block.splitlines() if line.startswith(_PROMPT)]
    return "".join(f"{line}\n" for command in commands for line in (command, *_output(command)))


def _output(command: str) -> list[str]:
    line, _, head = command.removeprefix(f"{_PROMPT}ledtrace ").partition(" | head -n ")
    result = CliRunner().invoke(ledtrace, shlex.split(line), prog_name="ledtrace")
    if result.exit_code not in (0, 1):
        raise RuntimeError(f"{command} fails: {result.output}")
    if not head:
        return result.output.splitlines()
    return [*result.stderr.splitlines(), *result.stdout.splitlines()[: int(head)]]
