"""Reading particles from the files that people have, and fftjet's own results and trees."""

from .._base.addresses import without_secrets
from .._base.documents import parse_json, read_bytes
from .._base.paths import whole_or_nothing
from ._inputs import example, iterate, read
from ._options import command_inputs
from ._read_runs import read_runs
from ._results import read_definition, read_result, read_tree, write_tree

__all__ = [
    "command_inputs",
    "example",
    "iterate",
    "parse_json",
    "read",
    "read_bytes",
    "read_definition",
    "read_result",
    "read_runs",
    "read_tree",
    "whole_or_nothing",
    "without_secrets",
    "write_tree",
]
