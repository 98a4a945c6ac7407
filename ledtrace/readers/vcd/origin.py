"""Tells what kind of tool wrote a VCD, from the marks that tools leave in its header.

A simulator's times are exact, and an instrument's are only good to a sample. Taking one for the
other hides real timing faults, or invents them.
"""

import re
from enum import Enum, auto


class Origin(Enum):
    UNKNOWN = auto()
    INSTRUMENT = auto()
    VIVADO_ILA = auto()
    """An instrument too, but a step is a sample, whatever the timescale says."""
    SIMULATOR = auto()
    MIGEN = auto()
    """A simulator too, but it states no timescale."""


_SIMULATORS = (
    rb"(?:icarus|verilat|modelsim|questa|vcs|ncsim|xmsim|xcelium|aldec|riviera|active-hdl|ghdl"
    rb"|\bnvc\b|myhdl|amaranth|migen|litex|cocotb|yosys|cxxrtl|systemc|\b[ixd]sim\b|simulat|\bcvc"
    rb"|treadle|chisel|spinal|hardcaml|pymtl|pyrtl|simavr|ucsim|renode|wokwi|bluesim)"
)
_VERSION = rb"\$version\s[^$]{0,200}?"
_MARKS = (
    (Origin.VIVADO_ILA, rb"\s_TRIGGER\s+\$end\s+\$var[^$]{1,40}\s_WINDOW\s"),
    (Origin.INSTRUMENT, rb"\$comment\s[^$]{0,200}?channels\sat\s\d"),
    (
        Origin.INSTRUMENT,
        _VERSION + rb"(?:sigrok|dsview|saleae|chronovu|chipscope|quartus|signal ?tap)",
    ),
    (Origin.SIMULATOR, _VERSION + _SIMULATORS),
    (Origin.SIMULATOR, rb"\$comment\s+(?:generated|created|written)\s(?:by|with)\s" + _SIMULATORS),
    (Origin.SIMULATOR, rb"\$version\s+20\d\d\.\d"),  # Vivado's simulator gives only its version
    (Origin.SIMULATOR, rb"\$timescale\s+\d+\s*fs"),
    # Only a design has such variables and scopes, or one scope inside another.
    (Origin.SIMULATOR, rb"\$var\s+(?:integer|parameter|time|event|logic|bit|int|enum|tri[01]?)\s"),
    (Origin.SIMULATOR, rb"\$scope\s+(?:begin|fork|task|function|interface|struct|vhdl_)"),
    (
        Origin.SIMULATOR,
        rb"\$scope\s[^$]+\$end(?:\s+\$var\s+\S+\s+\S+\s+\S+\s[^$]+\$end)*+\s+\$scope",
    ),
    # Migen opens with an empty $dumpvars, and simavr with every signal undefined, before any time.
    (Origin.MIGEN, rb"\$end\s+\$dumpvars\s+\$end\s+#0\s"),
    (Origin.SIMULATOR, rb"\$end\s+\$dumpvars(?:\s+(?:x|bx+\s)\S+)++\s+\$end"),
)


def origin_of(head: bytes) -> Origin:
    """The origin that the first matching mark gives. `head` is the header and the first values."""
    found = (origin for origin, mark in _MARKS if re.search(mark, head, re.IGNORECASE))
    return next(found, Origin.UNKNOWN)
