"""Reads Logic 2's own file (.sal): a zip of meta.json and a member for each channel."""

import re
from collections.abc import Iterator, Sequence

from ... import input_limits as limits
from ...errors import CaptureError
from ...signals.edges import Chunk, Wave
from .. import refusals
from ..archive import Archive
from ..names import unique
from ..reader import Overrides, Reader, no_samples
from ..source import Source, check_channel_count, damaged
from ..waves import ended, gather, settle, side_by_side, split
from .member import Member
from .meta import Meta

_DIGITAL_MEMBER = re.compile(r"digital-([0-9]{1,9})\.bin")


class SaleaeSession(Reader):
    """A .sal capture. A tick is a sample, and tick 0 is where Logic shows 0."""

    format = "sal"

    def __init__(self, source: Source, overrides: Overrides, archive: Archive) -> None:
        super().__init__(source, overrides)
        if archive.cut:
            raise damaged("it is cut short")
        if "meta.json" not in archive.members:
            raise refusals.saleae_session("it has no meta.json")
        meta = Meta(archive.metadata("meta.json"))
        members = _open_members(archive, meta)
        given = dict(meta.names())
        self.channels = unique(given.get(number) or f"Channel {number}" for number in members)
        self._members = dict(zip(self.channels, members.values(), strict=True))
        self.hints = list(meta.analyzers(dict(zip(members, self.channels, strict=True))))

        (rate, _), *others = {(member.rate, member.epoch) for member in members.values()}
        if others:
            raise refusals.saleae_session("its channels differ in their sample rate or their start")
        self.timebase = self._sample_timebase(rate)
        spans = [member.samples for member in members.values()]
        if shown := meta.interval():
            spans.append(range(round(shown[0] * rate), round(shown[1] * rate)))
        self._origin = round(meta.origin() * rate)
        if abs(self._origin) >= limits.MAX_TICK:
            raise refusals.saleae_session("its trigger is far outside the capture")
        self.start = max(span.start for span in spans) - self._origin
        self._last = min(span.stop for span in spans) - self._origin - 1
        if self._last < self.start:
            raise no_samples()

        if any(name.startswith("analog-") for name in archive.members):
            source.note("The analog channels of a .sal are not read; its digital channels are.")
        if meta.filters_glitches():
            source.note(
                "Logic's glitch filter was on. It is not known whether a .sal keeps the pulses "
                "that the filter hides, so short pulses may differ from what Logic shows."
            )

    def _pieces(self, names: Sequence[str]) -> Iterator[Chunk]:
        streams = [settle(self.start, [name], gather(self._assignments(name))) for name in names]
        return ended(side_by_side(streams) if streams else [Chunk(self._last, {})])

    def _assignments(self, name: str) -> Iterator[Chunk]:
        """Yield a channel's levels. Runs before the start are moved up to it, and the last wins."""
        until = self.start - 1
        for end, (samples, levels) in self._members[name].assignments():
            if (reached := min(end - self._origin - 1, self._last)) > until:
                until, wave = reached, Wave((samples - self._origin).clip(self.start), levels)
                self._source.progress = (until - self.start) / (self._last - self.start + 1)
                yield Chunk(until, {name: split(wave, until)[0]})


def _open_members(archive: Archive, meta: Meta) -> dict[int, Member]:
    if missing := set(meta.digital_members()) - archive.members.keys():
        raise damaged(f"its member {min(missing)[:40]!r} is missing")
    names = {int(m[1]): name for name in archive.members if (m := _DIGITAL_MEMBER.fullmatch(name))}
    if not names:
        raise CaptureError(
            "The .sal has no digital channels, and its analog ones are not read. In Logic 2, "
            "choose File > Export Raw Data, and export them as CSV."
        )
    check_channel_count(len(names))
    return {number: Member(archive, names[number]) for number in sorted(names)}
