import pytest

from captures.generate import bd82a26, bd94130
from captures.generate.example import examples_of
from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.diagnosis.comparison.compare import compare
from ledtrace.diagnosis.comparison.profile import profile
from ledtrace.signals.edges import LOW
from tests.harness import Result


def unit(*, settings=(("SSMASK", 2), ("SYSCONFIG2", 0x10C)), pictures=(0, 1), **changes):
    panel = bd94130.Panel(changes.get("devices", 2))
    panel.wait(changes.get("delay", 0))
    panel.timing.frequency = changes.get("clock", 5e6)
    panel.vsync_period = 1 / changes.get("vsync", 240)
    panel.power_up()
    for setting in settings:
        panel.write_all(*setting)
    panel.vsync(4)
    for picture in pictures:
        panel.refresh(picture)
        panel.vsync(2)
    return panel


def differences(good, returned, chip="bd94130", **keywords):
    a, b = Result(chip, good, rate=100e6), Result(chip, returned, **keywords)
    found = compare(profile(a.setup), profile(b.setup)).differences
    return [(d.kind, d.device, d.address, d.a, d.b) for d in found]


@pytest.mark.parametrize("chip", CHIP_NAMES)
def test_one_firmware_at_two_sample_rates(chip):
    draw = examples_of(chip)[0].draw
    assert differences(draw(), draw(), chip, rate=24e6) == []


def test_another_picture_and_another_starting_moment():
    assert differences(unit(), unit(pictures=(7, 3, 5), delay=3e-3)) == []


def test_a_capture_that_starts_mid_run_or_ends_early():
    assert differences(unit(), unit(), begin=12e-3) == []
    early = unit()
    early.now = 0.168e-3
    assert differences(unit(), early) == differences(early, unit()) == []


@pytest.mark.parametrize("chip", CHIP_NAMES)
@pytest.mark.parametrize("share", [0.004, 0.013, 0.07, 0.16, 0.5])
def test_a_healthy_run_that_is_cut_short(chip, share):
    draw = examples_of(chip)[0].draw
    short = draw()
    short.now *= share
    assert differences(draw(), short, chip) == []


def test_a_unit_that_is_dark_without_breaking_a_rule():
    dead = bd82a26.Backlight()
    dead.wait(0.2)
    found = differences(bd82a26.healthy(), dead, "bd82a26")
    assert found == [("diagnosis", None, None, None, "held-in-reset")]


def test_a_shutdown_that_only_one_capture_shows():
    longer = unit()
    longer.write_all("LEDENL", 0, 0, 0)
    longer.set("en", LOW)
    longer.wait(5e-3)
    assert differences(unit(pictures=range(4)), longer) == []


def test_another_setting():
    found = differences(unit(), unit(settings=[("SSMASK", 2), ("SYSCONFIG2", 0x100)]))
    assert found == [
        ("register", 1, 6, 0x10C, 0x100),
        ("register", 2, 6, 0x10C, 0x100),
        ("sequence", None, 6, "writes SYSCONFIG2 = 0x010C", "writes SYSCONFIG2 = 0x0100"),
    ]


def test_a_setting_that_is_never_made():
    found = differences(unit(), unit(settings=[("SSMASK", 2)]))
    assert found[0] == ("register", 1, 6, 0x10C, 0x100)
    assert found[-1] == ("sequence", None, 6, "writes SYSCONFIG2 = 0x010C", None)


def test_the_same_settings_in_another_order():
    found = differences(unit(), unit(settings=[("SYSCONFIG2", 0x10C), ("SSMASK", 2)]))
    assert [kind for kind, *_ in found] == ["sequence"]


def test_status_and_findings():
    good, returned = unit(), unit()
    good.read(2, "ERLOP1L", 0)
    returned.read(2, "ERLOP1L", 4)
    assert differences(good, returned) == [
        ("status", 2, 0x158, 0, 4),
        ("finding", 2, None, None, "chip-fault"),
    ]


@pytest.mark.parametrize(
    ("changes", "values"),
    [
        ({"clock": 2.5e6}, [5e6, 2.5e6, 388 * 16 / 5e6, 388 * 16 / 2.5e6]),
        ({"vsync": 120}, [240, 120]),
        ({"clock": 5.1e6, "vsync": 238}, []),
    ],
)
def test_timing(changes, values):
    found = differences(unit(), unit(**changes))
    measured = [value for *_, a, b in found for value in (a, b)]
    if "clock" in changes and values:  # the slack shrinks by what the refresh grows
        assert measured.pop(-2) - measured.pop() == pytest.approx(values[3] - values[2], rel=0.01)
    assert measured == pytest.approx(values, rel=0.01)


def test_a_shorter_chain():
    assert differences(unit(devices=3), unit())[0] == ("devices", None, None, 3, 2)
