"""The PCA9685 against its datasheet. Section numbers are the datasheet's."""

import pytest

from captures.generate.i2c import message
from captures.generate.pca9685 import EXAMPLES, Lamp
from ledtrace.errors import SettingError
from ledtrace.model.events import Block
from ledtrace.reports.listing import describe_block
from ledtrace.reports.state import describe_led
from ledtrace.signals.edges import HIGH
from tests.harness import Result


def analyse(lamp, **options):
    return Result("pca9685", lamp, **options)


def running(without=("oe",)):
    lamp = Lamp(without)
    lamp.reset()
    lamp.start()
    return lamp


def duty(lamp, led=0, device=1, **options):
    return analyse(lamp, **options).device(device).led(f"LED{led}").duty


def written(lamp, register):
    return analyse(lamp).device().register(register).written


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_examples_have_their_findings_however_they_are_cut(example):
    whole = analyse(example.draw(), rate=example.rate)
    assert whole.rules == example.rules
    cut = analyse(example.draw(), rate=example.rate, cuts=[n / 23 for n in range(1, 23)])
    assert cut.transcript() == whole.transcript()


@pytest.mark.parametrize(
    ("on", "off", "share"),
    [
        (0x199, 0x4CC, 0.2),  # 7.3.3, example 1
        (0xE65, 0xCCB, 0.9),  # example 2
        (0x1000, 0x123, 1.0),
        (0x1000, 0x1000, 0.0),
        (0x200, 0x200, 0.0),
    ],
)
def test_duties(on, off, share):
    lamp = running()
    lamp.set_pwm(4, on, off)
    assert duty(lamp, 4) == pytest.approx(share, abs=1 / 4096)
    assert analyse(lamp).findings == []


def test_all_led_loads_every_channel_and_reads_as_zero():
    lamp = running()
    lamp.set_pwm("ALL_LED", 0, 1024)
    lamp.read("ALL_LED_OFF_H", 0x00)
    lamp.read("LED15_OFF_H", 0x04)
    assert (duty(lamp, 0), duty(lamp, 15), analyse(lamp).findings) == (0.25, 0.25, [])


@pytest.mark.parametrize(
    ("wake", "expected"),
    [
        (lambda lamp: None, 0.0),
        (lambda lamp: lamp.write("MODE1", 0xA1), 0.5),
        (lambda lamp: lamp.set_pwm(1, 0, 1), 0.5),
    ],
)
def test_after_sleep_it_takes_restart_or_a_duty_to_run(wake, expected):
    lamp = running()
    lamp.set_pwm(0, 0, 2048)
    lamp.write("MODE1", 0x31)
    assert duty(lamp) == 0
    lamp.write("MODE1", 0x21)
    wake(lamp)
    assert duty(lamp) == expected


def test_with_och_a_channel_waits_for_all_four_bytes():
    lamp = running()
    lamp.set_pwm(0, 0, 1024)
    lamp.write("MODE2", 0x0C)
    lamp.write("LED0_OFF_L", 0x00, 0x08)
    assert duty(lamp) == 0.25
    lamp.write("LED0_ON_L", 0x00, 0x00)
    assert duty(lamp) == 0.5


@pytest.mark.parametrize(
    ("mode1", "value", "held", "rules"),
    [
        (0x31, 3, 3, set()),
        (0x31, 2, 3, {"value-out-of-range"}),
        (0x21, 5, 5, set()),
        (0x21, 9, 5, {"no-effect"}),
    ],
)
def test_pre_scale_is_taken_only_in_sleep_and_from_3(mode1, value, held, rules):
    lamp = running()
    lamp.write("MODE1", mode1)
    lamp.write("PRE_SCALE", value)
    assert (written(lamp, "PRE_SCALE"), analyse(lamp).rules) == (held, rules)


def test_extclk_is_set_only_in_sleep_and_sticks():
    lamp = running()
    lamp.write("MODE1", 0x61)
    assert written(lamp, "MODE1") == 0x21
    for value in 0x31, 0x71, 0x21:
        lamp.write("MODE1", value)
    assert written(lamp, "MODE1") == 0x61


@pytest.mark.parametrize("last", ["LED15_OFF_H", "PRE_SCALE"])
def test_the_pointer_wraps_to_mode1(last):
    lamp = running()
    lamp.write("MODE1", 0x31)
    lamp.write(last, 0x10, 0x20)
    assert (written(lamp, "MODE1"), analyse(lamp).findings) == (0x20, [])


def test_without_auto_increment_a_burst_stays_in_one_register():
    lamp = running()
    lamp.write("MODE1", 0x01)
    lamp.write("LED0_ON_L", 0x11)
    assert analyse(lamp).findings == []
    lamp.write("LED0_ON_L", 0x22, 0x33)
    assert (written(lamp, "LED0_ON_L"), written(lamp, "LED0_ON_H")) == (0x33, 0x00)
    assert analyse(lamp).rules == {"no-auto-increment"}


