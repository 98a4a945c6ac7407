"""A script that reads an FST or GHW file with pywellen. It imports nothing of ledtrace.

A damaged file can make pywellen panic or abort, so it runs in a process of its own. Standard input
has a JSON list of [signal, place] pairs, or null for a description of the file in JSON. For each
pair, standard output gets a 64-bit count, that many 64-bit times, and a letter for each time.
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


def bit(signal: Any, place: int) -> bytes:
    times, letters = array("Q"), bytearray()
    for time, value in signal:
        times.append(time)
        letters.append(
            ord(value[-1 - place]) if isinstance(value, str) else b"01"[value >> place & 1]
        )
    return array("Q", [len(times)]).tobytes() + times.tobytes() + letters


def main() -> None:
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # pywellen prints its warnings to standard output
        dump = importlib.import_module("pywellen").Waveform(sys.argv[1])
        if (wanted := json.load(sys.stdin)) is None:
            answer.write(describe(dump))
        else:
            variables = list(dump.all_vars())
            answer.writelines(bit(variables[number].signal, place) for number, place in wanted)


if __name__ == "__main__":
    main()
