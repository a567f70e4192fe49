"""Step 7 for crisp weights and a shape with a ``RadialForm``, in compiled code throughout.

The general path lists (deposit, seed) pairs and calls the shape on them. Here each seed writes its
claim on the points in its reach, where it is the highest so far. The results agree to rounding.
"""

from .areas import own_points
from .passes import settle_cones

__all__ = ["own_points", "settle_cones"]
