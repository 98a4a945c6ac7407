"""The chain, the shadow and the LEDs."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from captures.generate.bd94130 import Panel, Timing, field_return
from ledtrace.model.events import Block
from ledtrace.signals.edges import HIGH, LOW, UNDEFINED

from .boards import CLOCK, DTY, PERIOD, lit, powered, run, started

NO_SDO = "hsync", "sdo"


def written(result, name, device=1):
    return result.device(device).register(name).written


def test_every_access_form():
    panel = powered(devices=3)
    panel.write(3, "GDLY", 5)
    panel.write(1, "LEDENL", 1, 2)
    panel.write_all("SSMASK", 9)
    panel.write_each("DLY01", [[10], [20], [30]])
    panel.read(2, "DLY01", 20, 0)
    result = run(panel)
    assert result.accesses == [
        (3, "write", "GDLY", 5),
        (1, "write", "LEDENL", 1),
        (1, "write", "LEDENM", 2),
        (None, "write", "SSMASK", 9),
        (1, "write", "DLY01", 10),
        (2, "write", "DLY01", 20),
        (3, "write", "DLY01", 30),
        (2, "read", "DLY01", 20),
        (2, "read", "DLY02", 0),
    ]
    assert (result.rules, written(result, "SSMASK", 3)) == (set(), 9)


@pytest.mark.parametrize("devices", [1, 2, 7, 20])
@pytest.mark.parametrize("without", [("hsync",), NO_SDO])
@pytest.mark.parametrize("spare", [0, 5])
def test_the_length_of_the_chain_is_inferred(devices, without, spare):
    panel = powered(devices, without)
    panel.write_all("SSMASK", 9)
    panel.write_each(DTY, [[100] * 24] + [[0] * 24] * (devices - 1), dummies=devices - 1 + spare)
    result = run(panel)
    assert (result.summary.devices, result.rules) == (devices, set())
    assert written(result, "SSMASK", devices) == 9


def test_the_highest_address_is_only_a_guess():
    panel = powered(5, NO_SDO)
    panel.write(4, "GDLY", 1)
    panel.write_all("SSMASK", 9, dummies=0)
    result = run(panel)
    assert (result.summary.devices, result.rules) == (4, set())
    assert "device-absent" in result.unchecked


def test_a_guess_that_was_too_high_gives_way_to_a_broadcast():
    panel = powered(3, NO_SDO)
    panel.write(5, "GDLY", 1)
    panel.write_each("LEDENL", [[1], [2], [3]])
    result = run(panel)
    assert (result.summary.devices, result.rules) == (3, set())


@pytest.mark.parametrize(("count", "spare"), [(1, 0), (1, 2), (4, 5), (24, 30)])
def test_the_dummies_of_a_same_data_broadcast_tell_zero_blocks_from_dummies(count, spare):
    panel = powered(3, NO_SDO)
    panel.write_all("SSMASK", 9, dummies=2 + spare)
    panel.write_each(DTY, [[100] * count, [100] * count, [0] * count], dummies=2 + spare)
    result = run(panel)
    assert (result.summary.devices, len(result.accesses)) == (3, 1 + 3 * count)


def test_a_broadcast_cut_after_its_first_block_is_not_taken_for_a_chain_of_one():
    panel = powered(3, NO_SDO)
    begin = panel.now
    panel.write_each("LEDENL", [[1], [2], [3]])
    panel.now = begin + panel.timing.select_setup + 47.5 / panel.timing.frequency
    result = run(panel)
    assert (result.accesses, result.rules) == ([], {"frame-cut"})


def test_a_read_without_sdo_has_no_value():
    panel = powered(2, NO_SDO)
    panel.read(2, "GDLY", 7)
    assert run(panel).accesses == [(2, "read", "GDLY", None)]


def test_leading_zeros_put_the_probe_behind_other_devices():
    panel = powered(devices=1)
    panel.send(bytes.fromhex("0000 0000 4003 000c 0007 0000"))
    panel.send(bytes.fromhex("0000 0000 4001"))
    result = run(panel)
    assert (result.summary.devices, result.rules) == (3, set())
    assert [written(result, "GDLY", device) for device in (1, 3)] == [None, 7]


def test_words_that_never_reach_their_device_are_not_applied():
    panel = powered(devices=3)
    panel.write(3, "LEDENL", 1, 2, 3, dummies=1)
    result = run(panel)
    assert [written(result, f"LEDEN{part}", 3) for part in "LMU"] == [1, 2, 0xFF]
    assert [block.dropped is None for block in result.of(Block)] == [True, False]


def test_the_four_update_types():
    panel = started()
    for register, value in ("LEDENL", 3), ("GDLY", 100), ("DLY02", 500), ("DTYCNT302", 1024):
        panel.write(1, register, value)
    before = panel.now
    panel.vsync()
    vsync = panel.last_vsync
    panel.wait(PERIOD - 30e-6)
    result, gdly = run(panel), 5 + 100 * 8
    for name, value, time in [
        ("GDLY", 100, vsync),
        ("DLY02", 500, vsync + gdly * CLOCK),
        ("DTYCNT302", 1024, vsync + (gdly + 2 * (4096 + 32 + 32) + 32 + 500) * CLOCK),
    ]:
        early, late = (result.device(at=time + off).register(name) for off in (-CLOCK, CLOCK))
        assert (early.written, early.effective, late.effective) == (value, 0, value)
    assert result.device(at=before).register("LEDENL").effective == 3


def test_without_vsync_a_changed_duty_has_no_effective_value():
    panel = powered(without=("hsync", "vsync"))
    panel.write(1, DTY, 100, 0)
    device = run(panel).device()
    assert [device.register(name).effective for name in (DTY, "DTYCNT102")] == [None, 0]


def test_a_refresh_that_overruns_vsync_is_in_doubt_until_the_next():
    panel = started()
    panel.now = panel.last_vsync + PERIOD - 5e-6
    panel.write(1, DTY, 100)
    panel.vsync(3)
    result = run(panel)
    assert result.device(at=panel.last_vsync - 1.5 * PERIOD).register(DTY).effective is None
    assert result.device().register(DTY).effective == 100


def test_registers_are_unknown_in_a_capture_that_starts_mid_run():
    panel = lit()
    begin = panel.now
    panel.wait(10e-6)
    panel.write(1, "IREV10102", 0x2020)
    panel.write(1, DTY, 1024)
    panel.vsync(3)
    result = run(panel, begin=begin)
    led = result.device().led("LEDCH1/PGATE1")
    assert (result.rules, written(result, "GDLY")) == (set(), None)
    assert (led.duty, led.duty_setting) == (None, 0.25)
    assert written(run(panel, begin=begin, start="reset"), "SSMASK") == 0x3C


@pytest.mark.parametrize(
    ("late", "accesses", "rules"), [(1e-7, 2, set()), (3.5e-6, 0, {"frame-cut"})]
)
def test_a_frame_open_at_the_first_sample_is_decoded_only_if_whole(late, accesses, rules):
    panel = lit()
    begin = panel.now + late
    panel.write(2, "DLY01", 0x10, 0x20)
    result = run(panel, begin=begin)
    assert (len(result.accesses), result.rules) == (accesses, rules)


def test_a_frame_open_at_the_first_sample_may_have_dummies_of_ones():
    panel = lit()
    begin = panel.now + 1e-7
    panel.send(bytes.fromhex("4002 000c 0005 ffff"))
    assert run(panel, begin=begin).accesses == [(2, "write", "GDLY", 5)]


def test_a_skipped_first_frame_may_have_changed_the_reset_values():
    panel = powered()
    begin = panel.now + 3.5e-6
    panel.write(1, "LEDENL", 1)
    panel.read(1, "LEDENL", 1)
    assert run(panel, begin=begin, start="reset").rules == {"frame-cut"}


def test_a_software_reset_restores_one_device_and_clears_itself():
    panel = lit()
    panel.write(2, "SRSST", 0x71)
    result = run(panel)
    assert [written(result, DTY, device) for device in (1, 2)] == [2048, 0]
    assert written(result, "SRSST", 2) == 0x30


def test_the_shadow_follows_a_read_that_contradicts_it():
    panel = started()
    panel.read(1, "GDLY", 9)
    panel.read(1, "GDLY", 9)
    assert run(panel).finding("readback-mismatch").count == 1


def test_a_dead_sdo_gives_one_finding_and_no_false_faults():
    panel = started()
    panel.send(bytes.fromhex("4002 8158 0000 0000 0000"), b"\xff" * 10)
    assert run(panel).rules == {"cascade-echo"}


def test_an_undefined_bit_makes_the_registers_unknown():
    panel = lit()
    panel.set("sdi", UNDEFINED, at=panel.now + 7.15e-6)
    panel.write(1, "GDLY", 0)
    result = run(panel)
    assert (result.rules, written(result, DTY)) == ({"undefined-level"}, None)


@pytest.mark.parametrize(
    ("register", "value", "led", "why"),
    [
        ("LEDENL", 0xFE, "LEDCH1/PGATE1", "channel-disabled"),
        ("GDLY", 0, "LEDCH2/PGATE1", "duty-zero"),
    ],
)
def test_dark_leds_say_why(register, value, led, why):
    panel = lit()
    panel.write(1, register, value)
    state = run(panel).device().led(led)
    assert (state.duty, state.dark) == (0, why)


def test_failb_is_reported_though_nothing_else_moves():
    panel = Panel()
    panel.set("en", HIGH)
    panel.set("failb", LOW)
    panel.wait(1e-3)
    assert run(panel).rules == {"fault-pin"}


def test_geometry_set_during_the_turn_on_wait_excuses_earlier_periods():
    panel = powered()
    panel.vsync_period = 1 / 960
    panel.vsync(2)
    panel.write_all("SYSCONFIG1", 0x0100)
    panel.vsync(5)
    assert run(panel).rules == set()


def test_in_direct_mode_vsync_is_the_dimming_input():
    panel = powered(without=())
    panel.vsync_period = 1 / 5000
    panel.vsync(10, width=40e-6)
    result = run(panel)
    assert result.rules == set()
    assert result.device().leds[0].duty == pytest.approx(0.2)


def test_pauses_between_bytes_are_normal():
    panel = powered(without=NO_SDO)
    panel.set("scsb", LOW)
    for byte in bytes.fromhex("4001 000c 0005"):
        panel.wait(30e-6)
        panel.shift("sclk", "sdi", [byte >> bit & 1 for bit in range(7, -1, -1)], 5e6)
    panel.wait(1e-6)
    panel.set("scsb", 1)
    result = run(panel)
    assert (result.accesses, result.rules) == ([(1, "write", "GDLY", 5)], set())


@pytest.mark.parametrize("rate", [24e6, 50e6, 100e6, 125e6])
def test_timing_on_its_limits_raises_nothing_at_any_sample_rate(rate):
    panel = started()
    panel.timing = Timing(5e6, 0.45, 10e-9, 100e-9, 100e-9, 1e-6, 40e-9)
    for value in range(20):
        panel.write_all("SYSCONFIG4", value % 8 << 4)
    assert run(panel, rate=rate).rules == set()


def _eventful():
    panel = Panel(without=())
    panel.power_up()
    panel.vsync_period = 1e-3
    panel.timing = Timing(frequency=21e6, duty=0.4, select_idle=0.5e-6)
    for picture in range(3):
        panel.vsync(width=40e-6)
        panel.pulse("sclk", 5e-9, at=panel.now - 1e-6)
        panel.refresh(picture)
        panel.read(1, "GDLY", picture)
    panel.clock("hsync", 2e6, 0, panel.now, duty=0.3)
    return panel


def _failing():
    panel = lit()
    panel.last_vsync += 25e-3
    panel.vsync()
    panel.pulse("failb", 2e-3, level=LOW)
    panel.wait(4e-3)
    panel.pulse("failb", 5e-3, level=LOW)
    panel.pulse("scsb", 4e-3, at=panel.now + 0.5e-3, level=LOW)
    panel.wait(8e-3)
    return panel


@pytest.mark.parametrize("draw", [field_return, _eventful, _failing])
def test_events_do_not_depend_on_the_chunks(draw):
    panel = draw()
    whole = run(panel)

    @settings(max_examples=12)
    @given(st.lists(st.floats(0, 1), min_size=1, max_size=30))
    def check(cuts):
        cut = run(panel, cuts=cuts)
        assert (cut.transcript(), cut.summary) == (whole.transcript(), whole.summary)

    check()


def test_a_select_that_sticks_low_across_vsync_is_reported_though_the_frame_is_cut():
    panel = started()
    panel.set("scsb", LOW)
    panel.wait(1e-6)
    panel.shift("sclk", "sdi", [0, 1, 0], 5e6)
    panel.vsync()
    assert run(panel).rules == {"frame-cut", "vsync-during-frame"}
