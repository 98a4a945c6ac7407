"""The datasheet's worked examples."""

import pytest

from ledtrace.chips.bd94130.registers import REGISTERS
from ledtrace.chips.bd94130.schedule import Geometry
from ledtrace.model.events import Transfer

from .boards import lit, powered, run


def test_table_4_a_refresh_of_two_devices_takes_776_bytes():
    panel = powered(devices=2)
    panel.refresh(0)
    result = run(panel)
    assert len(result.of(Transfer)[0].frame.data) == 776
    assert (len(result.accesses), result.rules) == (384, set())


@pytest.mark.parametrize(
    ("pwmfreq", "noovlap1", "noovlap2", "ratio"),
    [
        (0, 0, 0, 33_280),
        (0, 1, 2, 34_304),
        (0, 3, 3, 36_864),
        (1, 0, 3, 70_144),
        (1, 2, 1, 68_608),
        (2, 1, 1, 135_168),
        (2, 3, 2, 143_360),
        (3, 0, 0, 266_240),
        (3, 3, 3, 294_912),
    ],
)
def test_table_17_hsync_ratio(pwmfreq, noovlap1, noovlap2, ratio):
    assert Geometry(8, 1 << pwmfreq, 32 << noovlap1, 32 << noovlap2).clocks == ratio
    panel = powered(without=())
    panel.write_all("SYSCONFIG2", pwmfreq << 6, noovlap1 << 6 | noovlap2 << 4)
    panel.vsync_period = 1 / 60
    panel.vsync(6)
    assert f"the settings need {ratio:,}" in run(panel).finding("hsync-count").message


@pytest.mark.parametrize(
    ("code", "percent"),
    [(0x3F, 100), (0x3E, 99.2), (0x3D, 98.4), (0x3C, 97.6), (3, 52.8), (1, 51.2), (0, 50.4)],
)
def test_table_38_current_revision(code, percent):
    panel = powered()
    panel.write(1, "IREV10102", code << 8 | 0x3F)
    device = run(panel, r_iset="48k").device(1)
    assert device.led("LEDCH1/PGATE1").current_ma == pytest.approx(30)
    assert device.led("LEDCH2/PGATE1").current_ma == pytest.approx(0.3 * percent, abs=0.02)


def test_table_36_duty_is_the_code_over_4096():
    assert run(lit()).device(2).led("LEDCH1/PGATE1").duty == 0.5


@pytest.mark.parametrize(
    ("address", "name"),
    [
        (0x028, "DTYCNT201"),
        (0x0CF, "DTYCNT824"),
        (0x0E7, "DLY24"),
        (0x0E9, "IREV10304"),
        (0x147, "IREV82324"),
        (0x157, "ERLSH8H"),
        (0x15A, "ERLOP2L"),
        (0x16B, "ERPGSH"),
    ],
)
def test_register_map(address, name):
    assert REGISTERS.at(address).name == name
