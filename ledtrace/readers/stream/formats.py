"""Which kind of stream it is."""

from collections.abc import Iterator

from ...errors import CaptureError
from ..capture import Capture
from ..formats import VCD_KEYWORD
from ..reader import Overrides
from .samples import Layout, Samples

_FILES = b"PK\x03\x04", b"\x1f\x8b\x08", b"<SALEAE>"
_SEARCHED = 1 << 16


def open_stream(blocks: Iterator[bytes], overrides: Overrides, layout: Layout | None) -> Capture:
    """Raw samples if they have a `layout`, or else a VCD. Its `chunks` can be called once."""
    head = next(filter(None, blocks), b"")
    if not head:
        raise CaptureError("Nothing came in. Check the program that should write the stream.")
    if head.startswith(_FILES):
        raise CaptureError("This is a saved capture, not a stream. Use `ledtrace check` for it.")
    if layout is None:
        from .vcd import open_vcd

        return open_vcd(_head_of_a_vcd(head, blocks), blocks, overrides)
    if VCD_KEYWORD.search(head, 0, _SEARCHED):
        raise CaptureError("This is a VCD, which names its own channels. Leave out --channels.")
    if overrides.timescale:
        raise CaptureError("A timescale is only for a VCD. Raw samples take --sample-rate.")
    samples = Samples(head, blocks, overrides, layout)
    if not samples.timed:
        raise CaptureError("Raw samples do not say how fast they were taken. Add --sample-rate.")
    return samples


def _head_of_a_vcd(head: bytes, blocks: Iterator[bytes]) -> bytes:
    while not VCD_KEYWORD.search(head.removeprefix(b"\xef\xbb\xbf"), 0, _SEARCHED):
        if len(head) >= _SEARCHED or b"\0" in head or (block := next(blocks, None)) is None:
            raise CaptureError(
                "This is not a VCD. For sigrok's raw samples, add --sample-rate and --channels."
            )
        head += block
    return head
