"""The page in headless Chromium. It is driven from a page around it, and is itself unchanged."""

import html
import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from click.testing import CliRunner
from ledtrace_cli import app

from captures.generate.bd94130 import Panel
from captures.generate.files import write_vcd

CHANNEL = "</script><img/src=x/onerror=alert(1)>\"'&amp;{{7*7}}<!--"
FILE = "&lt;b&gt;'{{7}}.vcd" if sys.platform == "win32" else "<img src=x onerror=alert(1)>\x1b.vcd"

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --allow-file-access-from-files --enable-logging=stderr
--window-size=1200,900 --dump-dom"""

DRIVER = """<!DOCTYPE html><meta charset="utf-8">
<iframe src="unit.html" width="1100" height="800" SANDBOX></iframe>
<script>onload = () => {
  const page = frames[0].document, one = (selector) => page.querySelector(selector);
  const texts = (selector) => [...page.querySelectorAll(selector)]
    .filter((element) => element.checkVisibility()).map((element) => element.innerText);
  const enter = (selector, value) => {
    one(selector).value = value;
    one(selector).dispatchEvent(new Event("input"));
  };
  const result = (() => { SCRIPT })();
  document.body.textContent = JSON.stringify(result);
}</script>"""


@pytest.fixture(scope="module")
def browse(tmp_path_factory):
    """Runs a script beside the report. Returns its result, and the console's lines."""
    names = "chromium", "chromium-browser", "google-chrome"
    if not (chromium := next(filter(None, map(shutil.which, names)), None)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    folder = tmp_path_factory.mktemp("report")
    _write_report(folder)
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    driver = folder / "driver.html"

    def run(script, *, javascript=True):
        sandbox = "" if javascript else 'sandbox="allow-same-origin"'
        driver.write_text(DRIVER.replace("SANDBOX", sandbox).replace("SCRIPT", script), "utf-8")
        profile = f"--user-data-dir={tmp_path_factory.mktemp('profile')}"
        command = [chromium, *FLAGS.split(), *as_root, profile, driver.as_uri()]
        done = subprocess.run(
            command,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=120,
            check=True,
        )
        console = [line for line in done.stderr.splitlines() if ":CONSOLE" in line]
        body = re.search(r"<body>([^<]*)</body>", done.stdout)
        assert body, console
        return json.loads(html.unescape(body[1])), console

    return run


def _write_report(folder):
    """Device 2 goes from dark to half duty, and reports an open LED. Writes come too close."""
    panel = Panel()
    panel.power_up()
    panel.timing.select_idle = 0.5e-6
    for mask in range(2, 52):
        panel.write(1, "SSMASK", mask)
    panel.vsync(5)
    panel.write(2, "DTYCNT101", *[2048] * 192)
    panel.vsync(3)
    panel.read(2, "ERLOP3L", 1 << 6)
    capture = folder / FILE
    write_vcd(panel, capture)
    capture.write_bytes(capture.read_bytes().replace(b"SCLK", CHANNEL.encode()))
    flags = "--chip", "bd94130", "--pin", f"sclk={CHANNEL}", "-o", str(folder / "unit.html")
    result = CliRunner().invoke(app.ledtrace, ["report", str(capture), *flags])
    assert result.exit_code == 0, result.output


@pytest.fixture(scope="module")
def used(browse):
    """One visit serves several tests, since the browser is slow to start."""
    return browse("""
      const seen = {};
      const leds = () => ({
        moment: texts("#moment")[0],
        cursor: one(".cursor").getAttribute("x1"),
        duties: [...new Set(texts(".device:nth-child(2) .led"))],
        fault: one(".led[data-fault]").title,
      });
      enter("#slider", 0);
      seen.start = leds();
      enter("#slider", one("#slider").max);
      seen.end = leds();
      const lane = one("#timeline svg"), box = lane.getBoundingClientRect();
      lane.dispatchEvent(new MouseEvent("click", { clientX: box.left + box.width / 4 }));
      seen.clicked = leds();

      seen.rows = [texts("#accesses tbody tr").length];
      one("#accesses button").click();
      seen.rows.push(texts("#accesses tbody tr").length);
      enter("#accesses input", "READ erlop");
      seen.reads = texts("#accesses tbody td");
      enter("#registers input", "dtycnt824 #2");
      seen.register = texts("#registers tbody td");
      enter("#registers input", "<img src=x>");
      seen.nothing = texts("#registers output");

      seen.names = [page.title, ...texts("h1, #flags"), one(".waveform tr:nth-child(2) th").title];
      seen.images = page.images.length;
      return seen;
    """)


def test_the_console_stays_empty(used):
    assert used[1] == []


def test_the_slider_and_the_timeline_move_the_leds(used):
    start, end, clicked = (used[0][key] for key in ("start", "end", "clicked"))
    assert (start["moment"], start["cursor"], start["duties"]) == ("0.000 ms", "0%", ["–"])
    assert (end["cursor"], end["duties"]) == ("100%", ["50"])
    assert end["fault"] == "LEDCH7/PGATE3: duty 50.0 %\nLEDCH7/PGATE3 is open."
    assert clicked["cursor"] == "25%"


def test_the_tables_can_be_searched(used):
    seen = used[0]
    assert seen["rows"] == [40, 1 + 50 + 1 + 1]
    assert [seen["reads"][cell] for cell in (0, 2, 3, 4)] == ["#2", "read", "ERLOP3L", "0x0040"]
    assert len(seen["reads"]) == 7
    assert seen["register"][2:] == ["DTYCNT824", "0x0800", "0x0800", "50.0 %"]
    assert seen["nothing"] == ["Showing 0 of 0 rows that match “<img src=x>”."]


def test_names_stay_text(used):
    title, heading, flags, channel = used[0]["names"]
    assert heading == FILE.replace("\x1b", r"\x1b")
    assert title.startswith(heading)
    assert "</script><img/src=x/onerror=alert(1)>" in flags
    assert channel.endswith(CHANNEL)
    assert used[0]["images"] == 0


def test_the_policy_lets_nothing_else_run_or_load(browse):
    ran, console = browse("""
      const script = page.createElement("script");
      script.textContent = "window.ran = true";
      page.body.append(script);
      frames[0].fetch("data:,").catch(() => {});
      return Boolean(frames[0].ran);
    """)
    assert not ran
    assert any("default-src 'none'" in line for line in console)


def test_it_reads_without_javascript(browse):
    seen, _ = browse(
        """return ["#diagnosis h3", "#findings h3", ".waveform", ".led", "input"].map(texts);""",
        javascript=False,
    )
    conclusions, findings, waveforms, leds, controls = seen
    assert conclusions[0] == "1. Device 2: LEDCH7/PGATE3 is open."
    assert "SCSB high time is 500 ns; the minimum is 1 µs." in findings
    assert (len(waveforms), len(leds), controls) == (1, 2 * 192, [])
