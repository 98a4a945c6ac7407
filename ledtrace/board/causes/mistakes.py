"""The mistakes that firmware and wiring are known to make, and how each is undone."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from enum import Enum, auto
from functools import partial
from itertools import chain, permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.kinds import Culprit
from ..catalogue import all_chips
from .wires import Indices, Marks, Wires

_ADDRESS_BITS, _ACKNOWLEDGE = 7, 8
_SAME_BURST = 3
"""A pause of more clock periods than this ends a burst."""
_ADDRESSES_OF_A_SCAN = 8
_MOST_PIECES = 8


class Undoing(NamedTuple):
    wires: Wires
    claim: str
    reading: str
    """Opens the sentence that says what the traffic meant."""
    remedy: str
    only_illegal: bool = False
    """It leaves the legal frames as they are."""


class Reach(Enum):
    """What a mistake does, which decides what proves it."""

    EVERY_FRAME = auto()
    SOME_FRAMES = auto()
    """It can hit one frame in a thousand."""
    FRAMING = auto()
    """It leaves the chip's frames outside its select, so what is inside says nothing of it."""
    ADDRESS = auto()
    CHIP = auto()


class Mistake(NamedTuple):
    id: str
    points_at: Culprit
    undo: Callable[[Wires, Marks], Iterator[Undoing]]
    """Given which frames are illegal, the ways in which it may have been made."""
    reach: Reach = Reach.EVERY_FRAME

    @property
    def sporadic(self) -> bool:
        return self.reach is Reach.SOME_FRAMES


def _reorderings(wires: Wires, illegal: Marks, order: list[int], *texts: str) -> Iterator[Undoing]:
    claim, reading, remedy = texts
    yield Undoing(wires.reordered(order), claim, reading, remedy)
    # Settings are often sent word by word, and only the picture by DMA.
    if wires.chip.strict and illegal.any() and not illegal.all():
        yield Undoing(wires.reordered(order, illegal), claim, reading, remedy, only_illegal=True)


def _bytes_swapped(wires: Wires, illegal: Marks) -> Iterator[Undoing]:
    if wires.chip.bus != "i2c":
        yield from _reorderings(
            wires,
            illegal,
            [*range(8, 16), *range(8)],
            "The controller sends the low byte of each word first.",
            "Read low byte first",
            "Swap the bytes of each word, or let the SPI send words of 16 bits.",
        )


def _bit_order(wires: Wires, illegal: Marks) -> Iterator[Undoing]:
    byte, word = list(range(8))[::-1], list(range(16))[::-1]
    orders = (
        {"byte": [*byte, _ACKNOWLEDGE]} if wires.chip.bus == "i2c" else {"word": word, "byte": byte}
    )
    for unit, order in orders.items():
        claim = f"The controller sends each {unit} LSB first."
        yield from _reorderings(wires, illegal, order, claim, "Read LSB first", "Send MSB first.")


def _spi_mode(wires: Wires, illegal: Marks) -> Iterator[Undoing]:
    if wires.chip.bus != "i2c":
        yield Undoing(
            wires.inverted(wires.chip.lines["clock"]),
            "The controller's data is valid on the falling clock edge, as in SPI mode 1 or 2.",
            "Sampled on that edge",
            "Set SPI mode 0: the clock rests low, and data is valid when it rises.",
        )


def _frame_split(wires: Wires, illegal: Marks) -> Iterator[Undoing]:
    if wires.chip.bus == "i2c" or len(illegal) < 2:
        return
    first, stop = wires.frames
    gaps = np.where(first[1:] == stop[:-1], wires.pauses[stop[:-1] - 1], np.inf)
    name = wires.chip.anchor.upper()
    ways = _ways_to_join(gaps, stop - first, illegal, wires.chip.strict)
    if wires.chip.bus == "latch" and illegal[1:-1].all():
        ways = chain(ways, _in_groups(gaps))
    for joined in ways:
        sizes = Counter((stop - first)[:-1][joined].tolist())
        ((usual, count),) = sizes.most_common(1)
        where = {8: "after each byte", 16: "after each word"}.get(usual if count > 2 else 0)
        where = where or f"inside a frame, after {usual} bits, as when a FIFO runs empty"
        yield Undoing(
            wires.framed(first[np.insert(~joined, 0, True)], stop[np.append(~joined, True)]),
            f"{name} rises {where}.",
            "Joined again",
            f"Drive {name} from a GPIO for the whole frame, in place of the SPI's own select.",
        )


