"""The errors for files that cannot be read, each of which says what to export instead."""

from ..errors import CaptureError

FORMATS = (
    "ledtrace reads VCD, FST, GHW, sigrok .sr, DSView .dsl, Saleae .sal and binary exports, "
    "Vivado .ila, CSV with a time column and a column for each channel, decoded tables from Saleae "
    "and ftrace, and register dumps. Export the capture as one of these."
)
_FROM_LOGIC_2 = "choose File > Export Raw Data, and export the digital channels as CSV or binary."


def unknown() -> CaptureError:
    return CaptureError(f"The file is not a capture in a known format. {FORMATS}")


def decoded_table() -> CaptureError:
    return CaptureError(
        "The file is a table of decoded results, in a layout that ledtrace does not read. Export "
        "the raw data instead, or rewrite it as a plain table, with a row for each frame, times in "
        "seconds and bytes in hex:\n"
        "  time,end,mosi,miso\n"
        "  0.0005,0.00051,c0 00 00 06,00 00 00 00\n"
        "or, for I2C:\n"
        "  time,end,address,read,data,acks\n"
        "  0.0005,0.00078,0x40,0,00 21,111\n"
        "The columns end, miso and acks may be left out."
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
