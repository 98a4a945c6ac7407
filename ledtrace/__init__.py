"""A protocol analyser for LED driver chips. Only the names in `__all__` are public."""

from .api import Analysis, Comparison, Conclusion, Diagnosis, Finding, analyse, diff
from .diagnosis.comparison.difference import Difference
from .errors import LedtraceError
from .model.events import Access
from .model.state import State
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
    "State",
    "__version__",
    "analyse",
    "diff",
]
