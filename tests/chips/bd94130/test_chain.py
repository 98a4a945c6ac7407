"""SDO, and chains that are not as long as the firmware or the user thinks."""

import pytest

from .boards import DTY, lit, powered, run

BLOCK = [100] * 24


@pytest.mark.parametrize("level", [b"\x00", b"\xff"])
def test_a_stuck_sdo_hides_nothing_on_sdi(level):
    panel = lit()
    for words in "4001 00e8 0101", "4001 0148 0001", "4001 0001 0009", "4001 0010 1fff":
        panel.send(bytes.fromhex(f"{words} 0000 0000"), level * 10)
    panel.send(bytes.fromhex("4002 8158 0000 0000 0000"), level * 10)
    result = run(panel)
    on_sdi = {"changed-while-dimming", "write-read-only", "late-setup", "reserved-bits"}
    assert result.rules - {"setup-suspect"} == on_sdi | {"cascade-echo"}
    assert {"chip-fault", "readback-mismatch"} <= result.unchecked.keys()


def test_a_short_frame_does_not_hide_a_broken_link():
    panel = lit()
    panel.send(bytes.fromhex("4002 000c 0001"), bytes.fromhex("0000 0000 4003"))
    assert run(panel).rules == {"cascade-short", "cascade-echo"}


@pytest.mark.parametrize("fed", [1, 2])
def test_firmware_that_keeps_feeding_too_few_devices(fed):
    panel = powered(devices=3)
    for _ in range(3):
        panel.write_each(DTY, [BLOCK] * fed, dummies=fed - 1)
    message = run(panel).finding("chain-length").message
    assert message == f"SDO shows a chain of 3 devices, and the firmware feeds {fed}."


def test_firmware_that_has_fed_the_whole_chain_knows_its_length():
    panel = powered(devices=3)
    panel.write_all("SSMASK", 2)
    for _ in range(2):
        panel.write_all("SSMASK", 2, dummies=1)
    assert run(panel).rules == {"cascade-short"}


@pytest.mark.parametrize(("given", "rules"), [(2, {"chain-length"}), (3, set())])
def test_sdo_shows_more_devices_than_the_option(given, rules):
    panel = powered(devices=3)
    panel.write_all("SSMASK", 2)
    assert run(panel, devices=given).rules == rules


def test_a_probe_in_mid_chain_shows_the_answers_of_the_devices_before_it():
    panel = powered(devices=2)
    panel.write_each("GDLY", [[1], [2], [3]], dummies=2)
    panel.read(2, "GDLY", 2, dummies=4)
    panel.read(3, "GDLY", 0, dummies=4)
    result = run(panel, devices=3)
    assert result.rules == {"chain-probe"}
    assert [value for _, op, _, value in result.accesses if op == "read"] == [2, None]


def test_without_the_option_a_probe_in_mid_chain_only_warns():
    panel = powered(devices=2)
    panel.write_each(DTY, [BLOCK] * 3, dummies=2)
    panel.write(3, "GDLY", 1)
    result = run(panel)
    assert result.rules == {"surplus-data", "chain-probe"}
    assert "set devices=3" in result.finding("surplus-data").message


def test_a_broadcast_shows_a_chain_of_21_without_sdo():
    panel = powered(devices=21, without=("hsync", "sdo"))
    panel.write_each(DTY, [BLOCK] * 21)
    assert run(panel).rules == {"cascade-too-long"}
