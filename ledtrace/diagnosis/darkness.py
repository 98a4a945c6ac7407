"""Why LEDs are dark, from the shadow.

Dark LEDs are normal: pictures have black in them, boards leave channels unused, and units start
up and shut down. So only an LED that is dark at every moment looked at can lead to a conclusion,
and only if the firmware asks for light from it, or the whole device stays dark for long.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from ..state import Darkness, DeviceState, LedState, State
from ..units import format_duration, plural
from .conclusion import Conclusion, Evidence, conclude

_PATIENCE = 20e-3
"""No start-up that is going to light the LEDs stands still for longer."""
_NAMED = 6
_SURE_AT_ONCE = Darkness.HELD_IN_RESET, Darkness.NO_HSYNC


def from_darkness(states: Sequence[State], at_reset: DeviceState) -> Iterator[Conclusion]:
    """`states` are spread over the capture, and the last is at its end."""
    for place in range(len(states[-1].devices)):
        yield from _of_device([(state.time, state.devices[place]) for state in states], at_reset)


def _of_device(
    moments: Sequence[tuple[float, DeviceState]], at_reset: DeviceState
) -> Iterator[Conclusion]:
    running = [m for m in moments if m[1].leds[0].dark is not Darkness.HELD_IN_RESET]
    if not running:
        text = f"It is in reset all through the capture, for {_length(moments)}."
        yield conclude(
            Darkness.HELD_IN_RESET.value, [Evidence(moments[0][0], text)], moments[0][1].device
        )
        return
    last = running[-1][1]
    histories = list(zip(*(device.leds for _, device in running), strict=True))
    dark = [place for place, history in enumerate(histories) if all(led.dark for led in history)]
    wanted = [place for place in dark if _wanted(last.leds[place], at_reset.leds[place])]
    concerned = wanted or (dark if len(dark) == len(histories) else [])
    causes = Counter(last.leds[place].dark for place in concerned)
    if len(causes) > 1 and not wanted:
        # Some channels of a dark device are merely unused.
        del causes[Darkness.DISABLED]
    for cause in causes:
        places = [place for place in concerned if last.leds[place].dark is cause]
        since = _steady_since(running, places[0])
        lasting = running[-1][0] - since >= _PATIENCE
        if (
            cause
            and cause is not Darkness.STARTING
            and (lasting or wanted or cause in _SURE_AT_ONCE)
        ):
            text = _describe([last.leds[place].name for place in places], len(histories), wanted)
            yield conclude(cause.value, [Evidence(since, text)], last.device)


def _wanted(led: LedState, at_reset: LedState) -> bool:
    return bool(led.duty_setting) and led.duty_setting != at_reset.duty_setting


def _steady_since(moments: Sequence[tuple[float, DeviceState]], place: int) -> float:
    since, cause = moments[-1][0], moments[-1][1].leds[place].dark
    for time, device in reversed(moments):
        if device.leds[place].dark is not cause:
            break
        since = time
    return since


def _length(moments: Sequence[tuple[float, DeviceState]]) -> str:
    return format_duration(moments[-1][0] - moments[0][0])


def _describe(names: Sequence[str], total: int, wanted: object) -> str:
    listed = ", ".join(names[:_NAMED]) + (
        f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    )
    which = f"all {plural(total, 'LED')}" if len(names) == total else listed
    return f"Never seen lit{', though a duty is set' if wanted else ''}: {which}."
