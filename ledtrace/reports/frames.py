"""What `frames` prints."""

from ..analysis.bus_frames import Contents
from ..signals.frame import Frame
from ..units import format_duration
from .records import Record, seconds
from .text import coloured, dim, stamp


def frame_record(frame: Frame, contents: Contents) -> Record:
    return {"time": seconds(frame.time), "end": seconds(frame.end), "cut": frame.cut, **contents}


def frame_line(frame: Frame, contents: Contents) -> str:
    length = dim(f"{format_duration(frame.end - frame.time):>9}")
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
