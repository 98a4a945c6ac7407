"""What `frames` prints."""

from collections.abc import Iterable, Iterator

from ..analysis.bus_frames import Contents
from ..buses.i2c import BYTE_CLOCKS
from ..readers.tables.plain import CUT
from ..signals.frame import Frame
from ..units import format_duration
from .records import Record, seconds
from .text import coloured, dim, stamp


def frame_record(frame: Frame, contents: Contents, has_end: bool) -> Record:
    end = seconds(frame.end) if has_end else None
    return {"time": seconds(frame.time), "end": end, "cut": frame.cut, **contents}


def frames_csv(bus: str, found: Iterable[tuple[Frame, Contents]], has_ends: bool) -> Iterator[str]:
    """Yield the plain table, which reads back as the same frames.

    Spaces between the bytes keep a spreadsheet from taking them for a number.
    """
    yield "time,end,address,read,data,acks" if bus == "i2c" else "time,end,mosi,miso"
    for frame, contents in found:
        match contents:
            case {"address": int(address), "read": read, "data": str(data), "acks": list(acks)}:
                words = _spaced(data).split() + ["xx"] * (len(frame.data) - 1 - len(data) // 2)
                stray = frame.bits % BYTE_CLOCKS % 8
                hidden = frame.undefined_from is not None and frame.undefined_from < 8
                cells = ["xx" if hidden else f"0x{address:02X}", "1" if read else "0"]
                cells += _marked(frame, words, "x" * stray, frame.cut_start), _digits(acks)
            case _:
                # Whether a shift register's first frame is whole shows only by its length.
                cells = _spi_cells(frame, frame.cut_start and bus == "spi")
        yield ",".join((f"{frame.time:z.9f}", f"{frame.end:z.9f}" * has_ends, *cells))


def _spi_cells(frame: Frame, cut_start: bool) -> list[str]:
    size, stray = divmod(frame.bits, 8)
    sure = frame.bits if frame.undefined_from is None else frame.undefined_from
    sent = [f"{byte:02X}" if place < sure // 8 else "xx" for place, byte in enumerate(frame.data)]
    tail = f"{frame.tail:0{stray}b}"[:stray] if sure == frame.bits else "x" * stray
    replies = (frame.reply_bytes(place, place + 1) for place in range(size) if frame.reply)
    reply = " ".join(byte.hex().upper() if byte else "xx" for byte in replies)
    return [_marked(frame, sent, tail, cut_start), reply]


def _marked(frame: Frame, words: list[str], tail: str, cut_start: bool) -> str:
    """Return bytes with the bits after them, and with marks where the capture cuts them."""
    # A spreadsheet would take a cell that opens with a plus for a formula.
    bits = [f"{'' if words else '0x'}+{tail}"] * bool(tail)
    return " ".join([CUT] * cut_start + words + bits + [CUT] * frame.cut_end)


def _digits(acks: Iterable[object]) -> str:
    return "".join("1" if ack else "0" for ack in acks)


def frame_line(frame: Frame, contents: Contents, has_end: bool) -> str:
    length = dim(f"{format_duration(frame.end - frame.time) * has_end:>9}")
    cut = f"  {coloured('info', 'cut')}" if frame.cut else ""
    return f"{stamp(frame.time)}  {length}  {_shown(contents)}{cut}"


def _shown(contents: Contents) -> str:
    match contents:
        case {"address": int(address), "read": read, "data": str(data), "acks": list(acks)}:
            words = [f"0x{address:02X} {'read ' if read else 'write'}", *_spaced(data).split()]
            refused = {place for place, ack in enumerate(acks) if not ack}
            return " ".join(f"{w} NACK" if i in refused else w for i, w in enumerate(words))
        case _:
            lines = (f"{dim(k)} {_spaced(v)}" for k, v in contents.items() if isinstance(v, str))
            return "  ".join((f"{contents['bits']:>4} bits", *lines))


def _spaced(digits: str) -> str:
    return bytes.fromhex(digits).hex(" ").upper()
