"""Where the registers send the main current and the outputs' duties, and how fast.

Datasheet, "The Explanation of ALC" and "OUT PWM Control".
"""

from ...model.events import Accesses
from ...model.shadow import Shadow
from .ramp import Bounds, Ramp
from .registers import (
    AMBIENT_TABLE,
    CURRENT_STEP_TIMES,
    DUTY_STEP_TIMES,
    DUTY_STEPS,
    OUTPUTS,
    REGISTERS,
)

STEPS_PER_MA = 10
"""A slope has two steps for each code of a current register."""
TOP_STEP = 256

_IMLED = REGISTERS["IMLED"].address
_OFF: Bounds = 0, 0
_STEPS: list[Bounds] = [(2 * code + 2, 2 * code + 2) for code in range(128)]
"""By the code of a current."""
_STEP_TIMES: dict[int | None, Bounds] = {
    None: (CURRENT_STEP_TIMES[0] / 2, CURRENT_STEP_TIMES[-1] / 2),
    **{code: (time / 2, time / 2) for code, time in enumerate(CURRENT_STEP_TIMES)},
}
_FULL_DUTY = len(DUTY_STEPS) - 1
_DUTY_TARGETS: dict[int | None, Bounds] = {
    0: _OFF,
    1: (_FULL_DUTY, _FULL_DUTY),
    None: (0, _FULL_DUTY),
}


def ambient_level(shadow: Shadow) -> int | None:
    measuring = shadow.written("ALCEN")
    return shadow.written("AMB") if measuring else 0 if measuring == 0 else None


class MainCurrent(Ramp):
    def __init__(self, shadow: Shadow) -> None:
        super().__init__(TOP_STEP)
        self._shadow = shadow
        self._mode: int | None = None
        self._followed: list[int | None] = []
        """The codes in the registers that give the current, as they were last followed."""

    @property
    def asked(self) -> Bounds:
        """The current that the registers ask for, even while the group is off."""
        return self._between(self._codes(self._source(self._shadow.written("MLEDMD"))))

    def follow(self, now: float) -> None:
        field = self._shadow.written
        enabled, mode = field("MLEDEN"), field("MLEDMD")
        if not enabled:
            level = _OFF if enabled == 0 else self.anywhere
            self.aim(now, level, _OFF, _OFF)
            self.jump(now, level)
        else:
            self._followed = self._codes(self._source(mode))
            target = self._between(self._followed)
            self.aim(now, target, _STEP_TIMES[field("TLH")], _STEP_TIMES[field("THL")])
            if mode != self._mode and (restarts := field("MDCIR")) != 0:
                surely = restarts and None not in (mode, self._mode)
                self.jump(now, _OFF if surely else (0, self.bounds(now)[1]))
        self._mode = mode

    def follow_writes(self, writes: Accesses) -> None:
        """`follow` after each message of a run."""
        source = self._source(self._mode) if self._shadow.written("MLEDEN") else range(0)
        steering = (source.start <= writes.addresses) & (writes.addresses < source.stop)
        columns = writes.addresses, writes.values % len(_STEPS), writes.times
        addresses, values, times = (column[steering].tolist() for column in columns)
        if len(source) == 1:
            self.chase(times, [_STEPS[value] for value in values])
            return
        # A burst takes effect whole, so only the last target of each message counts.
        codes, targets = self._followed, {}
        for address, value, time in zip(addresses, values, times, strict=True):
            codes[address - source.start] = value
            targets[time] = self._between(codes)
        self.chase(targets, targets.values())

    def _source(self, mode: int | None) -> range:
        """The registers of which one gives the current."""
        if mode is None:
            return range(0)
        if mode == 0:
            return range(_IMLED, _IMLED + 1)
        table, level = range(AMBIENT_TABLE.start, AMBIENT_TABLE.stop), ambient_level(self._shadow)
        return table if level is None else table[level : level + 1]

    def _codes(self, source: range) -> list[int | None]:
        return [self._shadow.written_word(address) for address in source]

    def _between(self, codes: list[int | None]) -> Bounds:
        known = [code for code in codes if code is not None]
        if not known or len(known) < len(codes):
            return self.anywhere
        return _STEPS[min(known)][0], _STEPS[max(known)][1]


class Duties:
    """OUT1 to OUT4 before OUTCNT gates them, and KBLT. Their levels index `DUTY_STEPS`."""

    def __init__(self, shadow: Shadow) -> None:
        self._shadow = shadow
        self.outputs = {number: Ramp(_FULL_DUTY) for number in OUTPUTS}
        self.keys = Ramp(_FULL_DUTY)

    def follow(self, now: float) -> None:
        slope = self._step_time("OUTSLP")
        for number, ramp in self.outputs.items():
            ramp.aim(now, _DUTY_TARGETS[self._shadow.written(f"OUT{number}EN")], slope, slope)
        slope = self._step_time("KBSLP")
        self.keys.aim(now, _DUTY_TARGETS[self._keys_on()], slope, slope)

    def _step_time(self, field: str) -> Bounds:
        period, code = self._shadow.written("FPWM"), self._shadow.written(field)
        if period is None or code is None:
            return 0.0, DUTY_STEP_TIMES[-1][-1]
        return DUTY_STEP_TIMES[period][code], DUTY_STEP_TIMES[period][code]

    def _keys_on(self) -> int | None:
        field = self._shadow.written
        if (manual := field("KBMD")) != 0:
            return field("KBEN") if manual else None
        if field("ALCEN") == 0:
            return 0
        level, threshold, hysteresis = ambient_level(self._shadow), field("CTH"), field("CHYS")
        if level is None or threshold is None or hysteresis is None:
            return None
        # In between, it depends on levels that were never read.
        return 0 if level >= threshold else 1 if level < threshold - hysteresis else None
