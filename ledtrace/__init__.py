"""A protocol analyser for LED driver chips. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING

from .version import VERSION as __version__  # noqa: N811

__all__ = [
    "Access",
    "Analysis",
    "Comparison",
    "Conclusion",
    "Diagnosis",
    "Difference",
    "Finding",
    "LedtraceError",
    "Period",
    "State",
    "__version__",
    "analyse",
    "diff",
]

if TYPE_CHECKING:
    from .api import (
        Access,
        Analysis,
        Comparison,
        Conclusion,
        Diagnosis,
        Difference,
        Finding,
        LedtraceError,
        Period,
        State,
        analyse,
        diff,
    )
else:

    def __getattr__(name: str) -> object:
        """Import the API at its first use. The commands and the decoders start without it."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(".api", __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
