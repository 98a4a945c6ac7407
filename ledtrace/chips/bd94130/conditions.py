"""What VSYNC and HSYNC mean for a device's LEDs. Only VSYNC restarts the gates (Figure 30)."""

from ...model.state import Darkness
from .device import Condition, Device
from .sync import SyncInputs


def by_sync_pins(device: Device, sync: SyncInputs, now: float, *, has_vsync: bool) -> Condition:
    direct = sync.direct_mode(now)
    if sync.hsync_stopped(now) and not direct and not (has_vsync and device.starting):
        return Condition("HSYNC is stopped, so there is no PWM.", Darkness.NO_HSYNC)
    if not has_vsync:
        return Condition("VSYNC is not in the capture, so changed duties have no effective value.")
    # Before its first pulse, a VSYNC that nothing waits for is not missing yet.
    awaited = device.vsyncs or not device.starting or not device.shadow.settled
    if not direct and awaited and sync.vsync_stopped(now) and device.enabled().any():
        return Condition("VSYNC is stopped, so no gate is turned on.", Darkness.NO_VSYNC)
    if device.starting:
        return Condition("In the turn-on wait: the LEDs are kept off.", Darkness.STARTING)
    if device.last_period_of_wait:
        return Condition("The turn-on wait ends with this VSYNC period or before it.", unsure=True)
    if direct:
        return Condition("PWM direct mode: with no HSYNC and no SPI, VSYNC dims all LEDs.")
    if sync.vsync_late(now):
        return Condition("VSYNC is late. The LEDs go dark after the last gate's turn.", unsure=True)
    if (clocks := sync.steady_count) and not device.geometry.suits(clocks):
        note = f"A VSYNC period has {clocks:,} HSYNC clocks, which changes the duties."
        return Condition(note, clocks=clocks)
    if not (sync.hsync_measured and device.schedule_known):
        return Condition("The times at which duties and delays take effect are estimates.")
    return Condition()
