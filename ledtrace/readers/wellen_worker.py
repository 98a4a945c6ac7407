"""A script that reads an FST or GHW file with pywellen. It imports nothing of ledtrace.

A damaged file can make pywellen panic or abort, so it runs in a process of its own. Standard input
has a JSON list of [signal, places] pairs, or null for a description of the file in JSON. For each
pair, standard output gets a 64-bit count, that many 64-bit times, and as many letters a place.
"""

import importlib
import json
import os
import sys
from array import array
from typing import Any


def describe(dump: Any) -> bytes:
    scale = dump.timescale
    variables = list(dump.all_vars())
    numbers: dict[str, int] = {}
    signals = [
        (var.full_name, var.bitwidth, numbers.setdefault(str(var.signal_id), number))
        for number, var in enumerate(variables)
        if var.is_bit_vector
    ]
    description = {"signals": signals, "scale": scale and (scale.factor, scale.unit.to_exponent())}
    if dump.file_format != "FST":  # which alone has its first and last time in its header
        waves = [wave for var in variables if len(wave := var.signal)]
        first = min((wave[0][0] for wave in waves), default=0)
        description["span"] = first, max((wave[len(wave) - 1][0] for wave in waves), default=0)
    return json.dumps(description).encode()


def bits(var: Any, places: list[int]) -> bytes:
    times, letters, width = array("Q"), bytearray(), max(places) + 1
    for time, value in var.signal:
        times.append(time)
        letters += (value if isinstance(value, str) else f"{value:0{width}b}")[-width:].encode()
    columns = [letters[width - 1 - place :: width] for place in places]
    return b"".join([array("Q", [len(times)]), times, *columns])


def main() -> None:
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # pywellen prints its warnings to standard output
        dump = importlib.import_module("pywellen").Waveform(sys.argv[1])
        if (wanted := json.load(sys.stdin)) is None:
            answer.write(describe(dump))
        else:
            variables = list(dump.all_vars())
            answer.writelines(bits(variables[number], places) for number, places in wanted)


if __name__ == "__main__":
    main()
