"""Short filters that take the discrete Gaussian from one scale to the next.

The discrete Gaussian of variance t, in cells squared, has the response exp(t (cos u - 1)), so
variances add. An image that is already smooth holds only low frequencies, and a step has to
match the response only there. Spreading its taps apart then keeps it about nine taps long at
any scale.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from .._columns import Array

_MOST_FITTED_TAPS = 12


def exact_taps(variance: float, tolerance: float, period: int = 0) -> Array:
    """The discrete Gaussian from its centre outwards, on a circle of ``period`` cells if given."""
    size = period or 2 * math.ceil(9 * math.sqrt(variance)) + 64
    response = np.exp(variance * (np.cos(2 * np.pi * np.fft.rfftfreq(size)) - 1))
    taps = np.fft.irfft(response, size)[: size // 2 + 1]
    if size % 2 == 0:
        taps[-1] /= 2  # the opposite cell is met from both sides
    taps = taps[: np.flatnonzero(taps > tolerance * taps[0])[-1] + 1]
    normalised: Array = taps / (2 * taps.sum() - taps[0])
    return normalised


@functools.lru_cache(maxsize=4096)
def step(before: float, after: float, tolerance: float, period: int = 0) -> tuple[Array, int]:
    """Taps, and the cells between them, that raise an image's variance from before to after."""
    exact = exact_taps(after - before, tolerance, period)
    if before < 1:
        return exact, 1
    band = math.acos(max(-1.0, 1 + math.log(tolerance / 10) / before))
    u = np.concatenate([np.linspace(0, band, 96), np.linspace(0, np.pi, 192)])
    present, wanted = (np.exp(variance * (np.cos(u) - 1)) for variance in (before, after))
    widest = max(1, math.floor(1.5 * np.pi / band))
    for reach in range(1, min(len(exact) - 1, _MOST_FITTED_TAPS)):
        for spacing in range(widest, widest // 2, -max(1, widest // 8)):
            if period and 2 * reach * spacing > period:
                continue
            # In this basis the taps sum to one whatever the fit gives.
            basis = 2 * (np.cos(np.outer(u, spacing * np.arange(1, reach + 1))) - 1)
            outer = np.linalg.lstsq(basis * present[:, None], wanted - present, rcond=None)[0]
            taps = np.concatenate([[1 - 2 * outer.sum()], outer])
            fits = np.abs((1 + basis @ outer) * present - wanted).max() < tolerance
            if fits and 2 * np.abs(taps).sum() - abs(taps[0]) < 1.01:  # round-off must not grow
                return taps, spacing
    return exact, 1
