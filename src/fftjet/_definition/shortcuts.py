"""Whether a component's shortcut still says what its method does."""

from __future__ import annotations


def offers(component: object, shortcut: str, method: str = "__call__") -> bool:
    """Whether ``component`` has the member ``shortcut``, and the core may use it for ``method``.

    A shortcut, such as a background's ``uniform``, describes the method as its author wrote it.
    A subclass that overrides the method and inherits the shortcut has not promised the same, so
    its method is called instead. It gets the shortcut back by declaring it again.
    """
    if getattr(component, shortcut, None) is None:
        return False
    lineage = [vars(cls) for cls in type(component).__mro__]
    declared = next((i for i, members in enumerate(lineage) if shortcut in members), 0)
    defined = [i for i, members in enumerate(lineage) if method in members]
    return len(defined) < 2 or declared <= defined[0]
