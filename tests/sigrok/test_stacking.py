"""The packets that other decoders stack on, in the real sigrok-cli."""

import pytest

from tests.harness import CAPTURES
from tests.sigrok.hosts import EXAMPLES


def shared(records, kind, keys):
    return sorted(repr([r[key] for key in keys.split()]) for r in records if r["type"] == kind)


@pytest.mark.parametrize("name", ["bd94130-field-return", "bd6088-field-return"])
def test_a_stacked_decoder_gets_the_accesses_and_findings_of_decode(desk, name):
    example, capture, folder = EXAMPLES[name], CAPTURES / f"{name}.sr", desk.home / "decoders"
    desk.ledtrace("install-decoders", "--dir", folder)
    packets = desk.packets(name, folder)
    records = [values for *_, values in packets]
    decoded = desk.decode_with_cli(capture, example.chip, **example.options)
    access = "access", "time end device op address register value fields dropped update_type"
    for kind, keys in access, ("finding", "time end rule severity category"):
        assert shared(records, kind, keys) == shared(decoded, kind, keys) != []
    for start, end, kind, values in packets:
        assert kind == values["type"].upper()
        assert (start, end) == tuple(round(values[key] * example.rate) for key in ("time", "end"))
