"""The keys of the definitions that are made from one number. Changing them changes users' jets."""

from __future__ import annotations

from typing import Any


def cone_keys(radius: float) -> dict[str, Any]:
    """The values were tuned for agreement with anti-kt in top pairs, W pairs and dijets."""
    return {
        "scales": round(0.3 * radius, 12),
        # The peaks need only be near the jets, as iteration finds the axes, so the rows are coarse
        # and the smoothing rough. It is fastest on multiples of 64 columns.
        "grid": {"n_eta": round(10.4 * 2.8 / radius), "n_phi": 64 * max(1, round(0.4 / radius))},
        "peaks": {"keep_unfitted": True},
        "precision": "rough",
        "coordinate": "rapidity",
        "membership": {"name": "inverse_square", "radius": radius},
        "background": {"name": "constant", "value": 0.0},
        # Anti-kt's own rule is a power of 2. But it settles a border before the softer jet is
        # whole, which a higher power imitates.
        "prior_power": 2.75,
        "iteration": {
            "axis": "momentum",
            "merge_within": radius,
            "growth": (0.9, 0.97),
            "max_passes": 4,
            "tolerance": 0.02,
        },
        "rounds": {"count": 2, "crowd": max(20, round(8 / radius**2))},  # about half of the plane
    }


def exclusive_keys(count: int) -> dict[str, Any]:
    return {
        "scales": (0.2, 0.1, 0.03),
        "peaks": {"min_pt": 0.0, "keep_unfitted": True},
        "selector": {"name": "n_jets", "count": count},
        "membership": {"name": "elliptical_cone", "radius": 1000.0},
        "background": {"name": "constant", "value": 0.0},
    }
