"""The decoders under pysigrok, a host in pure Python, beside sigrok-cli."""

import json
import subprocess
import sys
import tomllib

from captures.generate.bd94130 import Panel
from captures.generate.files import write_sr
from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.sigrok.install import decoder_id
from tests.harness import ROOT

HOST = """
import json, sys, sigrokdecode
from sigrokdecode.output import Output
from sigrokdecode.srzip import SrZipInput
from ledtrace_decoders.bd94130 import Decoder

class Printer(Output):
    def output(self, source, start, end, data):
        if isinstance(source, Decoder):
            print(json.dumps([start, end, data[1][0]]))

capture = SrZipInput(sys.argv[1])
pins = {pin: capture.logic_channels.index(pin.upper()) for pin in sys.argv[2:]}
options = {option["id"]: option["default"] for option in Decoder.options}
stack = [{"cls": Decoder, "options": options, "pin_mapping": pins}]
sigrokdecode.run_decoders(capture, Printer(), stack)
"""


def test_its_annotations_are_those_of_sigrok_cli(desk, tmp_path):
    panel, pins = Panel(devices=1), ("scsb", "sclk", "sdi", "failb")
    panel.power_up()
    panel.write(1, "GDLY", 5)
    write_sr(panel, path := tmp_path / "write.sr", 50e6)
    command = sys.executable, "-c", HOST, path, *pins
    printed = subprocess.run(command, capture_output=True, check=True, cwd=tmp_path).stdout
    shown = [(20 * a, 20 * b, text) for a, b, text in map(json.loads, printed.splitlines())]
    expected = [mark[1:] for mark in desk.decode(path, "bd94130", pins)]
    assert any("Write GDLY" in text for *_, text in shown)
    assert sorted(m for m in shown if "Not checked" not in m[2]) == sorted(
        m for m in expected if "Not checked" not in m[2]
    )


def test_each_decoder_has_an_entry_point():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert project["entry-points"]["pysigrok.decoders"] == {
        name: f"ledtrace_decoders.{name}:Decoder" for name in map(decoder_id, CHIP_NAMES)
    }
