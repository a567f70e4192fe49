"""Two sets of jets for the same events, and how well they agree."""

from .events import compare
from .measures import Comparison

__all__ = ["Comparison", "compare"]