def test_a_burst_to_a_channel_is_taken_to_show_auto_increment():
    lamp = Lamp()
    lamp.set_pwm(0, 0, 1024)
    result = analyse(lamp)
    led = result.device().led("LED0")
    assert (led.duty, led.asked, result.findings) == (None, 0.25, [])
    assert "AI is assumed" in result.device().notes[0]
    assert "AI is assumed" in result.unchecked["no-auto-increment"]


@pytest.mark.parametrize(("mode1", "expected"), [(0x21, 0.25), (0x01, None)])
def test_a_read_of_mode1_settles_that_assumption(mode1, expected):
    lamp = Lamp()
    lamp.set_pwm(0, 0, 1024)
    lamp.read("MODE1", mode1)
    device = analyse(lamp).device()
    assert device.led("LED0").asked == expected
    assert not any("assumed" in note for note in device.notes)


def test_another_burst_leaves_registers_unknown_while_auto_increment_is():
    lamp = Lamp()
    lamp.write("SUBADR1", 0xE2)
    lamp.write("MODE2", 0x04, 0xE4)
    assert (written(lamp, "SUBADR1"), analyse(lamp).findings) == (None, [])


@pytest.mark.parametrize(
    ("pointer", "value", "rules"),
    [
        (0x45, 0x1F, set()),
        (0x45, 0x20, {"reserved-bits"}),
        (0x46, 0, {"unmapped-address"}),
        (0xF9, 0, {"unmapped-address"}),
        (0xFA, 0, set()),
        (0xFF, 0, {"unmapped-address"}),
    ],
)
def test_the_map(pointer, value, rules):
    lamp = running()
    lamp.write(pointer, value)
    assert analyse(lamp).rules == rules


@pytest.mark.parametrize(("low", "rules"), [(0.5e-6, set()), (0.49e-6, {"clock-low"})])
def test_fast_mode_plus(low, rules):
    lamp = running()
    lamp.bus.low, lamp.bus.high, lamp.bus.data_setup = low, 0.55e-6, 0.3e-6
    lamp.set_pwm(0, 0, 1)
    assert analyse(lamp).rules == rules


@pytest.mark.parametrize(
    ("mode2", "share"), [(0x04, 0.0), (0x05, 1.0), (0x01, 0.0), (0x06, 0.0), (0x14, 1.0)]
)
def test_oe_high_gives_the_level_of_outne(mode2, share):
    lamp = running(without=())
    lamp.write("MODE2", mode2)
    lamp.set_pwm(0, 0, 2048)
    assert duty(lamp) == 0.5
    lamp.set("oe", HIGH)
    lamp.wait(1e-3)
    assert duty(lamp) == share


def two_chips():
    lamp = running()
    lamp.address = 0x41
    lamp.start()
    return lamp


def test_all_call_reaches_the_chips_that_have_it_enabled():
    lamp = two_chips()
    lamp.address = 0x70
    lamp.set_pwm(0, 0, 1024)
    lamp.address = 0x40
    lamp.write("MODE1", 0x20)
    lamp.address = 0x70
    lamp.set_pwm(0, 0, 2048)
    assert [duty(lamp, device=device) for device in (1, 2)] == [0.25, 0.5]


def test_a_software_reset_reaches_every_chip():
    lamp = two_chips()
    lamp.reset()
    result = analyse(lamp)
    assert [result.device(n).register("PRE_SCALE").written for n in (1, 2)] == [0x1E, 0x1E]


def test_other_chips_in_its_address_range_are_left_alone():
    lamp = running()
    lamp.poll_sensor()
    lamp.bus.message(message(0x41, 0x05, [0x10, 0x00]))  # a current monitor's calibration
    lamp.bus.message(message(0x68, 0x6B, [0x00]))  # a motion sensor wakes, and is set up
    lamp.bus.message(message(0x68, 0x19, [0x07, 0x03, 0x18, 0x10, 0x01]))
    result = analyse(lamp)
    assert (result.summary.devices, result.findings) == (1, [])


def test_given_addresses_are_numbered_in_order():
    lamp = two_chips()
    lamp.set_pwm(0, 0, 1024)
    assert duty(lamp, device=2, address="0x41,0x40") == 0.25
    assert analyse(lamp, address="0x41").summary.devices == 1
    with pytest.raises(SettingError, match="0x40 to 0x7F"):
        analyse(lamp, address="0x3F")


def test_a_dead_chip_is_not_taken_for_an_absent_one():
    lamp = Lamp()
    for _ in range(3):
        lamp.bus.message(message(0x40), refused=[0])
    assert "nack" in analyse(lamp).rules


def test_a_broken_driver_is_not_taken_for_another_chip():
    lamp = Lamp()
    for led in range(4):
        lamp.write(0x60 + 4 * led, 0x00)  # the nibbles of the register address are swapped
    assert "unmapped-address" in analyse(lamp).rules


