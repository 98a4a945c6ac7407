"""Panels in the states that the tests start from."""

from captures.generate.bd94130 import Panel
from tests.harness import Result

DTY = "DTYCNT101"
PERIOD = 1 / 240
CLOCK = PERIOD / 33280


def powered(devices=2, without=("hsync",)):
    panel = Panel(devices, without)
    panel.power_up()
    return panel


def started(devices=2, without=("hsync",)):
    """20 µs after the VSYNC that ends the turn-on wait. All duties are 0."""
    panel = powered(devices, without)
    panel.write_all("SSMASK", 2)
    panel.vsync(4)
    return panel


def lit(devices=2, without=("hsync",)):
    """20 µs into a period in which LEDCH1/PGATE1 of every device is lit."""
    panel = started(devices, without)
    panel.write_all(DTY, 2048)
    panel.vsync(2)
    return panel


def run(panel, **keywords):
    return Result("bd94130", panel, **keywords)
