"""Runs of frames that only store settings, such as currents and duties, taken as arrays."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...buses.clocked import Bytes, Flags
from ...buses.latch import LatchBatch
from ...engine.bench import Bench
from ...engine.conveyor import last_of_each
from ...model.timing import Floats
from .cascade import Cascade
from .device import Device
from .echo import Echo
from .grammar import WORD_BITS
from .reads import Reads
from .registers import CONTROL1, OUTPUT_MASKS, PWM_FRAME, SETTINGS

_FILLER = 0
_WATCHED = PWM_FRAME, OUTPUT_MASKS, OUTPUT_MASKS + 1, CONTROL1
"""The settings whose writes the model does more with than store them."""
_ONLY_STORES = np.isin(np.arange(256), [_FILLER, *set(SETTINGS).difference(_WATCHED)])
"""By command byte, which for a write is the address."""


class _Write(NamedTuple):
    device: Device
    address: int
    value: int
    time: float


class PlainWrites:
    def __init__(
        self,
        bench: Bench,
        cascade: Cascade,
        reads: Reads,
        echo: Echo,
        ready_devices: Callable[[], list[Device] | None],
    ) -> None:
        self._bench, self._cascade, self._reads, self._echo = bench, cascade, reads, echo
        self._ready_devices = ready_devices

    def ordinary(self, batch: LatchBatch) -> Flags:
        ordinary: Flags = batch.flawless() & (batch.bits > 0) & (batch.bits % WORD_BITS == 0)
        suspects = np.flatnonzero(~_ONLY_STORES[batch.data])
        frames = batch.offsets.searchsorted(suspects, "right") - 1
        is_command = (suspects - batch.offsets[frames]) % 2 == 0
        ordinary[frames[is_command]] = False
        return ordinary

    def take(self, batch: LatchBatch, run: slice) -> bool:
        # In each frame, SOUT gives back the one before.
        devices, with_previous = self._ready_devices(), slice(run.start - 1, run.stop)
        if not devices or (batch.bits[with_previous] != WORD_BITS * len(devices)).any():
            return False
        sent = batch.rows(batch.data, with_previous)
        if len(devices) > 1 and not self._reads.speed_unchanged(batch.shortest_lows[run]):
            return False
        if batch.reply is not None and self._echo.notices(batch.rows(batch.reply, run), sent[:-1]):
            return False
        writes = list(_lasting_writes(devices, sent[1:], batch.end_times[run]))
        if any(write.device.locked(write.address) for write in writes):
            return False
        for device, address, value, time in writes:
            device.write(address, value, time)
        self._cascade.fill(sent[-1].tobytes())
        self._bench.frames += run.stop - run.start
        return True


def _lasting_writes(devices: list[Device], frames: Bytes, times: Floats) -> Iterator[_Write]:
    """The last write to each register of each device. The farthest device's word comes first."""
    addresses, values = frames[:, ::2], frames[:, 1::2]
    for word in last_of_each((addresses + 256 * np.arange(len(devices))).ravel()):
        frame, place = divmod(word, len(devices))
        if (address := addresses.item(word)) != _FILLER:
            yield _Write(devices[-1 - place], address, values.item(word), times.item(frame))
