"""The waves that `export` writes, as pywellen reads them."""

import json
import re
from bisect import bisect_right
from dataclasses import replace
from random import Random

import pytest

from captures.generate import bd94130
from captures.generate.bd6088 import Handset
from captures.generate.files import write_sr
from ledtrace.analysis.board_pass import BoardPass
from ledtrace.analysis.selection import Selection
from ledtrace.analysis.waves import events, shadow
from ledtrace.analysis.waves.board import waves_of
from ledtrace.board.detect.prepare import prepare
from ledtrace.board.settings import Settings
from ledtrace.readers.formats import open_capture
from ledtrace.reports.vcd import vcd
from tests.chips.bd9271.boards import running
from tests.chips.bd94130.boards import CLOCK, DTY, lit, run, started
from tests.harness import CAPTURES, DrawnCapture
from tests.platforms import needs_pywellen

pytestmark = needs_pywellen
DEVICE = "bd94130.device1"
LED = f"{DEVICE}.leds.LEDCH1_PGATE1_duty_ppm"


class Dump(dict):
    """For each variable, its (stamp, value) pairs. Unknown is None."""

    def __init__(self, path):
        import pywellen

        waveform = pywellen.Waveform(str(path), multi_threaded=False)
        self.text = path.read_text(encoding="ascii")
        self.unit = waveform.timescale.factor * 10.0 ** waveform.timescale.unit.to_exponent()
        for var in waveform.all_vars():
            assert var.full_name not in self
            self[var.full_name] = [(t, None if set(str(v)) == {"x"} else v) for t, v in var.signal]

    def at(self, name, time):
        pairs = self[name]
        return pairs[bisect_right(pairs, time / self.unit, key=lambda pair: pair[0]) - 1][1]

    def when(self, name, value):
        return next(stamp for stamp, held in self[name] if held == value) * self.unit

    def values(self, name):
        return [value for _, value in self[name]]

    def registers(self):
        return {name.split(".")[-1].rsplit("_", 1)[0] for name in self if ".registers." in name}


@pytest.fixture
def export(ledtrace, tmp_path):
    def run(capture, *flags):
        ledtrace("export", capture, *flags, "-o", tmp_path / "waves.vcd")
        return Dump(tmp_path / "waves.vcd")

    return run


def cells(state, scope):
    for device in state.devices:
        prefix = f"{scope}.device{device.device}"
        for register in device.registers:
            name = re.sub(r"\W", "_", register.name)
            yield f"{prefix}.registers.{name}_written", register.written
            yield f"{prefix}.registers.{name}_effective", register.effective
        for led in device.leds:
            ppm = None if led.duty is None else round(led.duty * 1e6)
            yield f"{prefix}.leds.{led.name.replace('/', '_')}_duty_ppm", ppm


def staggered():
    panel = started()
    panel.write_all("DLY01", *range(0, 2400, 100))
    for picture in range(3):
        panel.vsync()
        panel.refresh(picture)
    panel.vsync(2)
    return panel


def delayed(without):
    board = running(delay=1000, duty=100, without=without)
    for duty in 500, 900:
        board.write_wide("DTYCNT01L", duty)
        board.vsync()
    return board


def sloping():
    handset = Handset()
    handset.power_up()
    handset.write("OUTSLOPE", 0x02)
    for level, time in (1, 1.2), (0, 0.5):
        handset.write("OUTEN", level)
        handset.wait(time)
    return handset


DRAWN = {
    "staggered channels": staggered,
    "counted HSYNC": lambda: delayed(without=()),
    "estimated HSYNC": lambda: delayed(without=("hsync",)),
    "slopes": sloping,
}


