"""Annotation classes, in rows from fine to coarse. PulseView hides a row while it is empty."""

from collections import namedtuple

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    Layout = tuple[tuple[tuple[str, str], ...], tuple[tuple[str, str, tuple[int, ...]], ...]]
    """A decoder's `annotations` and `annotation_rows`."""

Kind = namedtuple("Kind", "id description hue")
Row = namedtuple("Row", "id title kinds")

RED, ORANGE, YELLOW, GREEN, TEAL, CYAN, BLUE, VIOLET, PINK = 0, 25, 50, 110, 155, 185, 215, 260, 305

WORD = Kind("word", "Word from the controller", CYAN)
REPLY = Kind("reply", "Word from the chip", VIOLET)
HEADER = Kind("header", "Address, length or padding", VIOLET)
FIELD = Kind("field", "Field that is written", TEAL)
READ_FIELD = Kind("read-field", "Field that is read", BLUE)
WRITE = Kind("write", "Register write", GREEN)
READ = Kind("read", "Register read", BLUE)
DROPPED = Kind("dropped", "Access that the chip does not take", ORANGE)
COMMAND = Kind("command", "Command", PINK)
BURST = Kind("burst", "Run of registers in one device", TEAL)
TRANSACTION = Kind("transaction", "Transaction", CYAN)
LATCH = Kind("latch", "Values take effect", GREEN)
RESET = Kind("reset", "Reset", PINK)
DIMMING = Kind("dimming", "Steady dimming", TEAL)
STATE = Kind("state", "State of the chip", BLUE)
FAULT = Kind("fault", "Fault output is active", ORANGE)
NOTE = Kind("note", "Note", BLUE)
WARNING = Kind("warning", "Warning", YELLOW)
ERROR = Kind("error", "Error", RED)

_BY_PROMINENCE = (
    (ERROR, WARNING, FAULT, WRITE, READ, WORD, TRANSACTION, LATCH, DIMMING, FIELD, BURST, STATE)
    + (DROPPED, REPLY, READ_FIELD, NOTE, HEADER, COMMAND, RESET)
)  # fmt: skip
"""The order in which they choose their colours."""

_TRAFFIC = (
    Row("fields", "Fields", (HEADER, FIELD, READ_FIELD)),
    Row("accesses", "Accesses", (WRITE, READ, DROPPED, COMMAND)),
    Row("bursts", "Bursts", (BURST,)),
    Row("transactions", "Transactions", (TRANSACTION,)),
    Row("effects", "Takes effect", (LATCH, RESET)),
)
_CONDITION = (
    Row("states", "State", (STATE,)),
    Row("faults", "Faults", (FAULT,)),
    Row("errors", "Errors", (ERROR,)),
    Row("warnings", "Warnings", (WARNING,)),
    Row("notes", "Notes", (NOTE,)),
)


def for_bus(data: str, reply: str = "") -> "Layout":
    """Return the annotations and rows of a chip with a bus. `data` and `reply` name its lines."""
    lines = (Row("words", data, (WORD,)), Row("replies", reply, (REPLY,)))
    return _declare(lines[: 2 if reply else 1] + _TRAFFIC + _CONDITION)


def for_pins() -> "Layout":
    """Return the annotations and rows of a chip without a bus."""
    return _declare((Row("dimming-runs", "Dimming", (DIMMING,)),) + _CONDITION)


def _declare(rows: "Sequence[Row]") -> "Layout":
    numbers = _number_by_colour(rows)
    kinds = sorted(numbers, key=numbers.__getitem__)
    return (
        tuple((kind.id, kind.description) for kind in kinds),
        tuple((row.id, row.title, tuple(numbers[kind] for kind in row.kinds)) for row in rows),
    )


def _number_by_colour(rows: "Sequence[Row]") -> "dict[Kind, int]":
    """Number the classes so that PulseView, which takes a hue from them, shows errors red."""
    wishes = [(place, kind) for place, row in enumerate(rows) for kind in row.kinds]
    wishes.sort(key=lambda wish: _BY_PROMINENCE.index(wish[1]))
    free, numbers = list(range(len(wishes))), {}
    for place, kind in wishes:
        misses = [abs((120 + 20 * place + 55 * n - kind.hue + 180) % 360 - 180) for n in free]
        numbers[kind] = free.pop(misses.index(min(misses)))
    return numbers
