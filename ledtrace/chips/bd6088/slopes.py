"""Where the registers send the main current and the outputs' duties, and how fast.

Datasheet, "The Explanation of ALC" and "OUT PWM Control".
"""

from ...model.shadow import Shadow
from .ramp import Bounds, Ramp
from .registers import (
    AMBIENT_TABLE,
    CURRENT_STEP_TIMES,
    DUTY_STEP_TIMES,
    DUTY_STEPS,
    OUTPUTS,
)

STEPS_PER_MA = 10
"""A slope has two steps for each code of a current register."""

_OFF: Bounds = 0, 0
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
        super().__init__(256)
        self._shadow = shadow
        self._mode: int | None = None

    def follow(self, now: float) -> None:
        field = self._shadow.written
        enabled, mode = field("MLEDEN"), field("MLEDMD")
        if not enabled:
            level = _OFF if enabled == 0 else self.anywhere
            self.aim(now, level, _OFF, _OFF)
            self.jump(now, level)
        else:
            self.aim(now, self._wanted(mode), _STEP_TIMES[field("TLH")], _STEP_TIMES[field("THL")])
            if mode != self._mode and (restarts := field("MDCIR")) != 0:
                surely = restarts and None not in (mode, self._mode)
                self.jump(now, _OFF if surely else (0, self.bounds(now)[1]))
        self._mode = mode

    def _wanted(self, mode: int | None) -> Bounds:
        shadow = self._shadow
        if mode is None:
            return self.anywhere
        if mode == 0:
            least = most = shadow.written("IMLED")
        elif (level := ambient_level(shadow)) is not None:
            least = most = shadow.written(f"IU{level:X}")
        else:
            table = shadow.written_words(AMBIENT_TABLE).tolist()
            least, most = (None, None) if -1 in table else (min(table), max(table))
        return self.anywhere if least is None or most is None else (2 * least + 2, 2 * most + 2)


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
