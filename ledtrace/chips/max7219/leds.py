"""What a MAX7219's registers make of its 64 LEDs. An unknown duty is NaN here."""

from collections.abc import Iterator

import numpy as np

from ...engine.device import Device
from ...model.shadow import Shadow
from ...model.state import Darkness, DeviceState, LedState, Snapshot
from ...model.timing import Floats
from ...units import plural
from .registers import CODE_B, DIGIT_ADDRESSES, DIGITS, REGISTERS, SEGMENTS, character

_NAMES = [f"DIG{digit}/SEG{segment}" for digit in DIGITS for segment in SEGMENTS]
_DIGIT_OF, _BIT_OF = np.repeat(DIGITS, 8), np.tile(range(7, -1, -1), 8)
_MAPPED = np.array([register.address for register in REGISTERS])
_TEST_DUTY = 31 / 32


def snapshot(device: Device) -> Snapshot:
    shadow = device.shadow
    words, settings = shadow.written_words(_MAPPED), _duty_settings(shadow)
    test = shadow.effective("TEST")
    if test == 0:
        driven = _driven(shadow)
        duties = np.where((settings == 0) | (driven == 0), 0.0, settings * driven)
    else:
        duties = np.full(len(_NAMES), _TEST_DUTY if test else np.nan)
    return Snapshot(words, words, duties, None, settings)


def device_state(device: Device, milliamps: float | None) -> DeviceState:
    shadow, numbers, leds = device.shadow, snapshot(device), []
    rows = zip(_NAMES, numbers.duties, numbers.settings[0], _driven(shadow), strict=True)
    for name, duty, setting, driven in rows:
        dark = None if duty != 0 else Darkness.DUTY_ZERO if driven else Darkness.DISABLED
        leds.append(LedState(name, _known(duty), milliamps, _known(setting), dark=dark))
    return DeviceState(device.number, shadow.state(), tuple(leds), tuple(_notes(shadow)))


def _duty_settings(shadow: Shadow) -> Floats:
    """The duties that the digits ask for. If DECODE is unknown, both readings must agree."""
    values = shadow.effective_words(DIGIT_ADDRESSES)[_DIGIT_OF]
    decode, intensity = shadow.effective("DECODE"), shadow.effective("INTENSITY")
    plain = values >> _BIT_OF & 1
    decoded = (values & 0x80 | CODE_B[values & 0x0F]) >> _BIT_OF & 1
    lit = np.where((decode or 0) >> _DIGIT_OF & 1, decoded, plain)
    known = (values >= 0) & ((decode is not None) | (plain == decoded))
    duty = np.nan if intensity is None else (2 * intensity + 1) / 32
    return np.where(known, np.where(lit, duty, 0.0), np.nan)


def _driven(shadow: Shadow) -> Floats:
    """For each LED, 1 if the device runs and scans its digit, and 0 if not."""
    running, limit = shadow.effective("SHUTDOWN"), shadow.effective("SCANLIMIT")
    driven = np.full(len(_NAMES), np.nan if running is None else float(running))
    if running != 0:
        driven[(limit or 0) < _DIGIT_OF] = np.nan if limit is None else 0
    return driven


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _notes(shadow: Shadow) -> Iterator[str]:
    test, limit = shadow.effective("TEST"), shadow.effective("SCANLIMIT")
    if test:
        yield "Display test: every segment is lit, whatever the other registers say."
        return
    unknown = [f for r in REGISTERS for f in r.fields if shadow.effective(f.name) is None]
    if assumed := [f.describe(f.assumed) for f in unknown if f.assumed is not None]:
        yield f"Not written in the capture, and assumed: {', '.join(assumed)}."
    scanned, decode = (
        DIGITS[: None if limit is None else limit + 1],
        shadow.effective("DECODE") or 0,
    )
    if decoded := [digit for digit in reversed(scanned) if decode >> digit & 1]:
        values = shadow.effective_words(DIGIT_ADDRESSES)[decoded].tolist()
        text = "".join("?" if value < 0 else character(value) for value in values)
        yield f'In Code B, digits {" ".join(map(str, decoded))} read "{text}".'
    if shadow.effective("SHUTDOWN") == 0:
        yield "Shut down: the display is blank."
    elif limit is not None:
        yield f"It scans {plural(limit + 1, 'digit')}; a duty is a share of its digit's turn."
