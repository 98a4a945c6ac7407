"""Conclusions about LEDs that are never lit, from the reasons that the chip's model gives.

Dark LEDs are normal: pictures have black in them, boards leave channels unused, and units start
up and shut down. So only an LED that is dark in every sample can lead to a conclusion,
and only if the firmware asks for light from it, or the whole device stays dark for long.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...analysis.summary import PartSummary
from ...engine.chip import Chip
from ...model import rules
from ...model.state import Darkness, DeviceState, State, any_lit
from ...model.timing import Floats
from ...readers.names import listing
from ...units import format_duration, plural
from ..conclusion import Conclusion, Evidence, conclude

PATIENCE = 20e-3
"""No start-up that is going to light the LEDs stands still for longer."""
_LEAD_IN = 0.1
_NAMED = 6

_Moments = Sequence[tuple[float, DeviceState]]


def dark_leds(
    chip: Chip,
    summary: PartSummary,
    states: Sequence[State],
    brightest: Floats,
    at_reset: DeviceState,
) -> list[Conclusion]:
    """The conclusions about one part.

    `states` are spread over the capture, and the last is at its end. `brightest` has a row of LEDs
    for each device, and also knows of the samples between the states.
    """
    found = list(_reasons(chip, summary, states, brightest, at_reset))
    if summary.silent and any(conclusion.points_at == "firmware" for conclusion in found):
        text = f"No frame goes to the chip in {format_duration(summary.end - summary.start)}."
        return [conclude("no-traffic", [Evidence(summary.start, text)])]
    return found


def _reasons(
    chip: Chip,
    summary: PartSummary,
    states: Sequence[State],
    brightest: Floats,
    at_reset: DeviceState,
) -> Iterator[Conclusion]:
    moments = _moments(states, 1)
    running = [time for time, device in moments if not in_reset(device)]
    if not running and brightest.any():  # it ran only between two of the states
        return
    if not running:
        text = f"It is in reset all through the capture, for {_length(moments)}."
        yield conclude("held-in-reset", [Evidence(moments[0][0], text)])
        return
    refused = (found for found in summary.findings if found.rule == rules.ACCESS_IN_RESET.id)
    if in_reset(moments[-1][1]) and any(found.end > running[-1] for found in refused):
        since = next(time for time, _ in moments if time > running[-1])
        text = "It is in reset from here to the end, while the firmware goes on sending."
        yield conclude("held-in-reset", [Evidence(since, text)])
    vsync_blamed = False
    for device, lit in zip(states[-1].devices, brightest, strict=True):
        if awake := [m for m in _moments(states, device.device) if not in_reset(m[1])]:
            for conclusion in _never_lit(chip, awake, lit, at_reset):
                if conclusion.kind == Darkness.DUTY_ZERO and brightest.any():
                    continue  # its share of the picture may be black
                if conclusion.kind != Darkness.NO_VSYNC:
                    yield conclusion
                elif not vsync_blamed:  # all devices share the one pin
                    vsync_blamed = True
                    yield replace(conclusion, device=None)
            yield from _only_faint(awake, lit)


def in_reset(device: DeviceState) -> bool:
    return device.leds[0].dark is Darkness.HELD_IN_RESET


def left_dark(states: Sequence[State], brightest: Floats) -> Iterator[tuple[int, str]]:
    """Each device's LEDs that stay off while others are lit. They are unused, or forgotten."""
    for last in states[-1].devices:
        devices = [state.device(last.device) for state in states]
        lit = [device for device in devices if any_lit(device)]
        names = [
            leds[0].name
            for place, leds in enumerate(zip(*(device.leds for device in lit), strict=True))
            if all(led.dark is Darkness.DISABLED for led in leds)
            and not brightest[last.device - 1, place]
        ]
        if not brightest[last.device - 1].any() and brightest.any():
            names = [led.name for led in last.leds if led.dark is Darkness.DUTY_ZERO]
        if names:
            yield last.device, listed(names, len(last.leds))


def _moments(states: Sequence[State], number: int) -> _Moments:
    """The states of one device, without those before a start-up's reset, which show nothing."""
    start, end = states[0].time, states[-1].time
    moments = ((state.time, state.device(number)) for state in states)
    return [
        (time, device)
        for time, device in moments
        if time - start >= _LEAD_IN * (end - start)
        or any(led.duty is not None for led in device.leds)
    ]


def _never_lit(
    chip: Chip, moments: _Moments, lit: Floats, at_reset: DeviceState
) -> Iterator[Conclusion]:
    end, last = moments[-1]
    everywhere = range(len(last.leds))
    dark = [p for p in everywhere if not lit[p] and all(d.leds[p].dark for _, d in moments)]
    all_dark = len(dark) == len(everywhere)
    wanted = _asked_for(moments, dark, at_reset) if all_dark or chip.duty_for_each_led else []
    by_cause = defaultdict(list)
    for place in wanted or (dark if all_dark else ()):
        by_cause[last.leds[place].dark].append(place)
    if len(by_cause) > 1 and not wanted:
        # Some channels of a dark device are merely unused.
        by_cause.pop(Darkness.DISABLED, None)
    by_cause.pop(Darkness.STARTING, None)
    by_cause.pop(Darkness.TOO_FEW_CLOCKS, None)  # the finding about the clocks says more
    for cause, places in by_cause.items():
        since = _steady_since(moments, places[0])
        if wanted or cause is Darkness.NO_HSYNC or end - since >= PATIENCE:
            which = listed([last.leds[place].name for place in places], len(everywhere))
            text = f"Never seen lit{', though a duty is set' if wanted else ''}: {which}."
            yield conclude(str(cause), [Evidence(since, text)], last.device)


def _asked_for(moments: _Moments, dark: Sequence[int], at_reset: DeviceState) -> list[int]:
    """The dark LEDs that get a duty of their own. Filling all alike asks nothing of one."""
    duties = list(zip(*([led.duty_setting for led in d.leds] for _, d in moments), strict=True))
    of_lit = {history for place, history in enumerate(duties) if place not in dark}
    return [
        place
        for place in dark
        if duties[place] not in of_lit
        and duties[place][-1] not in (None, 0, at_reset.leds[place].duty_setting)
    ]


def _only_faint(moments: _Moments, brightest: Floats) -> Iterator[Conclusion]:
    on = [(time, device) for time, device in moments if any_lit(device)]
    faint = all(led.faint or led.dark for _, device in moments for led in device.leds)
    trickle = max((led.current_share or 0 for _, d in on for led in d.leds if led.faint), default=0)
    if faint and on and on[-1][0] - on[0][0] >= PATIENCE and brightest.max() <= trickle:
        last = on[-1][1]
        which = listed([led.name for led in last.leds if led.duty], len(last.leds))
        evidence = Evidence(on[0][0], f"Switched on, but never given a current: {which}.")
        yield conclude("current-zero", [evidence], last.device)


def _steady_since(moments: _Moments, place: int) -> float:
    since, cause = moments[-1][0], moments[-1][1].leds[place].dark
    for time, device in reversed(moments):
        if device.leds[place].dark is not cause:
            break
        since = time
    return since


def _length(moments: _Moments) -> str:
    return format_duration(moments[-1][0] - moments[0][0])


def listed(names: Sequence[str], total: int) -> str:
    """Some of a device's `total` LEDs, in words."""
    return f"all {plural(total, 'LED')}" if len(names) == total else listing(names, _NAMED)
