"""An I2C part is a chip at its addresses, whatever else is on its bus and whenever it speaks."""

import json

import pytest

from captures.generate import bd6088
from captures.generate.i2c import message
from captures.generate.pca9685 import Lamp
from ledtrace import LedtraceError, analyse
from ledtrace.board.detect import excerpt
from ledtrace.board.detect.prepare import detect
from ledtrace.board.settings import Settings
from ledtrace.readers.formats import open_capture
from tests.benches import rewired, together


@pytest.fixture
def short_excerpts(monkeypatch):
    monkeypatch.setattr(excerpt, "_EDGES_A_CHANNEL", 2000)
    monkeypatch.setattr("ledtrace.readers.waves.CHUNK_CHANGES", 2000)
    monkeypatch.setattr("ledtrace.readers.source.BLOCK_BYTES", 1 << 14)


def fade(lamp, steps=4):
    lamp.start()
    for step in range(steps):
        for led in range(4):
            lamp.set_pwm(led, 0, 100 * step + led + 1)
    return lamp


def poll(lamp, count):
    for _ in range(count):
        lamp.bus.message(message(0x48, 0x00), stop=False)
        lamp.bus.message(message(0x48, data=[0x19, 0x60], read=True), [2])
    return lamp


def with_a_bd6088(lamp, bad_write=True):
    """The backlight's driver speaks after the lamp's."""
    handset = bd6088.Handset(without=("resetb", "wpwmin", "outcnt"))
    handset.now = lamp.now
    # Those two registers are also the PCA9685's LED1_OFF.
    handset.write(0x0C, 0x05, 0x07)
    for register, value in ("DCDC", 0x01), ("LEDMODE", 0xCF), ("POWER", 0x08), ("OUTMODE", 0x01):
        handset.write(register, value)
    for current in range(0x20, 0x28):
        handset.write("IMLED", current)
    if bad_write:
        handset.write(0x60, 1)
    return together(lamp, handset)


def check(ledtrace, path, *flags, status=0):
    result = ledtrace("check", path, *flags, "--format", "json", status=status)
    return json.loads(result.stdout)["captures"][0]


def parts(result):
    return [(part["name"], part["devices"]) for part in result["parts"]]


def faults(result):
    return [
        (f["part"], f["rule"], f["cause"]) for f in result["findings"] if f["severity"] != "info"
    ]


def other_traffic(result):
    return [(g["message"], g["decisive"]) for g in result["gaps"] if g["kind"] == "other-traffic"]


BOTH = [("SCL-bd6088", 1), ("SCL-pca9685", 1)]


def test_two_kinds_of_chip_on_one_bus(saved, ledtrace):
    result = check(ledtrace, saved(with_a_bd6088(fade(Lamp()))), status=1)
    assert parts(result) == BOTH
    assert faults(result) == [("SCL-bd6088", "unmapped-address", None)]
    assert not other_traffic(result)


def test_a_saved_board_file_has_both(saved, ledtrace, tmp_path):
    path, config = saved(with_a_bd6088(fade(Lamp()), bad_write=False)), tmp_path / "board.toml"
    check(ledtrace, path, "--save-config", config)
    assert parts(check(ledtrace, path, "--config", config)) == BOTH


def test_a_board_file_names_them(saved, ledtrace, tmp_path):
    config = tmp_path / "board.toml"
    config.write_text('[parts.lamp]\nchip = "pca9685"\n[parts.backlight]\nchip = "bd6088"\n')
    result = check(ledtrace, saved(with_a_bd6088(fade(Lamp()))), "--config", config, status=1)
    assert parts(result) == [("lamp", 1), ("backlight", 1)]
    assert faults(result) == [("backlight", "unmapped-address", None)]


def test_a_board_file_may_part_one_kind_by_address(saved, ledtrace, tmp_path):
    lamp, config = fade(Lamp()), tmp_path / "board.toml"
    lamp.address = 0x41
    path = saved(fade(lamp))
    table = '[parts.{}]\nchip = "pca9685"\noptions = {{ address = "{}" }}\n'
    config.write_text(table.format("a", "0x40") + table.format("b", "0x41"))
    assert parts(check(ledtrace, path, "--config", config)) == [("a", 1), ("b", 1)]
    config.write_text(table.format("a", "0x40") + table.format("b", "0x40"))
    with pytest.raises(LedtraceError, match="Give each part its select, latch, bus or address"):
        analyse(path, config=config)


def test_a_pca9685_at_the_address_of_a_bd6088_is_one_part(saved, ledtrace):
    lamp = fade(Lamp())
    lamp.address = 0x76
    assert parts(check(ledtrace, saved(fade(lamp)))) == [("SCL", 2)]