def through_all_call(reset=True):
    lamp = Lamp()
    if reset:
        lamp.reset()
    lamp.address = 0x70
    lamp.start()
    lamp.set_pwm(0, 0, 2048)
    return lamp


def test_chips_that_are_set_up_through_all_call_are_the_only_devices():
    lamp = through_all_call()
    for lamp.address in 0x40, 0x41:
        lamp.set_pwm(1, 0, 16 * lamp.address)
    result = analyse(lamp)
    assert (result.summary.devices, result.findings) == (2, [])
    duties = [[led.duty for led in result.device(n).leds[:2]] for n in (1, 2)]
    assert duties == [[0.5, 1024 / 4096], [0.5, 1040 / 4096]]


def test_a_chip_that_is_driven_only_through_all_call():
    device = analyse(through_all_call(reset=False)).device()
    assert (device.led("LED0").asked, device.notes[-1][-15:]) == (0.5, "All Call, 0x70.")


@pytest.mark.parametrize(("mode1", "rules"), [(None, set()), (0x20, {"readback-mismatch"})])
def test_all_call_may_have_reached_a_chip_unless_it_is_known_to_be_off(mode1, rules):
    lamp = Lamp()
    if mode1:
        lamp.write("MODE1", mode1)
    lamp.set_pwm(0, 0, 2048)
    lamp.bus.message(message(0x70, 0xFD, [0x10]))
    lamp.read("LED0_OFF_H", 0x10)
    result = analyse(lamp)
    assert (result.rules, result.summary.devices) == (rules, 1)


@pytest.mark.parametrize(("pointer", "rule"), [(0x46, "unmapped-address"), (0x45, "nack")])
def test_a_reserved_pointer_is_rightly_not_acknowledged(pointer, rule):
    lamp = running()
    lamp.write(pointer, refused=[1])
    assert analyse(lamp).rules == {rule}


@pytest.mark.parametrize("refused", [[2], []], ids=["alone", "another chip acknowledges"])
def test_a_further_byte_aborts_a_software_reset(refused):
    lamp = running()
    lamp.bus.message(message(0x00, 0x06, [0x00]), refused)
    assert (written(lamp, "MODE1"), analyse(lamp).rules) == (0x21, {"no-effect"})


@pytest.mark.parametrize(("reset", "rules"), [(False, set()), (True, {"readback-mismatch"})])
def test_extclk_may_have_been_set_before_the_capture(reset, rules):
    lamp = Lamp()
    if reset:
        lamp.reset()
    lamp.start()
    lamp.set_pwm(0, 0, 2048)
    lamp.read("MODE1", 0x61)
    result = analyse(lamp)
    assert (result.rules, result.device().led("LED0").pulse_width) == (rules, None)


@pytest.mark.parametrize(("off", "expected"), [("ALL_LED", None), ("LED0", 0.5)])
def test_an_orderly_shutdown_before_sleep_invalidates_the_counts(off, expected):
    lamp = running()
    lamp.set_pwm(0, 0, 2048)
    lamp.set_pwm(1, 0, 2048)
    lamp.write(f"{off}_OFF_H", 0x10)
    lamp.write("MODE1", 0x31)
    lamp.write("MODE1", 0x21)
    assert duty(lamp) == 0
    lamp.write("LED0_OFF_H", 0x08)
    assert duty(lamp) == expected


def test_full_on_full_off_and_the_pulse_width_are_shown():
    lamp = running()
    lamp.write("MODE1", 0x31)
    lamp.write("PRE_SCALE", 121)  # 7.3.5: 50 Hz
    lamp.write("MODE1", 0x21)
    lamp.set_pwm(0, 0x1000, 0)
    lamp.set_pwm(1, 0, 307)
    result = analyse(lamp)
    assert [describe_led(led)[2] for led in result.device().leds[:3]] == [
        ["full on"],
        ["pulses of 1.498 ms"],
        ["full off"],
    ]
    on_high = result.of(Block)[-2].tail(1).head(1)
    said = describe_block(result.chip.registers, on_high)[2]
    assert said == ["LED0_ON=0", "LED0_FULL_ON=1 (full on)"]


@pytest.mark.parametrize(("mode1", "group"), [(0x21, 0x70), (0x28, 0x71), (0x22, 0x74)])
def test_chips_that_get_their_duties_only_as_a_group(mode1, group):
    lamp = Lamp()
    lamp.reset()
    for lamp.address in 0x40, 0x41:
        lamp.write("MODE1", mode1)
    lamp.address = group
    lamp.set_pwm(0, 0, 1024)
    lamp.set_pwm(1, 0, 2048)
    result = analyse(lamp)
    assert (result.summary.devices, result.findings) == (2, [])
    assert [led.duty for led in result.device(2).leds[:2]] == [0.25, 0.5]


def test_a_read_that_two_chips_answer_is_held_against_neither():
    lamp = two_chips()
    lamp.set_pwm(0, 0, 5)
    lamp.address = 0x70
    lamp.read("LED0_OFF_L", 0x00)
    assert analyse(lamp).findings == []
