"""The report of a drawn capture, used as its readers would use it."""

import re
import sys

import pytest

from captures.generate.bd94130 import Panel
from captures.generate.files import write_vcd
from tests.reports import browser

CHANNEL = "</script><img/src=x/onerror=alert(1)>\"'&amp;{{7*7}}<!--"
FILE = "&lt;b&gt;'{{7}}.vcd" if sys.platform == "win32" else "<img src=x onerror=alert(1)>\x1b.vcd"


@pytest.fixture(scope="module")
def browse(tmp_path_factory):
    """Runs a script beside the report. Returns its result, and the console's lines."""
    folder = tmp_path_factory.mktemp("report")
    _write_report(folder)

    def run(script, **options):
        seen, console = browser.browse([folder / "unit.html"], script, **options)
        return seen["unit"], console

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
    browser.run("report", capture, *flags)


@pytest.fixture(scope="module")
def used(browse):
    """One visit serves several tests, since the browser is slow to start."""
    return browse("""
      const seen = {}, lanes = one("#lanes");
      const state = () => ({
        moments: texts(".moment"),
        nearby: texts("#nearby"),
        duties: [...new Set(texts(".device:nth-child(2) .led"))],
        fault: one(".led[data-fault]").title,
        changed: [...page.querySelectorAll("#registers tr:has(.changed)")].map((r) => r.innerText),
        tab: texts(".tabs [aria-pressed=true]")[0],
      });
      const range = () => texts("#range")[0].match(/[\\d.]+/g).slice(0, 2).map(Number);
      const press = (key) =>
        lanes.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
      const mouse = (Kind, type, share, more = {}, lane = ".frames svg") => {
        const { left, top, width } = one(lane).getBoundingClientRect();
        const place = { clientX: left + share * width, clientY: top + 10 };
        const event = new Kind(type, { bubbles: true, cancelable: true, ...place, ...more });
        return !one(lane).dispatchEvent(event);
      };
      enter("#slider", 0);
      seen.start = state();
      enter("#slider", one("#slider").max);
      seen.end = state();

      lanes.scrollIntoView({ block: "center" });
      seen.ranges = { whole: range() };
      seen.holdsTheWheel = [{ deltaY: -200 }, { deltaY: -200, ctrlKey: true }, { deltaY: 200 }].map(
        (turn) => mouse(WheelEvent, "wheel", 0.5, turn));
      seen.ranges.wheel = range();
      mouse(PointerEvent, "pointerdown", 0.5);
      mouse(PointerEvent, "pointermove", 0.25);
      mouse(PointerEvent, "pointerup", 0.25);
      seen.ranges.drag = range();
      for (const key of ["Home", "ArrowRight", "+", "End", "0"]) {
        press(key);
        seen.ranges[key] = range();
      }
      ["+", "+", "+", "+", "+", "End"].forEach(press);
      mouse(PointerEvent, "pointerdown", 0.35, {}, ".pin svg");
      mouse(PointerEvent, "pointerup", 0.35, {}, ".pin svg");
      seen.between = state();

      one(".conclusion dd.says").click();
      seen.evidence = { ...state(), range: range(), frame: texts("#inspector h3, #inspector td") };
      seen.labels = [...page.querySelectorAll("#lanes text")].map((text) => text.textContent);
      one("[data-rule=select-idle] h3").click();
      seen.finding = { range: range(), subject: texts("#subject")[0] };
      press(".");
      seen.nextFrame = state();
      enter("#slider", one("#slider").max);
      one(".tabs button:nth-child(2)").click();

      seen.rows = [texts("#accesses tbody tr").length];
      one("#accesses .more").click();
      seen.rows.push(texts("#accesses tbody tr").length);
      enter("#accesses input", "READ erlop");
      seen.reads = texts("#accesses tbody td");
      enter("#registers input", "dtycnt824");
      seen.register = texts("#registers tbody td");
      enter("#registers input", "<img src=x>");
      seen.nothing = texts("#registers .aside output");

      seen.names = [page.title, ...texts("h1, .flags"), one(".waveform tr:nth-child(2) th").title];
      seen.images = page.images.length;
      return seen;
    """)


