"""The observables stage: further fields of the jets, after step 8."""

from __future__ import annotations

from collections.abc import Sequence

from .._base.columns import Rows
from .._particles.deposits import Deposits
from ..hooks._observable import Observable


def observed(
    jets: Rows, constituents: Rows, deposits: Deposits, observables: Sequence[Observable]
) -> Rows:
    """``jets`` with each observable's fields. ``constituents`` lists each one's deposit and weight."""
    raise NotImplementedError
