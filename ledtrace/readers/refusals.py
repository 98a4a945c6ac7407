"""The errors for files that cannot be read, each of which says what to export instead."""

from ..errors import CaptureError

FORMATS = (
    "ledtrace reads VCD, FST, GHW, sigrok .sr, DSView .dsl, Saleae .sal and binary exports, "
    "Vivado .ila, and CSV with a time column and a column for each channel. Export the capture "
    "as one of these."
)
_FROM_LOGIC_2 = "choose File > Export Raw Data, and export the digital channels as CSV or binary."


def unknown() -> CaptureError:
    return CaptureError(f"The file is not a capture in a known format. {FORMATS}")


def decoded_table() -> CaptureError:
    return CaptureError(
        "The file is an analyzer's table of decoded results, not the signals. Export the raw data "
        f"instead: in Logic 2, {_FROM_LOGIC_2}"
    )


def saleae_session(cause: str) -> CaptureError:
    return CaptureError(
        f"This Saleae .sal capture cannot be read: {cause}. In Logic 2, {_FROM_LOGIC_2}"
    )


def saleae_member() -> CaptureError:
    return CaptureError("The file is one part of a Saleae .sal capture. Give the .sal itself.")


def saleae_analog() -> CaptureError:
    return CaptureError(f"The file is a Saleae analog export. In Logic 2, {_FROM_LOGIC_2}")


_CLOSED = {
    "logicdata": "a Saleae .logicdata capture, a closed format. In Logic 1, choose Options > "
    "Export Data, and export it as CSV or VCD.",
    "kvdat": "a Kingst .kvdat capture, a closed format. In KingstVIS, export the data as CSV.",
    "wfm": "an oscilloscope's own waveform file. Export the channels as CSV.",
    "workbook": "a spreadsheet's workbook. Use the instrument's own export, or save the sheet as "
    "CSV with every digit of its times.",
    "archive": "an archive, but not a session file or a gzip. Unpack it, and give the capture.",
}
_SIGNATURES = {
    b"Data save2": "logicdata",
    b"kvdat": "kvdat",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"\xfd7zXZ": "archive",
    b"BZh": "archive",
    b"7z\xbc\xaf": "archive",
    b"Rar!": "archive",
    b"\x28\xb5\x2f\xfd": "archive",
    b"ustar": "archive",
}


def closed(kind: str) -> CaptureError:
    return CaptureError(f"The file is {_CLOSED[kind]}")


def binary(head: bytes, suffixes: list[str]) -> CaptureError:
    """Return the error for a file that is not text, going by its content or else its ending."""
    kinds = [kind for mark, kind in _SIGNATURES.items() if mark in head[:300]]
    kinds += [kind for suffix in suffixes if (kind := suffix[1:].lower()) in _CLOSED]
    return closed(kinds[0]) if kinds else unknown()