def test_the_console_stays_empty(used):
    assert used[1] == []


def test_the_slider_moves_the_leds_and_the_registers(used):
    start, end = used[0]["start"], used[0]["end"]
    assert (start["moments"], start["duties"], start["changed"]) == (["0.000 ms"] * 2, ["–"], [])
    assert (end["duties"], end["nearby"]) == (["50"], [])
    assert end["fault"] == "Device 2, LEDCH7/PGATE3: duty 50.0 %\nLEDCH7/PGATE3 is open."


def test_the_mouse_and_the_keys_zoom_and_pan(used):
    ranges = used[0]["ranges"]
    shares = {how: [time / ranges["whole"][1] for time in span] for how, span in ranges.items()}
    expected = {
        "wheel": (0.25, 0.75),
        "drag": (0.375, 0.875),
        "Home": (0, 0.5),
        "ArrowRight": (0.1, 0.6),
        "+": (0.225, 0.475),
        "End": (0.75, 1),
        "0": (0, 1),
    }
    for how, span in expected.items():
        assert shares[how] == pytest.approx(span, abs=0.002), how
    assert used[0]["holdsTheWheel"] == [False, True, False]


def test_a_time_that_the_page_does_not_hold_is_said_to_be_one(used):
    between = used[0]["between"]
    (notice,), (label, _) = between["nearby"], between["moments"]
    chosen, shown = re.findall(r"([\d.]+) ms", notice)[:2]
    assert notice.startswith("The page does not hold the state at")
    assert f"{shown} ms" == label
    assert float(shown) < float(chosen)


def test_evidence_leads_to_its_frame_and_to_the_register_that_it_changed(used):
    evidence = used[0]["evidence"]
    assert evidence["range"][1] - evidence["range"][0] < 0.1
    assert evidence["frame"][0].endswith("Read ERLOP3L, device 2")
    assert {"read #2", "ERLOP3L", "0x0040"} <= set(evidence["frame"])
    assert "0040" in used[0]["labels"]
    assert (evidence["tab"], evidence["nearby"]) == ("Device 2: 1 changed", [])
    assert [row.split()[1:3] for row in evidence["changed"]] == [["ERLOP3L", "0x0040"]]


def test_a_finding_leads_to_its_edges_and_the_next_frame_to_its_write(used):
    finding, (changed,) = used[0]["finding"], used[0]["nextFrame"]["changed"]
    assert finding["subject"].endswith("SCSB high time is 500 ns; the minimum is 1 µs.")
    assert 0.5e-3 < finding["range"][1] - finding["range"][0] < 5e-3
    assert changed.split()[1:3] == ["SSMASK", "0x0003"]


def test_the_tables_can_be_searched(used):
    seen = used[0]
    assert seen["rows"] == [40, 1 + 50 + 1 + 1]
    assert [seen["reads"][cell] for cell in (0, 2, 4, 5)] == ["#2", "read", "ERLOP3L", "0x0040"]
    assert len(seen["reads"]) == 8
    assert seen["register"][1:] == ["DTYCNT824", "0x0800", "0x0800", "Type 4 · 50.0 %"]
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
        """return ["#diagnosis h3", "#findings h3", ".waveform", ".led", "input, button",
          "#lanes th"].map(texts);""",
        javascript=False,
    )
    conclusions, findings, waveforms, leds, controls, lanes = seen
    assert {"Frames", "select-idle", "chip-fault"} <= set(lanes)
    assert conclusions[0] == "1. Device 2: LEDCH7/PGATE3 is open."
    assert "SCSB high time is 500 ns; the minimum is 1 µs." in findings
    assert (len(waveforms), len(leds), controls) == (1, 2 * 192, [])