@pytest.mark.parametrize("name", [*sorted(path.name for path in CAPTURES.glob("*.sr")), *DRAWN])
def test_values_are_those_of_state_at_any_time(export, saved, name):
    """On both sides of changes, and in between."""
    path = saved(DRAWN[name]()) if name in DRAWN else CAPTURES / name
    dump, board, random = export(path, "--all"), prepare(str(path), Settings()), Random(0)
    shadows = [pairs for name, pairs in dump.items() if re.search(r"\.(leds|registers)\.", name)]
    stamps = sorted({stamp for pairs in shadows for stamp, _ in pairs[1:]})
    last = int(dump.text.rpartition("#")[2].split()[0])
    sample = round(board.capture.timebase.resolution / dump.unit) or 1
    chosen = {
        s + side for s in random.sample(stamps, min(40, len(stamps))) for side in (-sample, 1)
    }
    times = [stamp * dump.unit for stamp in chosen | set(random.sample(range(last), 20))]
    probing = BoardPass(board)
    for part in probing.parts:
        part.probe(times, devices=2)
    for own in probing.to_the_end().parts:
        scope = own.part.name if board.several else own.part.chip.name
        assert len(own.states()) >= 20
        for state in own.states():
            expected = dict(cells(state, scope))
            assert {name: dump.at(name, state.time) for name in expected} == expected, state.time


def test_a_value_is_written_with_its_frame_and_effective_at_its_gates_turn(export, saved):
    panel = started()
    panel.write(1, "DTYCNT301", 1024)
    written = panel.now - panel.timing.select_idle
    panel.vsync()
    # Table 17: 5 clocks, two gates of 4096 with their dead times, and NOOVLAP2.
    effective = panel.last_vsync + (5 + 2 * (4096 + 64) + 32) * CLOCK
    panel.vsync()
    dump = export(saved(panel))
    when = {
        f"{DEVICE}.registers.DTYCNT301_written": (1024, written),
        f"{DEVICE}.registers.DTYCNT301_effective": (1024, effective),
        f"{DEVICE}.leds.LEDCH1_PGATE3_duty_ppm": (250_000, effective),
    }
    for name, (value, time) in when.items():
        assert dump.when(name, value) == pytest.approx(time, abs=3e-9)


def test_a_time_out_shows_within_a_millisecond_however_long_the_capture_idles(export, saved):
    panel = lit()
    panel.wait(3600)
    late = panel.last_vsync + 1.5 * panel.vsync_period
    dump = export(saved(panel))
    assert [dump.at(LED, time) for time in (late - 1e-6, late + 1e-3, 3000)] == [500_000, None, 0]


def test_accesses_and_findings(export, saved):
    panel = lit()
    panel.write(2, DTY, 7, 7)
    panel.write(2, "ERRMASK", 1)
    panel.write(21, "GDLY", 1)
    dump = export(saved(panel))
    assert dump.values(f"{DEVICE}.access") == ["-", "write_SSMASK", "-", f"write_{DTY}", "-"]
    second = "bd94130.device2"
    assert dump.values(f"{second}.access")[5:9] == [
        f"write_{DTY}",
        "write_DTYCNT102",
        "-",
        "write_ERRMASK",
    ]
    during = dump.when(f"{second}.access", "write_ERRMASK") + 1e-7
    assert dump.at(f"{second}.access_value", during) == 1
    assert dump.at(f"{second}.finding", during) == "value-out-of-range"
    assert dump.values(f"{DEVICE}.finding") == ["-", "illegal-device-address", "-"]


def test_what_the_capture_does_not_show_is_x(export, saved):
    dump = export(saved(lit(without=("hsync", "en", "vsync"))))
    assert dump.values(f"{DEVICE}.registers.{DTY}_written") == [None, 2048]
    assert dump.values(f"{DEVICE}.registers.{DTY}_effective") == dump.values(LED) == [None]


def test_still_registers_and_free_clocks_are_left_out(export, saved):
    panel = started(without=())
    panel.clock("hsync", 1 / CLOCK, 0, 1e-3)
    path = saved(panel)
    plain, whole = export(path), export(path, "--all")
    assert plain.registers() == {"SSMASK"}
    assert {"bd94130.HSYNC", f"{DEVICE}.registers.GDLY_written"} <= whole.keys() - plain.keys()


def test_narrowing(export, saved):
    path = saved(lit())
    whole = export(path)
    flags = "--device", 2, "--register", "gdly", "--register", DTY, "--from", "14ms", "--to", "18ms"
    dump = export(path, *flags)
    assert dump.registers() == {"GDLY", DTY}
    assert not any("device1" in name for name in dump)
    assert dump.text.endswith("\n#18000000\n")
    for name in "bd94130.VSYNC", LED.replace("device1", "device2"):
        inside = [pair for pair in whole[name] if 14_000_000 < pair[0] <= 18_000_000]
        assert inside
        assert dump[name] == [(14_000_000, whole.at(name, 14e-3)), *inside]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--from", "1s"], "outside the capture"),
        (["--to", "-1ms"], "outside the capture"),
        (["--from", "2ms", "--to", "1ms"], "later than"),
        (["--device", "3"], "no device 3"),
        (["--register", "GDLX"], "Did you mean GDLY?"),
    ],
)
def test_a_bad_selection_writes_nothing(ledtrace, saved, tmp_path, flags, message):
    path = saved(lit())
    assert message in ledtrace("export", path, *flags, "-o", tmp_path / "w.vcd", status=2).stderr
    assert list(tmp_path.iterdir()) == [path]


