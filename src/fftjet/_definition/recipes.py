"""The keys of the definitions that are made from one number. Changing them changes users' jets."""

from __future__ import annotations

from typing import Any


def cone_keys(radius: float) -> dict[str, Any]:
    """The values were tuned for agreement with anti-kt in top pairs, W pairs and dijets."""
    cell = radius / 4
    return {
        "scales": round(0.3 * radius, 12),
        # The smoothing is fastest on multiples of 64 columns.
        "grid": {"n_eta": round(10.4 / cell), "n_phi": 64 * max(1, round(0.1 / cell))},
        "coordinate": "rapidity",
        "membership": {"name": "inverse_square", "radius": radius},
        "background": {"name": "constant", "value": 0.0},
        # Anti-kt's own rule is a power of 2. But it settles a border before the softer jet is
        # whole, which a higher power imitates.
        "prior_power": 3.0,
        "iteration": {
            "axis": "momentum",
            "merge_within": radius,
            "growth": (0.75, 0.88, 0.95),
            "max_passes": 6,
            "tolerance": 1e-3,
        },
        "rounds": 2,
    }


def exclusive_keys(count: int) -> dict[str, Any]:
    return {
        "scales": (0.2, 0.1, 0.03),
        "peaks": {"min_pt": 0.0},
        "selector": {"name": "n_jets", "count": count},
        "membership": {"name": "elliptical_cone", "radius": 1000.0},
        "background": {"name": "constant", "value": 0.0},
    }
