import pytest

from ledtrace.model.state import Darkness
from tests.chips.lc75760.boards import mid_run, run, started

# The settable steps of "Control Data Functions" (4), by PF.
MOST_STEPS = [1024, 128, 256, 128, 512, 128, 256, 128, 1024, 128, 256, 128, 512]


@pytest.mark.parametrize(("wn", "low_bits"), [(0, 0b000), (1, 0b100), (2, 0b110), (3, 0b111)])
def test_tables_4_to_11(wn, low_bits):
    cluster = started()
    for n, code in enumerate([0xFF, 0xFF, 0x9B, 0x9B, 0x4B, 0x4B, 0x4B], start=1):
        cluster.write(f"CA{n}", code)
    for register, pair in {"1_2": 0o21, "3_4": 0o43, "5_6": 0o65, "7_8": 0o10}.items():
        cluster.write(f"PWMCH{register}", pair)
    cluster.write("PWMFRAME", 0x20 | wn)
    for m, high in enumerate([0b1101111, 0b1011111, 0b1001111, 0b0001111, 0b0011111, 0x7F], 1):
        cluster.write(f"PWM{m}H", high)
        cluster.write(f"PWM{m}L", low_bits)
    cluster.write("MLDL", 0x3F)
    cluster.write("MLDH", 0x01)
    result = run(cluster, r_ext="12k")
    leds = result.device().leds
    assert not result.findings
    assert [led.duty * 128 for led in leds] == [112, 96, 80, 16, 32, 128, 128, 0, 0, 0, 0, 0]
    assert [led.current_ma for led in leds[:7]] == pytest.approx(
        [50, 50, 30.4, 30.4, 14.8, 14.8, 14.8], abs=0.07
    )
    assert [led.dark for led in leds] == [None] * 7 + [Darkness.DISABLED] * 5


@pytest.mark.parametrize(("wn", "duty"), [(3, 6 / 1024), (2, 3 / 512), (1, 2 / 256), (0, 1 / 128)])
def test_each_resolution_uses_its_own_bits(wn, duty):
    cluster = started()
    cluster.write("PWMFRAME", 0x20 | wn)
    cluster.write("PWM1L", 0b101)
    cluster.write("MLDL", 1)
    assert run(cluster).device().led("LD1").duty == duty


@pytest.mark.parametrize(("pf", "most"), list(enumerate(MOST_STEPS)))
def test_steps_that_the_frequency_cannot_give_fall_back(pf, most):
    cluster = started()
    cluster.write("PWMFRAME", pf << 2 | (most // 128).bit_length() - 1)
    assert not run(cluster).findings
    cluster.write("PWMFRAME", pf << 2 | 3)
    result = run(cluster)
    assert result.rules == ({"value-out-of-range"} if most < 1024 else set())
    assert result.device().led("LD1").duty_setting == 1 / most


def test_a_frequency_code_above_12_acts_as_8():
    cluster = started()
    cluster.write("PWMFRAME", 13 << 2 | 3)
    result = run(cluster)
    assert "PF to 13" in result.finding("value-out-of-range").message
    assert "1024 steps" in result.device().notes[0]
    assert "195.3 Hz" in result.device().notes[0]


def test_mid_run_an_led_is_known_only_as_far_as_it_is_shown():
    cluster = mid_run()
    cluster.write("PWMCH1_2", 0o17)
    cluster.write("MLDL", 0b011)
    cluster.write("CA1", 0xFF)
    leds = run(cluster).device().leds
    assert [led.duty for led in leds[:3]] == [1.0, None, 0.0]
    assert (leds[0].current_ma, leds[6].duty, leds[6].dark) == (None, None, None)


def test_leds_are_dark_while_res_is_low():
    cluster = started()
    cluster.write("MLDL", 1)
    time = cluster.now + 100e-6
    cluster.reset()
    assert run(cluster).device(at=time).led("LD1").dark is Darkness.HELD_IN_RESET
