"""Reading particles from the files that people have, and fftjet's own results and trees."""

from .._base.paths import whole_or_nothing
from ._inputs import example, iterate, read
from ._results import read_definition, read_result, read_tree, write_tree

__all__ = [
    "example",
    "iterate",
    "read",
    "read_definition",
    "read_result",
    "read_tree",
    "whole_or_nothing",
    "write_tree",
]
