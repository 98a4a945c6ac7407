"""SOUT as a sign of life: datasheet, "Pin States during System Reset Period".

SOUT gives back what the chain holds. In a thermal shutdown or a brown-out, a device holds SOUT and
ERR low instead, and takes no data.
"""

from collections.abc import Sequence

from ...buses.clocked import Bytes
from ...engine.bench import Bench
from ...model.events import Reset
from ...signals.frame import Frame
from .device import Device
from .pins import ErrPin


class Echo:
    def __init__(self, bench: Bench, err: ErrPin) -> None:
        self._bench, self._err = bench, err
        self._passes_words = self._answers = False
        """What SOUT has been seen to do. Silence says nothing of a line that never worked."""
        self.silent = False
        """Until SOUT moves again, nothing shows whether the latest frame was taken."""

    def listen(self, frame: Frame, held: bytes, reading: bool, devices: Sequence[Device]) -> None:
        """`held` is what the chain holds before the frame, but for the answers if `reading`."""
        heard = frame.reply_bytes(0, len(held))
        if heard is None or len(heard) < len(held):
            return
        if any(heard):
            self._passes_words |= heard == held and not reading
            self._answers |= reading
            self.silent = False
        elif any(held) and (self._passes_words or (reading and self._answers)):
            self._lose_settings(frame, devices)

    def notices(self, heard: Bytes, held: Bytes) -> bool:
        """Whether `listen` might make anything of some writes, given as a row each."""
        loud = heard.any(axis=1)
        if self._passes_words:
            return self.silent or bool(held[~loud].any())
        return self.silent or bool((heard == held)[loud].all(axis=1).any())

    def _lose_settings(self, frame: Frame, devices: Sequence[Device]) -> None:
        if self._err.low is False:
            return  # every reset pulls ERR low, so the line is at fault
        certain = self._err.low and len(devices) == 1
        for device in devices:
            if certain:
                device.lose_settings(frame.end)
            else:
                device.forget_settings()
        if not self.silent:
            cause = (
                "SOUT and ERR are low" if certain else "SOUT is silent; a device may be in reset"
            )
            self._bench.emit(Reset(frame.time, frame.time, 1 if certain else None, cause))
        self.silent = True
