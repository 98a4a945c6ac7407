"""A protocol analyser for LED driver chips. Only the names in `__all__` are public."""

from .api import Analysis, Finding, analyse
from .errors import LedtraceError
from .model.events import Access
from .model.state import State

__all__ = ["Access", "Analysis", "Finding", "LedtraceError", "State", "analyse"]
