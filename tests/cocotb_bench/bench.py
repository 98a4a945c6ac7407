"""A cocotb bench that sends a BD94130 one duty in each VSYNC period."""

import sys
from pathlib import Path

import cocotb
from cocotb.runner import get_runner
from cocotb.triggers import Timer
from cocotbext.spi import SpiBus, SpiConfig, SpiMaster

DEVICE_1, DTYCNT101 = 0x4001, 0x0010


@cocotb.test()
async def fade_in(dut):
    bus = SpiBus(dut, cs_name="scsb", mosi_name="sdi")
    spi = SpiMaster(bus, SpiConfig(word_width=16, sclk_freq=5e6, frame_spacing_ns=200))
    before_vsync = int(cocotb.plusargs.get("before_vsync_us", 2000))
    dut.vsync.value = 0
    for duty in 0x100, 0x200, 0x300:
        await Timer(4000 - before_vsync, "us")
        await spi.write([DEVICE_1, DTYCNT101, duty], burst=True)
        await Timer(before_vsync, "us")
        dut.vsync.value = 1
        await Timer(60, "us")
        dut.vsync.value = 0
    await Timer(1, "ms")


if __name__ == "__main__":
    icarus = get_runner("icarus")
    icarus.build(sources=[Path(__file__).with_name("backlight.v")], hdl_toplevel="backlight")
    icarus.test("bench", "backlight", plusargs=sys.argv[1:])
