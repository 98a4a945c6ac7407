"""One LC75760 of a chain: its registers, its locks, and what its resets do to them."""

import math

from ...model.shadow import Shadow
from .registers import (
    CONTROL1,
    LOCK_OF,
    LOCKS,
    OUTPUT_MASKS,
    REGISTERS,
    STATUS,
    STATUS1,
    Action,
    Lock,
    mask,
    register_at,
)

TEMPERATURE_FLAGS = mask("TSD150", "TSD125")
DETECTION_FLAGS = mask("VERR", "AERR", "OERR", "SERR")
_CLOCK_AND_ERD = mask("OC", "EXF", "ERD")
_LOCK_COMMANDS = {code: lock for lock in LOCKS for code in (lock.close, lock.open)}


class Device:
    """None stands for what the capture has not shown."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.shadow = Shadow(REGISTERS)
        self.locks: dict[str, bool] = {}
        """By name. Unknown ones are absent."""
        self.por: bool | None = None
        self.stale: bool | None = None
        """Whether the fault flags still hold the ones that a hardware reset gives them."""
        self.temperature_fresh = False
        """A software reset has renewed the temperature flags, even if the others are stale."""
        self.running_at = -math.inf
        """The latest time at which POR is known to have been 0."""
        self.lit_at = -math.inf
        """When an output was last turned on for the first time."""
        self._ever_lit = [0, 0]
        self._written_at: dict[int, float] = {}
        self._locked_at: dict[str, float] = {}
        self._refused: dict[int, int] = {}

    def forget(self) -> None:
        """The device has executed an unknown word, which may have been anything."""
        self.shadow.forget()
        self.locks.clear()
        self._refused.clear()
        self.por = self.stale = None

    def hardware_reset(self) -> None:
        self.shadow.reset()
        self._restart()
        self.stale, self.temperature_fresh = True, False

    def assume_reset_values(self) -> None:
        """On the user's word, which does not say whether the flags have been cleared since."""
        self.hardware_reset()
        self.por = self.stale = None

    def unseen_reset(self) -> None:
        """A reset at some time since `running_at`. Later writes may or may not have survived it."""
        doubtful = [
            address
            for address, time in self._written_at.items()
            if time > self.running_at
            and self.shadow.written_word(address) != register_at(address).reset
        ]
        closed = [name for name, time in self._locked_at.items() if time > self.running_at]
        self.shadow.reset()
        self.shadow.forget(slice(CONTROL1, CONTROL1 + 1), _CLOCK_AND_ERD)
        self._restart()
        for address in doubtful:
            self.shadow.forget(slice(address, address + 1))
        for name in closed:
            del self.locks[name]
        self.stale, self.temperature_fresh = None, False

    def seen_running(self, time: float) -> None:
        """ERR was high at `time`, so POR and the fault flags were clear."""
        if self.por is not True:
            self.por, self.running_at = False, max(self.running_at, time)
        if self.stale is None:
            self.stale = False

    def write(self, address: int, value: int, time: float) -> None:
        if OUTPUT_MASKS <= address <= OUTPUT_MASKS + 1:
            self._note_lighting(address, value, time)
        self.shadow.write_word(address, value)
        self._written_at[address] = time

    def locked(self, address: int) -> bool:
        return self.locks.get(LOCK_OF[address].name, False)

    def refuse(self, address: int, value: int) -> bool:
        """Drop a write to a locked register. Returns whether a change is surely lost."""
        value &= register_at(address).used
        held = self.shadow.written_word(address)
        # Of two different values, the register can hold only one.
        return value != (self._refused.setdefault(address, value) if held is None else held)

    def execute(self, code: int, time: float) -> None:
        if lock := _LOCK_COMMANDS.get(code):
            self.locks[lock.name] = code == lock.close
            if code == lock.close:
                self._locked_at[lock.name] = time
            else:
                self._refused.clear()
        elif code == Action.SOFTWARE_RESET:
            self.shadow.reset({CONTROL1: _CLOCK_AND_ERD} | dict.fromkeys(STATUS[2:], 0xFF))
            self._restart()
            self.temperature_fresh = True
        elif code == Action.RESET_STATUS:
            self.shadow.forget(slice(STATUS.start, STATUS.stop))
            self.stale = False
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
        self.por, self.lit_at, self._ever_lit = True, -math.inf, [0, 0]
        for record in self._written_at, self._locked_at, self._refused:
            record.clear()

    def _note_lighting(self, address: int, value: int, time: float) -> None:
        half, before = address - OUTPUT_MASKS, self.shadow.written_word(address)
        value &= mask("MLD[6:1]")
        if before is not None and value & ~before & ~self._ever_lit[half]:
            self.lit_at = time
        self._ever_lit[half] |= value | (before or 0)
