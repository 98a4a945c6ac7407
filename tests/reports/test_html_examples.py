"""The pages of the example captures in a browser, held to what the commands print."""

import re
from collections import defaultdict

import pytest

from ledtrace.board.catalogue import CHIP_NAMES, load_chip
from tests.harness import CAPTURES
from tests.reports.browser import browse, run

WITH_REGISTERS = [chip for chip in CHIP_NAMES if load_chip(chip).registers.size]

HELPERS = """
  const cells = (rows) => all(rows).map((row) => [...row.cells].map((cell) => cell.textContent));
  const search = (query) => {
    enter("#accesses input", query);
    while (!one("#accesses .more").hidden) one("#accesses .more").click();
    return cells("#accesses tbody tr");
  };
  const tab = () => texts(".tabs [aria-pressed=true]")[0]?.split(":")[0];
  const state = () => ({
    tab: tab(),
    notes: texts(".device figcaption")[0],
    nearby: texts("#nearby"),
    changed: cells("#registers tr:has(.changed)").map((row) => row.slice(1, 3)),
    frame: cells("#inspector tbody tr"),
    late: texts("#registers tr.late td:nth-child(2)"),
    lateWords: texts("#inspector tr.late td:nth-child(5)"),
  });
"""


def capture_of(chip):
    return CAPTURES / f"{chip}-field-return.sr"


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    for chip in CHIP_NAMES:
        run("report", capture_of(chip), "-o", folder / f"{chip}.html")
    return [folder / f"{chip}.html" for chip in CHIP_NAMES]


@pytest.fixture(scope="module")
def seen(pages):
    """One visit serves several tests, since the browser is slow to start."""
    results, console = browse(
        pages,
        HELPERS
        + """
      const seen = { opening: state(), notices: texts("#leds .notice") };
      seen.lit = all(".led:not(.s0, .unknown)").length;
      seen.evidence = all(".conclusion dd.says").map((each) => (each.click(), state()));

      const arrow = one('[data-step="-1"]');
      all(".conclusion dd.says").at(-1).click();
      const where = () => arrow.getBoundingClientRect().top + page.defaultView.scrollY;
      const place = () => [Number(one("#slider").value), Math.round(where())];
      seen.steps = [place(), (arrow.click(), place()), (arrow.click(), place())];
      if (!one("#accesses")) return seen;

      const { registers } = JSON.parse(one("#data").textContent).parts[0];
      seen.byName = Object.fromEntries(registers.map(([, name]) => [name, search(name)]));
      const queries = ["DTYCNT307 #2", "MLDH #1", "0x46 #2 write", "dtycnt3* #2", "write #2 dty"];
      seen.found = Object.fromEntries(queries.map((query) => [query, search(query)]));
      one("#accesses .unfold")?.click();
      seen.unfolded = texts("#accesses output")[0];
      seen.tabs = ["#2", "#1"].map((device) => {
        search(device);
        const row = all("#accesses tbody tr").find((row) => row.cells[1].textContent === device);
        row?.cells[3].click();
        return tab();
      });
      enter("#slider", one("#slider").max);
      seen.registers = cells("#registers tbody tr");

      const late = one(".slack .late circle");
      late?.dispatchEvent(new MouseEvent("click", { bubbles: true }));
      return { ...seen, period: texts("#subject")[0], stillLate: texts("tr.late") };
    """,
    )
    assert console == []
    return results


def decoded(chip, *flags):
    """The accesses that `decode` prints, by register, with neither spaces nor commas."""
    text = re.sub(r"\n {12,}", " ", run("decode", capture_of(chip), *flags))
    by_name = defaultdict(list)
    for line in text.splitlines():
        if found := re.match(r" *[\d.]+ ms  (?:read|write) +(?:(?:#\d+|all) +)?(\w+)", line):
            by_name[found[1]].append(re.sub("[ ,→]", "", line))
    return by_name


def as_decoded(chip, rows):
    chained = load_chip(chip).is_chained
    return [
        re.sub("[ ,→]", "", "".join((time, access, device * chained, *rest)))
        for _, device, time, access, _, *rest in rows
    ]


@pytest.mark.parametrize("chip", WITH_REGISTERS)
def test_the_search_gives_what_decode_does_for_every_register(seen, chip):
    expected = decoded(chip, "--register", "*")
    assert expected
    found = {name: as_decoded(chip, rows) for name, rows in seen[chip]["byName"].items() if rows}
    assert found == expected


@pytest.mark.parametrize(
    ("chip", "query", "register", "device", "count"),
    [
        ("bd94130", "DTYCNT307 #2", "DTYCNT307", 2, 6),
        ("bd94130", "0x46 #2 write", "DTYCNT307", 2, 6),
        ("bd94130", "dtycnt3* #2", "DTYCNT3*", 2, 6 * 24),
        ("lc75760", "MLDH #1", "MLDH", 1, 1),
    ],
)
def test_a_search_narrows_as_the_flags_of_decode_do(seen, chip, query, register, device, count):
    expected = decoded(chip, "--register", register, "--device", device)
    found = as_decoded(chip, seen[chip]["found"][query])
    assert sorted(found) == sorted(line for lines in expected.values() for line in lines)
    assert len(found) == count


def test_a_burst_is_one_row_until_it_is_unfolded(seen):
    bursts = seen["bd94130"]["found"]["write #2 dty"]
    assert [row[4:7] for row in bursts] == [["0x010", "▸ DTYCNT101 to DTYCNT824", "192 words"]] * 6
    assert f"of {5 + 192} rows" in seen["bd94130"]["unfolded"]


