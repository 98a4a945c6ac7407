"""How segments of PWM read in a listing, and the values that scripts get for them."""

from ...buses.pwm import PwmSegment
from ...model.events import Stretch
from ...units import format_quantity
from .straps import Dimmer


def dimming_stretch(segment: PwmSegment, dimmer: Dimmer) -> Stretch:
    first, last, least, most = segment.varying_duty or (segment.duty,) * 4
    point = dimmer.switching_point
    # The mean of a segment says nothing about the LEDs if it has cycles on both sides of the point.
    straddles = least is not None and most is not None and least < point < most
    drive = dimmer.drive(None if straddles else segment.duty)
    values: dict[str, float | str | None] = {
        "shape": _shape(segment),
        "cycles": segment.cycles,
        "frequency_hz": segment.frequency,
        "duty": segment.duty,
        "duty_first": first,
        "duty_last": last,
        "duty_min": least,
        "duty_max": most,
        "led_duty": drive.duty,
        "current_ma": drive.current_ma,
    }
    return Stretch(segment.time, segment.end, "dimming", _texts(segment, dimmer), values)


def percent(duty: float) -> str:
    """A duty as a percentage, with enough digits that only a level reads as 100 %."""
    text = f"{duty * 100:.4g}"
    return f"{duty * 100:.7g} %" if text == "100" else f"{text} %"


def _shape(segment: PwmSegment) -> str:
    if not segment.cycles:
        return "partial" if segment.duty is None else "level"
    return "varying" if segment.varying_duty else "steady"


def _texts(segment: PwmSegment, dimmer: Dimmer) -> tuple[str, ...]:
    if segment.duty is None:
        return "PWM shows no whole period", "No period", "?"
    if not segment.cycles:
        held = f"PWM held {'high' if segment.duty else 'low'}: {percent(segment.duty)}"
        return held + _leds([segment.duty], dimmer), held, percent(segment.duty)
    duties, joint = [segment.duty], ""
    if segment.varying_duty:
        first, last, least, most = segment.varying_duty
        ramp = abs(last - first) > 0.9 * (most - least)
        duties, joint = ([first, last], " to ") if ramp else ([least, most], " and ")
    amount = joint.join(dict.fromkeys(map(percent, duties)))
    amount = f"between {amount}" if " and " in amount else amount
    if segment.frequency is None:
        long = f"PWM at about {amount}, with pulses too brief for the sample rate"
        return long, f"About {amount}", f"~{amount}"
    frequency = format_quantity(segment.frequency, "Hz") + " on average" * segment.varying_frequency
    return f"PWM {frequency}, {amount}{_leds(duties, dimmer)}", f"{frequency}, {amount}", amount


def _leds(duties: list[float], dimmer: Dimmer) -> str:
    """What the options add to the input duty, if anything."""
    if not any(duties) or not (dimmer.mixed or dimmer.r_iset):
        return ""
    if not dimmer.mixed:
        return f"; LEDs at {dimmer.drive(1).current_ma:.4g} mA"
    return "; LEDs " + " to ".join(dict.fromkeys(_drive(duty, dimmer) for duty in duties))


def _drive(duty: float, dimmer: Dimmer) -> str:
    led_duty, current = dimmer.drive(duty)
    share = f"{percent(max(duty, dimmer.switching_point))} of full current"
    return f"{percent(led_duty or 0)} at {f'{current:.4g} mA' if current else share}"