def _ways_to_join(
    gaps: NDArray[np.float64], sizes: Indices, illegal: Marks, strict: bool
) -> Iterator[Marks]:
    """A gap inside a frame is usually much shorter than those between frames."""
    lengths = np.unique(gaps[np.isfinite(gaps)])
    jumps = np.append(lengths[1:] / lengths[:-1], np.inf)[: len(lengths)]
    bounds = [lengths[n] for n in np.argsort(-jumps)[:4] if jumps[n] > 1.5]
    beside, between = illegal[:-1] | illegal[1:], illegal[:-1] & illegal[1:]
    ways = [gaps <= bound for bound in sorted(bounds)]
    if not strict and len(lengths) > 1:
        ways.pop()  # any bytes pass for more data, so the pause must tell
    # The pieces of a frame are of one size, and some may be legal by chance.
    pieces = illegal | np.isin(sizes, sizes[illegal])
    ways += [way & near for way in ways for near in (between, beside, pieces[:-1] & pieces[1:])]
    yield from {way.tobytes(): way for way in ways if (way & beside).any()}.values()


def _in_groups(gaps: NDArray[np.float64]) -> Iterator[Marks]:
    """Every frame of a shift register is as long as its chain, so pauses need not tell."""
    places = np.arange(len(gaps)) - np.argmax(gaps)
    return (places % size != 0 for size in range(2, min(_MOST_PIECES, len(gaps) // 2) + 1))


def _select_early(wires: Wires, illegal: Marks) -> Iterator[Undoing]:
    if wires.chip.bus == "i2c" or not len(illegal):
        return
    first, stop = wires.frames
    ends = np.append(np.flatnonzero(wires.pauses > _SAME_BURST) + 1, len(wires.clocks))
    later = ends[ends.searchsorted(stop)]
    following = np.append(first[1:], len(wires.clocks))
    if wires.chip.bus == "spi":
        later = np.minimum(later, following)
    else:
        later = np.where(later - stop <= 16, later, stop)
        first = np.insert(later[:-1], 0, first[0])
    if (later > stop).any():
        name, lost = wires.chip.anchor.upper(), int(np.median((later - stop)[later > stop]))
        yield Undoing(
            wires.framed(first[later > first], later[later > first]),
            f"{name} rises while the last bits still go out: {lost} more follow it.",
            "With those bits",
            f"Raise {name} once the SPI is no longer busy, not when its buffer or DMA is empty.",
        )


def _pin_inverted(
    wires: Wires, illegal: Marks, jobs: Collection[str] = ("select", "latch", "data")
) -> Iterator[Undoing]:
    for pin in wires.chip.pins:
        if pin.role in wires.signals and pin.job in jobs:
            yield Undoing(
                wires.inverted(pin.role),
                f"{pin.name} has the wrong polarity.",
                "With it inverted",
                f"Correct its polarity. If only the probe is behind an inverter, "
                f"add --invert {pin.role}.",
            )


def _pins_swapped(wires: Wires, illegal: Marks) -> Iterator[Undoing]:
    required = [role for role in wires.signals if role in wires.chip.required_roles]
    others = [role for role in wires.signals if role not in required]
    moves = [dict(zip(required, order, strict=True)) for order in permutations(required)][1:]
    moves += [{line: other, other: line} for line in required for other in others]
    return _swaps(wires, moves)


def _data_lines_swapped(wires: Wires, illegal: Marks) -> Iterator[Undoing]:
    data, roles = wires.chip.lines["data"], [p.role for p in wires.chip.pins if p.job == "reply"]
    return _swaps(wires, [{data: reply, reply: data} for reply in roles if reply in wires.signals])


def _swaps(wires: Wires, moves: Iterable[Mapping[str, str]]) -> Iterator[Undoing]:
    """A move says, for some roles, as which other role their signal was taken."""
    for move in ({role: to for role, to in move.items() if role != to} for move in moves):
        *some, last = (role.upper() for role in move)
        swapped = wires.having({role: wires.signals[to] for role, to in move.items()})
        if len(swapped.clocks) >= 9 and len(swapped.line("data").edges) > 2:
            yield Undoing(
                swapped,
                f"{', '.join(some)} and {last} are swapped.",
                "Put right",
                "Swap the wires back. If it is only the probes, add "
                f"{' '.join(f'--pin {role}={{{to}}}' for role, to in move.items())}.",
            )


def _wrong_address(wires: Wires, illegal: Marks) -> Iterator[Undoing]:
    if (own := wires.chip.bus_address) is None:
        return
    first, stop, addresses, answered = addressed(wires)
    if len(set(addresses[~answered].tolist())) >= _ADDRESSES_OF_A_SCAN:
        return
    for wrong, given, wanted in (own << 1 & 0x7F, own << 1, 7), (own >> 1, own, 8):
        if (meant := addresses == wrong).any() and not answered[meant].any():
            bits = wires.bits.copy()
            for begin, end in zip(first[meant].tolist(), stop[meant].tolist(), strict=True):
                bits[begin : begin + _ADDRESS_BITS] = [own >> n & 1 for n in range(6, -1, -1)]
                bits[begin + _ACKNOWLEDGE : end : 9] = 0
            right = own if wanted == 7 else own << 1
            yield Undoing(
                wires.saying(bits),
                f"The controller calls 0x{wrong:02X}, where nothing answers: 0x{given:02X} was "
                f"given to an API that takes {'a 7' if wanted == 7 else 'an 8'}-bit address.",
                f"Sent to 0x{own:02X}",
                f"Give it 0x{right:02X}.",
            )


def addressed(wires: Wires) -> tuple[Indices, Indices, Indices, Marks]:
    """Of each I2C message: its first clock, its stop, its address, and whether that is answered."""
    first, stop = wires.frames
    first, stop = first[stop - first > _ACKNOWLEDGE], stop[stop - first > _ACKNOWLEDGE]
    addresses = wires.bits[first[:, None] + np.arange(_ADDRESS_BITS)] @ (64 >> np.arange(7))
    return first, stop, addresses, wires.bits[first + _ACKNOWLEDGE] == 0


def _other_chip(wires: Wires, illegal: Marks) -> Iterator[Undoing]:
    own = wires.chip
    for chip in all_chips():
        jobs = {"clock", "data", "framing"} & own.lines.keys()
        if chip is not own and jobs == {"clock", "data", "framing"} & chip.lines.keys():
            roles = {chip.lines[job]: own.lines[job] for job in sorted(jobs)}
            pins = " ".join(f"--pin {role}={{{was}}}" for role, was in roles.items())
            yield Undoing(
                replace(wires, chip=chip, signals={r: wires.signals[w] for r, w in roles.items()}),
                f"The traffic is for another chip, the {chip.title}.",
                "For that chip",
                f"Check which chip the firmware is built for, or try --chip {chip.name} {pins}.",
            )


def _framing_stuck(wires: Wires, illegal: Marks) -> Iterator[Undoing]:
    if wires.chip.bus == "i2c" or len(wires.line("framing").edges) > 2 or not len(wires.pauses):
        return
    framing, name = wires.line("framing"), wires.chip.anchor.upper()
    level = "high" if framing.level_at(wires.clocks[-1:]).item() else "low"
    # Bytes may be sent with pauses, so frames may begin only at the longer ones.
    for least in _SAME_BURST, 16, 100:
        stop = np.append(np.flatnonzero(wires.pauses > least) + 1, len(wires.clocks))
        yield Undoing(
            wires.framed(np.insert(stop[:-1], 0, 0), stop),
            f"{name} stays {level} while the controller sends frame after frame.",
            "Cut at the clock's pauses",
            "",
        )


def _select_inverted(wires: Wires, illegal: Marks) -> Iterator[Undoing]:
    """On a shared bus it brings the chip another's frames, which may well be legal."""
    for undoing in _pin_inverted(wires, illegal, jobs=("select",)):
        if len(wires.clocks) and 0 < 10 * undoing.wires.slack < wires.slack:
            yield undoing


SELECT_INVERTED = Mistake("pin-inverted", "either", _select_inverted, Reach.FRAMING)
FRAMING_STUCK = Mistake("line-stuck", "hardware", _framing_stuck, Reach.FRAMING)

MISTAKES = (
    Mistake("select-early", "firmware", _select_early, Reach.SOME_FRAMES),
    Mistake("frame-split", "firmware", _frame_split, Reach.SOME_FRAMES),
    Mistake("wrong-address", "firmware", _wrong_address, Reach.ADDRESS),
    Mistake("spi-mode", "firmware", _spi_mode),
    Mistake("bytes-swapped", "firmware", _bytes_swapped),
    Mistake("bit-order", "firmware", _bit_order),
    Mistake("pin-inverted", "either", _pin_inverted),
    Mistake("pins-swapped", "hardware", _pins_swapped),
    Mistake("other-chip", "either", _other_chip, Reach.CHIP),
)
"""Of two that fit equally, the earlier is named."""

OF_THE_REPLY = (
    Mistake("pin-inverted", "either", partial(_pin_inverted, jobs=("reply",))),
    Mistake("pins-swapped", "hardware", _data_lines_swapped),
)
"""Those that can be why the chip's output does not fit legal frames."""