@pytest.mark.parametrize("chip", ["bd94130", "lc75760"])
def test_the_registers_are_those_of_the_device_that_is_clicked(seen, chip):
    assert seen[chip]["tabs"] == ["Device 2", "Device 1"]
    assert {state["tab"] for state in (seen[chip]["opening"], *seen[chip]["evidence"])} == {
        "Device 2"
    }


def test_evidence_shows_the_state_that_it_describes(seen):
    _, summary, result, _ = seen["lc75760"]["evidence"]
    assert (summary["changed"], result["changed"]) == ([["STATUS1", "0x08"]], [["ROPH", "0x02"]])
    for state in seen["bd82a26"]["opening"], seen["bd82a26"]["evidence"][0]:
        assert "FAIL1 dips as FAIL2 latches: open LED string" in state["notes"]
    assert not any(state["nearby"] for page in seen.values() for state in page["evidence"])


def test_a_chain_that_is_too_long_opens_with_a_picture_and_says_what_is_missing(seen):
    (notice,) = seen["max7219"]["notices"]
    assert "a chain of 4 devices" in notice
    assert "The picture has 3 devices" in notice
    assert seen["max7219"]["lit"] == run("state", capture_of("max7219")).count("●") - 1


@pytest.mark.parametrize("chip", CHIP_NAMES)
def test_the_arrow_of_the_moment_stays_where_it_is_clicked(seen, chip):
    (moment, top), *steps = seen[chip]["steps"]
    assert steps == [[moment - 1, top], [moment - 2, top]]


def test_a_read_has_its_reply_beside_the_word_sent(seen):
    def row(chip, register):
        (cells,) = (row for row in seen[chip]["evidence"][1]["frame"] if row[3:5] == register)
        return cells[1], cells[2], cells[5], cells[7]

    assert row("bd94130", ["read #2", "ERLOP3L"]) == ("0000", "0040", "0x0040", "")
    assert row("bd9271", ["read", "ERRLEDSHB"])[1:] == ("04", "0x04", "")
    assert row("lc75760", ["read #2", "STATUS1"])[2:] == ("0x08", "answered in the next frame")


def test_unknown_registers_are_folded_as_state_folds_them(seen):
    printed = run("state", capture_of("lc75760")).split("Unknown: ")[1].splitlines()[0]
    folded = [row[1] for row in seen["lc75760"]["registers"] if "unknown registers" in row[4]]
    assert folded == [f"▸ {printed}"]
    for chip in WITH_REGISTERS:
        unknown = "".join("?" if row[2:4] == ["?", "?"] else "-" for row in seen[chip]["registers"])
        assert "?????" not in unknown


def test_an_overrun_shows_its_late_registers_and_its_period(seen):
    page = seen["bd94130"]
    # 164.5 µs are 25.7 words at 2.5 MHz.
    late = ["DTYCNT723", "DTYCNT724", *(f"DTYCNT8{channel:02}" for channel in range(1, 25))]
    overrun = page["evidence"][-1]
    assert (overrun["late"], overrun["lateWords"], page["stillLate"]) == (late, late, [])
    assert "The period at 29.463 ms has -164.5 µs of slack." in page["period"]


@pytest.fixture(scope="module")
def narrow(pages):
    triage, panel = (pages[0].with_name(f"{name}.html") for name in ("triage", "panel"))
    run("triage", *map(capture_of, CHIP_NAMES), "-j1", "--format", "html", "-o", triage)
    run("report", capture_of("bd94130"), "--layout", CAPTURES / "bd94130-panel.csv", "-o", panel)
    return browse(
        [*pages, triage, panel],
        """
      const boxOf = (each) => {
        const range = page.createRange();
        range.selectNodeContents(each);
        return { text: each.textContent, ...range.getBoundingClientRect().toJSON() };
      };
      const overlaps = (selector) => {
        const boxes = all(selector).map(boxOf).filter((box) => box.width);
        const hit = (a, b) =>
          b && Math.abs(a.top - b.top) < 4 && a.left < b.right && b.left < a.right;
        return boxes.filter((box, n) => hit(box, boxes[n + 1])).map((box) => box.text);
      };
      const { scrollWidth, clientWidth } = page.documentElement;
      const labels = [".axis text", ".led", ".current", "#leds th", ".scale span", ".heat th"];
      const seen = { beyond: scrollWidth - clientWidth, overlaps: labels.flatMap(overlaps) };

      const stop = all('.led[tabindex="0"]').at(-1);
      // A frame of a headless browser has no focus, and so gets no events of it.
      const tell = () => page.activeElement.dispatchEvent(new Event("focusin", { bubbles: true }));
      stop?.focus();
      seen.details = ["Tab", "ArrowRight", "ArrowUp"].map((key) => {
        page.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
        tell();
        return texts("#led-details")[0];
      });
      return { ...seen, stops: all('.led[tabindex="0"]').length };
    """,
        width=400,
    )[0]


def test_at_400_px_the_pages_fit_and_no_labels_overlap(narrow):
    assert {name: (page["beyond"], page["overlaps"]) for name, page in narrow.items()} == {
        name: (0, []) for name in (*CHIP_NAMES, "triage", "panel")
    }


@pytest.mark.parametrize(
    ("page", "stops", "leds"),
    [
        ("bd94130", 2, ["LEDCH7/PGATE3", "LEDCH8/PGATE3", "LEDCH8/PGATE2"]),
        ("panel", 1, ["LEDCH7/PGATE3", "LEDCH8/PGATE3", "LEDCH8/PGATE2"]),
        ("lc75760", 2, ["LD8", "LD9", "LD8"]),
    ],
)
def test_the_keys_reach_the_details_of_each_led(narrow, page, stops, leds):
    details = narrow[page]["details"]
    assert [re.search(r"Device 2, (\S+): duty", text)[1] for text in details] == leds
    assert details[0].endswith("is open.")
    assert narrow[page]["stops"] == stops
