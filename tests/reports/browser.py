"""Pages in headless Chromium. They are driven from a page around them, and stay unchanged."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile

import pytest
from click.testing import CliRunner
from ledtrace_cli import app

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --allow-file-access-from-files --enable-logging=stderr
--window-size=1200,900 --dump-dom"""

DRIVER = """<!DOCTYPE html><meta charset="utf-8">
FRAMES
<script>onload = () => {
  const visit = ({ contentDocument: page, name }) => {
    const one = (selector) => page.querySelector(selector);
    const all = (selector) => [...page.querySelectorAll(selector)];
    const texts = (selector) =>
      all(selector).filter((each) => each.checkVisibility()).map((each) => each.innerText);
    const enter = (selector, value) => {
      one(selector).value = value;
      one(selector).dispatchEvent(new Event("input"));
    };
    SCRIPT
  };
  const pages = [...document.querySelectorAll("iframe")].map((each) => [each.name, visit(each)]);
  document.body.textContent = JSON.stringify(Object.fromEntries(pages));
}</script>"""


def run(*arguments):
    result = CliRunner().invoke(app.ledtrace, [*map(str, arguments)])
    assert result.exit_code == 0, result.output
    return result.stdout


def browse(pages, script, *, javascript=True, width=1100):
    """Run a script on each page. Returns its results by the pages' stems, and the console."""
    names = "chromium", "chromium-browser", "google-chrome"
    if not (chromium := next(filter(None, map(shutil.which, names)), None)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    more = f'width="{width}" height="800"' + ("" if javascript else ' sandbox="allow-same-origin"')
    frames = (f'<iframe src="{p.name}" name="{p.stem}" {more}></iframe>' for p in pages)
    driver = pages[0].with_name("driver.html")
    driver.write_text(DRIVER.replace("FRAMES", "".join(frames)).replace("SCRIPT", script), "utf-8")
    profile = f"--user-data-dir={tempfile.mkdtemp(dir=driver.parent)}"
    done = subprocess.run(
        [chromium, *FLAGS.split(), *as_root, profile, driver.as_uri()],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=300,
        check=True,
    )
    console = [line for line in done.stderr.splitlines() if ":CONSOLE" in line]
    body = re.search(r"<body>([^<]*)</body>", done.stdout)
    assert body, console
    return json.loads(html.unescape(body[1])), console
