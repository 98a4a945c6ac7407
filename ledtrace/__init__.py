"""A protocol analyser for LED driver chips. Only the names in `__all__` are public."""

from .analysis import Analysis, analyse
from .errors import LedtraceError
from .events import Access, Finding
from .state import State

__all__ = ["Access", "Analysis", "Finding", "LedtraceError", "State", "analyse"]
