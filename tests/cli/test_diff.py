import json

import pytest

from captures.generate.bd94130 import Panel
from ledtrace import diff

DIM, BRIGHT = [1024] * 192, [3072] * 192


def unit(*, trim=0x20, gdly=16, pictures=(DIM, BRIGHT), periods=4):
    panel = Panel()
    panel.power_up()
    panel.write_all("SSMASK", 2)
    panel.write_all("IREV10102", *[trim * 0x101] * 96)
    panel.write_all("GDLY", gdly)
    panel.vsync(4)
    panel.write_each("DTYCNT101", pictures)
    panel.vsync(periods)
    return panel


@pytest.fixture
def run(ledtrace, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def words(*arguments, status=1):
        return " ".join(ledtrace("diff", *arguments, status=status).stdout.split())

    return words


def test_a_family_takes_one_line_and_hides_no_later_step(run, saved):
    text = run(saved(unit(), "v1.vcd"), saved(unit(trim=0x21, gdly=32), "v2.vcd"))
    assert "#1, #2 192 IREV registers differ. The first: IREV10102 is 0x2020 in v1.vcd" in text
    assert "v1.vcd writes GDLY = 0x0010" in text
    assert "IREV10304" not in text


def test_ignored_registers(run, saved, tmp_path, ledtrace):
    a, b = saved(unit()), saved(unit(trim=0x21))
    (tmp_path / "board.toml").write_text('ignore_register = ["irev*"]')
    assert "No differences" in run(a, b, "--config", "board.toml", status=0)
    assert "No differences" in run(a, b, "--ignore-register", "IREV*", status=0)
    assert len(diff(a, b, ignore_register="IREV[1-7]*").differences) == 2 * 12
    refusal = ledtrace("diff", a, b, "--ignore-register", "IRVE*", status=2).stderr
    assert "No register matches 'IRVE*'" in refusal


def test_swapped_pictures(run, saved):
    a, b = saved(unit(), "a.vcd"), saved(unit(pictures=(BRIGHT, DIM)), "b.vcd")
    run(a, b, status=0)
    assert "shows the picture of device 2 in a.vcd" in run(a, b, "--pictures")
    first = diff(a, b, pictures=True).differences[0]
    assert (first.kind, first.led, first.a, first.b) == ("picture", "LEDCH1/PGATE1", 0.25, 0.75)


def test_one_step_of_one_duty_is_another_picture(saved):
    a, b = saved(unit()), saved(unit(pictures=(DIM, [*BRIGHT[1:], 3073])))
    assert [(d.device, d.led) for d in diff(a, b, pictures=True).differences] == [
        (2, "LEDCH24/PGATE8")
    ]
    assert diff(a, saved(unit(periods=9)), pictures=True).differences == []


def changing_late():
    panel = unit(periods=8)
    panel.write_all("GDLY", 2048)
    panel.vsync(4)
    return panel


def test_a_setting_that_changes_just_before_the_shorter_capture_ends(saved):
    found = diff(saved(unit(periods=9)), saved(changing_late())).differences
    assert [(d.kind, d.a, d.b) for d in found] == [("register", 16, 2048)] * 2


def test_a_setting_that_changes_after_it_limits_the_verdict(run, saved):
    text = run(saved(unit(periods=7)), saved(changing_late()), status=0)
    assert "one capture may miss a change of GDLY" in text.partition("No differences, but")[2]


def test_folders(run, saved, ledtrace, tmp_path):
    for name in "old/same", "new/same", "old/deep/delay", "old/gone":
        saved(unit(), f"{name}.vcd")
    saved(unit(gdly=32), "new/deep/delay.vcd")
    text = run("old", "new", "-j2")
    assert "GDLY is 0x0010 in old/deep/delay.vcd and 0x0020 in new/deep/delay.vcd" in text
    assert "deep/delay.vcd 3 differences." in text
    assert "gone.vcd exists. same.vcd No differences" in text
    (tmp_path / "new/gone.vcd").touch()
    pairs = json.loads(run("old", "new", "-j1", "--format", "json", status=2))["pairs"]
    assert [(len(p["differences"]), bool(p["error"])) for p in pairs] == [(3, 0), (0, 1), (0, 0)]
    assert "two folders" in ledtrace("diff", "old", "new/same.vcd", status=2).stderr


def test_a_file_without_a_partner_is_a_difference(run, saved):
    saved(unit(), "old/a.vcd")
    saved(unit(), "new/b.vcd")
    assert run("old", "new").count("Only") == 2
