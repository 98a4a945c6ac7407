"""Each rule's advice, followed on a board that breaks the rule, leaves the board clean."""

import pytest

from captures.generate.lc75760 import Cluster
from captures.generate.timeline import bits_of
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.lc75760.boards import run, started


def unlock_first(followed):
    cluster = started()
    cluster.command(0x31)
    if followed:
        cluster.command(0x36)
    cluster.write("CA1", 0x40)
    return cluster


def clear_after_each_reset(followed):
    cluster = started()
    cluster.reset()
    if followed:
        cluster.clear_flags()
    cluster.write("MLDL", 0x01)
    cluster.wait(40e-3)
    return cluster


def capture_from_before_the_reset(followed):
    cluster = Cluster(without=() if followed else ("res", "err"))
    cluster.start()
    return cluster


def wait_before_reading(followed):
    cluster = started()
    cluster.write("MLDL", 0x01)
    cluster.wait(30e-3 if followed else 1e-3)
    cluster.read("STATUS1", 0x00)
    return cluster


def set_erd_first(followed):
    cluster = started()
    if followed:
        cluster.write("CONTROL1", 0x20)
    cluster.command(0xE1)
    return cluster


def start_the_clock_and_match_exf(followed):
    cluster = started(without=())
    cluster.write("CONTROL1", 0x0C if followed else 0x04)
    cluster.wait(1e-3)
    cluster.clock("osci", 150e3, 0 if followed else cluster.now - 0.5e-3, cluster.now)
    return cluster


def clock_at_300_khz(followed):
    cluster = started(2)
    cluster.timing.frequency, cluster.timing.output_delay = 1e6, 100e-9
    if followed:
        cluster.timing.frequency, cluster.timing.output_delay = 300e3, 1.5e-6
    cluster.read("CA1", 0x00)
    return cluster


def size_the_frame(followed):
    cluster = started(2)
    cluster.write("CA1", 0x40)
    cluster.send([0x0240] * (2 if followed else 1))
    return cluster


def add_the_missing_latch(followed):
    cluster = started()
    cluster.clock_out(bits_of(b"\x01\x40"))
    cluster.latch() if followed else cluster.wait(4e-6)
    cluster.write("CA2", 0x40)
    return cluster


def release_the_reset_first(followed):
    cluster = Cluster()
    cluster.reset(wait=1.2e-3 if followed else -0.5e-3)
    cluster.write("CA1", 0x40)
    return cluster


def reset_with(**fault):
    def draw(followed):
        cluster = Cluster()
        cluster.reset(**({} if followed else fault))
        cluster.write("CA1", 0x40)
        return cluster

    return draw


def write(register, wrong, right):
    def draw(followed):
        cluster = started()
        cluster.write(register, right if followed else wrong)
        return cluster

    return draw


def timing(name, wrong, right):
    def draw(followed):
        cluster = started(without=("sout",))
        setattr(cluster.timing, name, right if followed else wrong)
        cluster.write("CA1", 0x55)
        cluster.write("CA2", 0x55)
        return cluster

    return draw


def mask_unused_outputs_then_clear(followed):
    cluster = started()
    cluster.write("MLDL", 0x01)
    if followed:
        cluster.write("MSLL", 0x01)
        cluster.command(0x3C)
    cluster.wait(30e-3)
    cluster.set("err", HIGH if followed else LOW)
    cluster.read("RSLL", 0x00 if followed else 0x3E)
    return cluster


REMEDIES = {
    "write-while-locked": unlock_first,
    "flags-not-cleared": clear_after_each_reset,
    "power-on-flags": capture_from_before_the_reset,
    "status-read-early": wait_before_reading,
    "err-read-disabled": set_erd_first,
    "external-clock": start_the_clock_and_match_exf,
    "sout-too-slow": clock_at_300_khz,
    "cascade-short": size_the_frame,
    "cascade-long": add_the_missing_latch,
    "access-in-reset": release_the_reset_first,
    "access-too-soon": reset_with(wait=0.5e-3),
    "reset-too-short": reset_with(width=0.5e-3),
    "value-out-of-range": write("PWMFRAME", 0x34, 0x30),
    "no-effect": write("CONTROL1", 0x08, 0x0C),
    "clock-frequency": timing("frequency", 4e6, 2e6),
    "latch-setup": timing("latch_setup", 100e-9, 200e-9),
    "latch-hold": timing("latch_hold", 100e-9, 200e-9),
    "latch-width": timing("latch_width", 200e-9, 350e-9),
    "chip-fault": mask_unused_outputs_then_clear,
}


@pytest.mark.parametrize("rule", REMEDIES)
def test_the_advice_works(rule):
    assert rule in run(REMEDIES[rule](followed=False)).rules
    assert not run(REMEDIES[rule](followed=True)).findings