def test_a_pressure_sensor_at_that_address_is_no_part(saved, ledtrace):
    lamp = fade(Lamp())
    for register, value in (0xE0, 0xB6), (0xF2, 0x01), (0xF4, 0x27), (0xF5, 0xA0):
        lamp.bus.message(message(0x76, register, [value]))
    result = check(ledtrace, saved(lamp))
    assert parts(result) == [("SCL", 1)]
    assert other_traffic(result) == [
        ("What else is on the bus: no part takes 4 messages to 0x76.", False)
    ]


def test_a_paged_led_driver_is_no_second_chip(saved, ledtrace):
    """Such drivers are unlocked through 0xFE, which is the PCA9685's PRE_SCALE."""
    lamp = Lamp()
    for register, value in (0xFE, 0xC5), *((n, 0xFF) for n in range(24)), (0xFE, 0xC5):
        lamp.bus.message(message(0x50, register, [value]))
    assert parts(check(ledtrace, saved(fade(lamp)))) == [("SCL", 1)]


def test_a_bad_write_does_not_hide_a_second_chip(saved, ledtrace):
    lamp = fade(Lamp())
    lamp.address = 0x41
    lamp.write(0x60, 1)
    result = check(ledtrace, saved(fade(lamp)), status=1)
    assert (parts(result), faults(result)) == ([("SCL", 2)], [("SCL", "unmapped-address", None)])


@pytest.mark.parametrize(("calls", "decisive"), [(3, False), (4, True)])
def test_calls_that_nothing_answers(saved, ledtrace, calls, decisive):
    lamp = fade(Lamp())
    for _ in range(calls):
        lamp.bus.message(message(0x41), refused=[0])
    text = f"Whether a device is missing: nothing acknowledges {calls} messages to 0x41."
    assert other_traffic(check(ledtrace, saved(lamp))) == [(text, decisive)]


def test_a_scan_of_the_bus_misses_no_device(saved, ledtrace):
    lamp = fade(Lamp())
    for address in [*range(0x41, 0x50)] * 4:
        lamp.bus.message(message(address), refused=[0])
    ((text, decisive),) = other_traffic(check(ledtrace, saved(lamp)))
    assert "60 messages" in text
    assert not decisive


def test_one_servo_is_known_by_its_set_up(saved):
    def servo(lamp):
        for count in range(150, 160):
            lamp.set_pwm(0, 0, count)
        return saved(lamp)

    lamp = Lamp()
    lamp.start()
    assert analyse(servo(lamp)).chip == "pca9685"
    with pytest.raises(LedtraceError):
        analyse(servo(Lamp()))


@pytest.mark.usefixtures("short_excerpts")
@pytest.mark.parametrize("chip", [None, "pca9685"])
def test_a_chip_that_speaks_late(saved, chip):
    analysis = analyse(saved(fade(poll(Lamp(), 400))), chip=chip)
    assert (analysis.chip, analysis.devices, list(analysis.findings)) == ("pca9685", 1, [])
    assert analysis.state().device(1).register("PRE_SCALE").written == 5


def test_a_chip_that_speaks_late_in_an_excerpt(saved):
    assert analyse(saved(fade(poll(Lamp(), 400)))).chip == "pca9685"


@pytest.mark.usefixtures("short_excerpts")
def test_a_chip_that_speaks_late_beside_another(saved, ledtrace):
    path = saved(with_a_bd6088(fade(Lamp(), steps=60)))
    assert parts(check(ledtrace, path, status=1)) == BOTH
    assert [part.chip for part in analyse(path).parts] == ["bd6088", "pca9685"]


@pytest.mark.usefixtures("short_excerpts")
def test_a_bus_that_wakes_late(saved):
    other, lamp = rewired(poll(Lamp(), 400), scl="scl2", sda="sda2"), Lamp()
    lamp.now = other.now
    assert analyse(saved(together(other, fade(lamp)))).pins["scl"] == "board.SCL"


@pytest.mark.usefixtures("short_excerpts")
def test_a_search_that_stops_early_says_so(saved):
    with pytest.raises(LedtraceError, match="The search stopped at"):
        analyse(saved(poll(Lamp(), 400)))


def test_the_pointer_of_a_read_lacks_no_data(saved):
    handset = bd6088.Handset()
    handset.power_up()
    handset.read("OUTMODE", 0)
    findings = analyse(saved(handset), chip="bd6088").findings
    assert [(found.rule, found.cause) for found in findings] == [("read-write-only", None)]


def test_a_bus_that_names_and_an_analyzer_both_give_is_one_part(saved):
    path = str(saved(bd6088.healthy()))
    capture = open_capture(path)
    capture.hints = [{"bus": "i2c", "clock": "board.SCL", "data": "board.SDA"}]
    assert [part.name for part in detect(path, capture, Settings(chip="bd6088")).parts] == ["SCL"]
