"""What a MAX7219's registers make of its 64 LEDs. An unknown duty is NaN here."""

from collections.abc import Iterator

import numpy as np

from ...engine.device import Device
from ...engine.light import Hold, Inputs, Light, Numbers, both, either, known, light_now
from ...model.shadow import Shadow
from ...model.state import Darkness, DeviceState, LedState, Snapshot
from ...units import plural
from .registers import CODE_B, DIGIT_ADDRESSES, DIGITS, REGISTERS, SEGMENTS, character

_NAMES = [f"DIG{digit}/SEG{segment}" for digit in DIGITS for segment in SEGMENTS]
_DIGITS = [f"DIGIT{digit}" for digit in DIGITS]
_DIGIT_OF = np.repeat(np.array(DIGITS, np.float32), len(SEGMENTS))[:, None]
_FONTS = [
    np.vstack((codes[:, None] >> np.arange(7, -1, -1) & 1, [np.nan] * 8), dtype=np.float32)
    for plain in [np.arange(256)]
    for codes in (plain, plain & 0x80 | CODE_B[plain & 0x0F])
]
"""Plain and in Code B: the segments of each value of a digit, and last those of an unknown one."""
_MAPPED = np.array([register.address for register in REGISTERS])
_TEST_DUTY = 31 / 32
_TEST = Hold("TEST is 1, which lights every segment", "Write 0 to TEST.", is_mode=True)
_SHUT = Hold("SHUTDOWN is 0, which blanks the display", "Write 1 to SHUTDOWN.", is_mode=True)
_UNSCANNED = Hold("SCANLIMIT leaves those digits out", "Raise SCANLIMIT.")


def light(inputs: Inputs) -> Light:
    test, running, limit, intensity = inputs.numbers("TEST", "SHUTDOWN", "SCANLIMIT", "INTENSITY")
    settings = both(_segments(inputs), (2 * intensity + 1) / 32)
    scanned = np.where(_DIGIT_OF == 0, np.float32(1), np.heaviside(limit - _DIGIT_OF, 1))
    duties = np.where(test == 0, both(settings, both(running, scanned)), test * _TEST_DUTY)
    return Light(
        duties,
        settings,
        holds=((_TEST, test == 1), (_SHUT, running == 0), (_UNSCANNED, scanned == 0)),
    )


def snapshot(device: Device) -> Snapshot:
    words, now = device.shadow.written_words(_MAPPED), light_now(light, device.shadow)
    return Snapshot(words, words, now.duties.ravel().astype(float))


def device_state(device: Device, milliamps: float | None) -> DeviceState:
    shadow, leds = device.shadow, []
    now = light_now(light, shadow)
    rows = zip(_NAMES, known(now.duties), known(now.duty_settings), now.held.ravel(), strict=True)
    for name, duty, setting, off in rows:
        dark = None if duty != 0 else Darkness.DISABLED if off else Darkness.DUTY_ZERO
        leds.append(LedState(name, duty, milliamps, setting, dark=dark))
    return DeviceState(device.number, shadow.state(), tuple(leds), tuple(_notes(shadow)))


def _segments(inputs: Inputs) -> Numbers:
    """1 for each segment that its digit asks for. With DECODE unknown, both fonts must agree."""
    values = inputs.codes(*_DIGITS)
    plain, decoded = (table[values].swapaxes(1, 2).reshape(len(_NAMES), -1) for table in _FONTS)
    return either(inputs.bits("DECODE").repeat(len(SEGMENTS), axis=0), plain, decoded)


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
