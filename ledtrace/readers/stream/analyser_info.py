"""Parses what `sigrok-cli --scan` and `--show` print about an analyser."""

import re
from dataclasses import dataclass

from ...errors import SettingError
from ...units import format_quantity
from ..reader import parse_rate

_CHANNELS = re.compile(r"^ +Logic: channels (.+)", re.MULTILINE), re.compile(r" channels?: (.+)")
_NOT_LOGIC = re.compile(r"(?:A|PWM)\d+")
_LISTED_RATE = re.compile(r"^ +([\d.]+ [kMG]?Hz)", re.MULTILINE)
_RANGE_OF_RATES = re.compile(r"samplerate \((.+?) - (.+?) in steps of (.+?)\)")


@dataclass(frozen=True)
class AnalyserInfo:
    description: str

    @property
    def logic_channels(self) -> list[str]:
        """The names of the logic inputs. Analog readings would be mixed with the samples."""
        lists = (found[1] for pattern in _CHANNELS if (found := pattern.search(self.description)))
        names = next(lists, "").split()
        return [name for name in names if not _NOT_LOGIC.fullmatch(name)] or names

    @property
    def buffers(self) -> bool:
        """Whether it records into its own memory until it is told to stream.

        A device that can only stream lists `continuous` too, but has no current value of it.
        """
        return "continuous: on, off (current)" in self.description

    @property
    def has_sample_limit(self) -> bool:
        return bool(re.search("limit_samples|number of samples", self.description))

    def check_rate(self, rate: float) -> None:
        """Refuse a rate that the device does not offer. Some would round it without a word."""
        if listed := _LISTED_RATE.findall(self.description):
            fits, offer = rate in map(parse_rate, listed), ", ".join(listed)
        elif found := _RANGE_OF_RATES.search(self.description):
            low, high, step = (parse_rate(text) or 1 for text in found.groups())
            fits = low <= rate <= high and not (rate - low) % step
            offer = f"{found[1]} to {found[2]}, in steps of {found[3]}"
        else:
            return
        if not fits:
            raise SettingError(
                f"The analyser does not offer a sample rate of {format_quantity(rate, 'Hz', 12)}, "
                f"and a rounded one would make every time wrong. It offers {offer}."
            )
