"""A display whose backlight has two chains of BD94130s on one bus, and whose keys have a BD6088."""

from .bd6088 import Handset
from .bd94130 import Panel, Timing
from .timeline import Timeline

RATE = 25e6


def chain(turn: int, without: tuple[str, ...] = ("hsync", "sdo", "failb")) -> Panel:
    """One that is set up and shows six pictures. Chains take turns on the bus after each VSYNC."""
    panel = Panel(without=without)
    panel.timing = Timing(frequency=5e6, output_delay=0)
    panel.power_up()
    panel.wait(turn * 50e-6)
    panel.write_all("SSMASK", 2)
    panel.write_all("SYSCONFIG2", 0x090D)
    panel.wait((4 - turn) * 50e-6)
    panel.vsync(4)
    for picture in range(6):
        panel.wait(turn * 1.3e-3)
        panel.refresh(picture + turn)
        panel.vsync()
    return panel


def keys() -> Handset:
    handset = Handset(without=("resetb", "wpwmin", "outcnt"))
    handset.wait(1e-3)
    handset.write("DCDC", 0x01)
    handset.write("LEDMODE", 0x4E)
    handset.write("IMLED", 0x40)
    handset.poll_fuel_gauge()
    handset.write("SLOPE", 0x00, 0x01)
    handset.write("POWER", 0x01)
    return handset


def display() -> Timeline:
    """The firmware clears the second chain's status by writing to it, which is not allowed."""
    board, left, right = Timeline({}), chain(0), chain(1)
    right.write(2, "ERLOP1L", 0)
    board.adopt(left, scsb="cs0")
    board.adopt(right, scsb="cs1")
    board.adopt(keys())
    board.wait(1e-3)
    return board
