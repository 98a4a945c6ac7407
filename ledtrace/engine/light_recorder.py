"""Records every change of a part's light, at the time at which it takes effect.

After each frame, edge and alarm it notes the latched registers and the chip's condition, if they
have changed. The writes of a run and the duties of pins stay arrays. The LEDs are worked out later,
for many moments at once.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from ..buses.duty_changes import LONGEST_PERIOD, DutyChanges, duty_changes
from ..model.events import Accesses
from ..model.shadow import KNOWN_SHIFT, Shadow
from ..model.timing import Floats
from ..signals.edges import HIGH
from ..signals.two_level import Signal, Window
from .context import Model, ModelContext
from .device import Device
from .light import Codes, Condition, Inputs, Light, LightSource, Stores

_PIN_LAG = 3.5 * LONGEST_PERIOD
"""The duty of a pin is settled three cycles later."""
_RISES_KEPT = 4


class Recording(NamedTuple):
    """The light of a device from each of some times on. The first repeats the last of before."""

    device: int
    times: Floats
    periods: Floats
    """Of VSYNC or the PWM input; 0 if there is neither."""
    inputs: Inputs
    light: Light


@dataclass
class _Log:
    """One device, at the times at which it was seen to have changed."""

    shadow: Shadow
    times: list[float] = field(default_factory=list)
    cells: list[Codes] = field(default_factory=list)
    conditions: list[Condition] = field(default_factory=list)
    key: bytes | None = None
    """The latched cells as they were last seen, unless a run has come since."""

    def add(self, time: float, cells: Codes, condition: Condition) -> None:
        self.times.append(time)
        self.cells.append(cells)
        self.conditions.append(condition)


class LightRecorder:
    def __init__(self, context: ModelContext, model: Model) -> None:
        source = context.light or _from_states(model)
        self._context, self._model, self._source = context, model, source
        self.every_frame = not context.light
        """It cannot work the light out from the rows of a run."""
        self._logs: list[_Log] = []
        self._runs: list[Accesses] = []
        self._signals = {role: Signal() for role in source.pins if role in context.probed}
        self._until, self._period_began = 0, -math.inf
        self._registers = model.possible[0].shadow.registers
        writable = np.flatnonzero(self._registers.everywhere.writable)
        self._settings = slice(writable.max(initial=-1) + 1)
        """The registers above this are status."""
        context.tap(self, lambda nothing: None)

    def feed(self, window: Window) -> tuple[()]:
        if not self._logs:
            self.record(self._context.timebase.seconds(window.start))
        self._until, paced_by = window.until, self._source.paced_by
        for role, signal in self._signals.items():
            self._signals[role] = signal.then(window.signals[role])
        if self._source.taken_in_period and paced_by and paced_by in self._signals:
            rises = window.signals[paced_by].edges_to(HIGH)
            for rise in self._context.timebase.all_seconds(rises).tolist():
                self._context.alarm(
                    math.nextafter(rise, -math.inf), partial(self._end_period, rise)
                )
        return ()

    def record(self, now: float, after_frame: bool = False) -> None:
        """Note the devices that have changed."""
        source, logs = self._source, self._logs
        # Where a pin sets the pace, the condition is costly, and its edges are what changes it.
        registers_only = after_frame and source.paced_by
        for index, device in enumerate(self._model.possible[: self._model.devices]):
            if index == len(logs) or logs[index].shadow is not device.shadow:
                logs[index : index + 1] = [_Log(device.shadow)]
            log, key = logs[index], device.shadow.latched_key(self._settings)
            if registers_only and key == log.key:
                continue
            condition = source.condition(device, now)
            if source.taken_in_period:  # asking has brought them up to date
                key = device.shadow.latched_key(self._settings)
            if key != log.key or condition != log.conditions[-1]:
                log.key = key
                log.add(now, np.frombuffer(key, np.int64).astype(np.uint32), condition)

    def record_run(self, rows: Accesses) -> None:
        """Note the accesses of a run, once the model has taken them."""
        if not len(rows.frames):
            return
        shown = ~rows.reads
        if self._source.paced_by:  # the other values wait for their latch
            shown &= self._registers.everywhere.deferred[rows.addresses] == 0
        if shown.any():
            self._runs.append(rows if shown.all() else rows.rows(shown))
            for log in self._logs:
                log.key = None
        self.record(float(rows.times.max()), after_frame=True)

    def take(self, now: float, ended: bool = False) -> tuple[float, list[Recording]]:
        """Hand over what is settled when the engine has reached `now`, and say up to when."""
        until = now - _PIN_LAG if self._signals and not ended else now
        timebase = self._context.timebase
        pins = {role: duty_changes(s, self._until, timebase) for role, s in self._signals.items()}
        for role, signal in self._signals.items():
            earlier = signal.until(timebase.ticks(until)).edges_to(HIGH)
            if len(earlier) > _RISES_KEPT:
                self._signals[role] = signal.since(earlier.item(-_RISES_KEPT))
        writes = Accesses.joined(self._runs)
        settled = writes.times.searchsorted(until, "right")
        self._runs = [writes.rows(slice(settled, None))]
        return until, list(self._recordings(until, writes.rows(slice(settled)), pins))

    def _recordings(
        self, until: float, writes: Accesses, pins: dict[str, DutyChanges]
    ) -> Iterator[Recording]:
        for device, log in enumerate(self._logs, 1):
            if not (count := bisect_right(log.times, until)):
                continue
            first, registers = log.times[0], self._registers
            own = (writes.devices == device) | (writes.devices == 0)
            own = np.flatnonzero(own & (writes.times > first))
            addresses, stored_at = writes.addresses[own], writes.times[own]
            moved = [p.times[(first < p.times) & (p.times <= until)] for p in pins.values()]
            times = np.sort(np.concatenate((log.times[:count], stored_at, *moved)), kind="stable")
            times = times[np.diff(times, append=np.inf) > 0]
            seen_at = times.searchsorted(log.times[:count])
            last = np.diff(seen_at, append=len(times)) > 0  # of those at one time
            region = registers.everywhere
            cells = writes.values[own] & region.lasting[addresses]
            cells |= region.writable[addresses] << KNOWN_SHIFT
            conditions = np.array(log.conditions[:count], np.float32).T
            if (conditions != conditions[:, :1]).any():
                conditions = conditions.repeat(np.diff(seen_at, append=len(times)), axis=1)
            else:
                conditions = conditions[:, :1]
            latest = {role: p.times.searchsorted(times, "right") - 1 for role, p in pins.items()}
            inputs = Inputs(
                registers,
                len(times),
                seen_at[last],
                np.array(log.cells[:count])[last],
                Stores(times.searchsorted(stored_at), addresses, cells),
                conditions,
                {role: p.duties[latest[role]].astype(np.float32) for role, p in pins.items()},
            )
            pace = self._source.paced_by or ""
            periods = pins[pace].periods[latest[pace]] if pace in pins else np.zeros(len(times))
            del log.times[: count - 1], log.cells[: count - 1], log.conditions[: count - 1]
            log.times[0], log.cells[0] = times.item(-1), inputs.cells_at(len(times) - 1)
            yield Recording(device, times, periods, inputs, self._source.light(inputs))

    def _end_period(self, rise: float, just_before: float) -> None:
        """Date the values that the period has taken back to its start."""
        self.record(just_before)
        taken, began, self._period_began = self._source.taken_in_period, self._period_began, rise
        for log in self._logs:
            latest = log.cells[-1]
            if rise - began <= LONGEST_PERIOD:
                for cells in log.cells[bisect_left(log.times, began) :]:
                    cells[taken] = latest[taken]
            log.add(rise, latest.copy(), log.conditions[-1])


def _from_states(model: Model) -> LightSource:
    """For a chip that gives no faster way: its state after every single frame."""

    def condition(device: Device, now: float) -> Condition:
        leds = next(state.leds for state in model.state(now) if state.device == device.number)
        return tuple(n for led in leds for n in (led.duty, led.duty_setting, led.current_share))

    def light(inputs: Inputs) -> Light:
        return Light(inputs.conditions[::3], inputs.conditions[1::3], inputs.conditions[2::3])

    return LightSource(light, condition)