def test_a_sample_period_that_is_no_whole_number_of_picoseconds(export, tmp_path):
    write_sr(lit(), tmp_path / "slow.sr", 24e6)
    dump = export(tmp_path / "slow.sr")
    chunks = open_capture(tmp_path / "slow.sr").chunks(["SCLK"])
    samples = [tick for chunk in chunks for tick in chunk.waves["SCLK"].ticks.tolist()]
    assert dump.unit == 1e-12
    assert [stamp for stamp, _ in dump["bd94130.SCLK"]] == [round(n * 1e6 / 24) for n in samples]
    (written,) = (t for t, value in dump[f"{DEVICE}.registers.{DTY}_written"] if value)
    assert (written, 1) in dump["bd94130.SCSB"]


def test_times_before_the_trigger(export, tmp_path):
    header, *rows = (CAPTURES / "unlabelled.csv").read_text().splitlines()
    moved = [f"{float(row.split(',')[0]) - 0.01:.9f},{row.partition(',')[2]}" for row in rows]
    (tmp_path / "early.csv").write_text("\n".join([header, *moved]))
    plain, early = export(CAPTURES / "unlabelled.csv"), export(tmp_path / "early.csv")
    assert "the capture's time 0 is at 10 ms in it." in early.text
    assert early == plain
    late = export(tmp_path / "early.csv", "--from", 0)
    edges = [(stamp - round(0.01 / late.unit), level) for stamp, level in plain["lc75760.CLK"]]
    assert late["lc75760.CLK"][1:] == [edge for edge in edges if edge[0] > 0]


def test_names_are_made_safe(export, saved, tmp_path):
    path, config = saved(lit()), tmp_path / "board.toml"
    part = 'chip = "bd94130"\npins = { scsb = "SCSB", sclk = "SCLK", sdi = "SDI" }\n'
    other = 'chip = "bd82a26"\npins = { pwm = "VSYNC" }\n'
    config.write_text(f'[parts."1 $end 左"]\n{part}[parts."1 $end 右"]\n{other}', encoding="utf-8")
    dump = export(path, "--config", config)
    assert {name.split(".")[0] for name in dump} == {"_1__end__", "_1__end___2"}


@pytest.mark.parametrize("rate", [None, 25e6])
def test_an_export_can_be_checked_but_is_no_further_capture_of_its_folder(
    ledtrace, export, saved, tmp_path, rate
):
    def findings(path):
        result = ledtrace("check", path, "--format", "json", status=1)
        (capture,) = json.loads(result.stdout)["captures"]
        return capture["findings"], capture["unchecked"]

    export(saved(bd94130.field_return(), rate=rate))
    assert findings(tmp_path / "waves.vcd") == findings(tmp_path)


def test_the_waves_do_not_depend_on_chunks_or_batches(tmp_path, monkeypatch):
    panel = bd94130.field_return()

    def dump(cuts):
        board = replace(run(panel).setup, capture=DrawnCapture(panel, cuts=cuts))
        with waves_of(board, Selection()) as waves:
            (tmp_path / "waves.vcd").write_bytes(b"".join(vcd(waves)))
        return Dump(tmp_path / "waves.vcd")

    whole = dump(())
    for module in events, shadow:
        monkeypatch.setattr(module, "BATCH", 7)
    assert dump([step / 97 for step in range(97)]) == whole


@pytest.mark.parametrize(("name", "noted"), [("e.fst", True), ("e.vcd.gz", True), ("e.VCD", False)])
def test_another_ending_gets_a_note(ledtrace, saved, tmp_path, name, noted):
    assert (
        "holds a VCD" in ledtrace("export", saved(lit()), "-o", tmp_path / name).stderr
    ) == noted
