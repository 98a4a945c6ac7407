"""One LC75760 of a chain: its registers, its locks, and what its resets do to them."""

import math

import numpy as np

from ...engine.device import EVERYWHERE, Device
from .registers import (
    CONTROL1,
    HALVES,
    LOCKS,
    OUTPUT_MASKS,
    OUTPUTS,
    REGISTERS,
    SETTINGS,
    STATUS,
    STATUS1,
    Action,
    Lock,
    mask,
    register_at,
)

TEMPERATURE_FLAGS = mask("TSD150", "TSD125")
DETECTION_FLAGS = mask("VERR", "AERR", "OERR", "SERR")
ALL_FLAGS = DETECTION_FLAGS | TEMPERATURE_FLAGS
_TSD150, _VERR = mask("TSD150"), mask("VERR")
_CLOCK_AND_ERD = mask("OC", "EXF", "ERD")
_LOCK_COMMANDS = {code: lock for lock in LOCKS for code in (lock.close, lock.open)}


class Lc75760Device(Device):
    """One device's shadow and locks. None stands for what the capture has not shown."""

    def __init__(self, number: int) -> None:
        super().__init__(number, REGISTERS)
        self.locks: dict[str, bool] = {}
        """By name. Unknown ones are absent."""
        self.por: bool | None = None
        self.stale: bool | None = None
        """Whether the fault flags still hold the ones that a hardware reset gives them."""
        self.temperature_fresh = False
        """A software reset has renewed the temperature flags, even if the others are stale."""
        self.running_at = -math.inf
        """The latest time at which POR is known to have been 0."""
        self.flags = 0
        """The flags of STATUS1 that are known to be set."""
        self.flags_read_at = -math.inf
        self.words_lost = False
        """Since the flags were last known, SOUT has lost words as it does in a reset."""
        self.cool_at = -math.inf
        """The latest time at which TSD150, which a brown-out sets too, is known to have been 0."""
        self.uncleared: set[Action] = set()
        """The commands that are still due after a reset. Each reset makes a new set."""
        self.followed_from_reset = False
        """The capture shows every word since a hardware reset."""
        self.lit_at = -math.inf
        """When an output was last turned on for the first time since a reset."""
        self.lit_since_reset = [0, 0]
        """The bits of MLDL and MLDH that have been seen set."""
        self._ever_lit: set[int] = set()
        self.written_at = np.full(SETTINGS.stop, -math.inf)
        """By address, since the latest reset."""
        self._locked_at: dict[str, float] = {}
        self._refused: dict[int, int] = {}

    @property
    def supply_low(self) -> bool:
        return bool(self.flags & _VERR) and self.stale is False

    def is_on(self, output: int) -> bool | None:
        half, bit = divmod(output - 1, len(HALVES[0]))
        word = self.shadow.written_word(OUTPUT_MASKS + half)
        return None if word is None else bool(word >> bit & 1)

    def outputs_used(self) -> set[int]:
        """Those that the capture has shown to be on at some time."""
        return self._ever_lit | set(filter(self.is_on, OUTPUTS))

    def forget(self, time: float, addresses: slice = EVERYWHERE) -> None:
        """Make everything unknown, since an unknown word may have been any command."""
        self.forget_settings()
        self.forget_flags()
        self.shadow.forget()
        self.cool_at, self.followed_from_reset = -math.inf, False

    def forget_flags(self) -> None:
        self.por = self.stale = None
        self.flags, self.uncleared = 0, set()

    def forget_settings(self) -> None:
        """Make the settings and the locks unknown, since the device may have been reset."""
        self.shadow.forget(slice(SETTINGS.start, SETTINGS.stop))
        self.locks.clear()
        self._refused.clear()

    def reset(self, time: float) -> None:
        """Take a hardware reset."""
        self.shadow.reset()
        self._restart()
        self.set_all_flags()
        self.por = self.followed_from_reset = True

    def set_all_flags(self) -> None:
        """Set every fault flag, as RES and a brown-out do."""
        self.flags, self.stale, self.temperature_fresh = ALL_FLAGS, True, False
        self.uncleared = {Action.RESET_POR, Action.RESET_STATUS}

    def lose_settings(self, since: float) -> None:
        """Take a reset at some time after `since`, which later writes may not have survived."""
        doubtful = [
            address
            for address in np.flatnonzero(self.written_at > since).tolist()
            if self.shadow.written_word(address) != register_at(address).reset
        ]
        closed = [name for name, time in self._locked_at.items() if time > since]
        self.shadow.reset()
        self.shadow.forget(slice(CONTROL1, CONTROL1 + 1), _CLOCK_AND_ERD)
        self._restart()
        for address in doubtful:
            self.shadow.forget(slice(address, address + 1))
        for name in closed:
            del self.locks[name]

    def seen_running(self, time: float) -> None:
        """Note that ERR was high at `time`, so POR and the fault flags were clear."""
        if self.por is not True:
            self.por, self.running_at = False, max(self.running_at, time)
        if not self.flags & _TSD150:
            self.cool_at = max(self.cool_at, time)
        if self.stale is None:
            self.stale = False

    def seen_flags(self, flags: int, time: float) -> None:
        self.flags, self.flags_read_at, self.words_lost = flags, time, False
        if not flags & _TSD150:
            self.cool_at = time

    def note_lighting(self, address: int, changed: int, time: float) -> bool:
        """Follow a write of an output mask, which `changed` these known bits.

        Returns whether it turns on an output that has not been seen on since a reset.
        """
        half, value = address - OUTPUT_MASKS, self.shadow.written_word(address) or 0
        fresh = value & ~self.lit_since_reset[half]
        if fresh & changed:
            self.lit_at = time
        lit = self.lit_since_reset[half] = self.lit_since_reset[half] | value | changed
        self._ever_lit.update(n for bit, n in enumerate(HALVES[half]) if lit >> bit & 1)
        return bool(fresh)

    def refuse(self, address: int, value: int) -> bool:
        """Drop a write to a locked register. Returns whether a change is surely lost."""
        value &= register_at(address).used
        held = self.shadow.written_word(address)
        # Of two different values, the register can hold only one.
        return value != (self._refused.setdefault(address, value) if held is None else held)

    def execute(self, code: int, time: float) -> None:
        """Execute a command."""
        self.uncleared -= {code}
        if lock := _LOCK_COMMANDS.get(code):
            self.locks[lock.name] = code == lock.close
            if code == lock.close:
                self._locked_at[lock.name] = time
            else:
                self._refused.clear()
        elif code == Action.SOFTWARE_RESET:
            self.shadow.reset({CONTROL1: _CLOCK_AND_ERD} | dict.fromkeys(STATUS[2:], 0xFF))
            self._restart()
            self.por = self.temperature_fresh = True
            self.uncleared = self.uncleared | {Action.RESET_POR}
            self.flags, self.cool_at = self.flags & ~TEMPERATURE_FLAGS, time
        elif code == Action.RESET_STATUS:
            self.shadow.forget(slice(STATUS.start, STATUS.stop))
            self.stale, self.flags, self.cool_at, self.words_lost = False, 0, time, False
        else:
            self.shadow.forget(slice(STATUS1, STATUS1 + 1))
            if code == Action.RESET_POR:
                self.por, self.running_at = False, time

    def learn_lock(self, lock: Lock, closed: bool) -> None:
        if closed and not self.locks.get(lock.name):
            # Writes that were taken to be applied may have been dropped.
            self.shadow.forget(slice(lock.addresses.start, lock.addresses.stop))
        self.locks[lock.name] = closed

    def status2(self) -> int | None:
        if len(self.locks) < len(LOCKS):
            return None
        return mask(*(name for name, closed in self.locks.items() if closed))

    def _restart(self) -> None:
        self.locks = {lock.name: False for lock in LOCKS}
        self.lit_at, self.lit_since_reset = -math.inf, [0, 0]
        self.written_at[:] = -math.inf
        self._locked_at.clear()
        self._refused.clear()
