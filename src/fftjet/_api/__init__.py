"""The public functions, and the bookkeeping of one call."""

from .functions import cluster, reconstruct
from .ghosts import flavour
from .lookup import constituents
from .observing import observe
from .stages import build_tree, deposits, estimate_pileup, recombine, select, smooth, weights_at
from .weighting import particle_weights

__all__ = [
    "build_tree",
    "cluster",
    "constituents",
    "deposits",
    "estimate_pileup",
    "flavour",
    "observe",
    "particle_weights",
    "recombine",
    "reconstruct",
    "select",
    "smooth",
    "weights_at",
]
