"""Short filters that take the discrete Gaussian from one scale to the next.

The discrete Gaussian of variance t, in cells squared, has the response exp(t (cos u - 1)), so
variances add. An image that is already smooth holds only low frequencies, and a step has to
match the response only there. Spreading its taps apart then keeps it seven to nine taps long at
any scale.
"""

from __future__ import annotations

import math

import numpy as np

from .._base.columns import Array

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


def cascade(variances: Array, tolerance: float, period: int = 0) -> list[tuple[Array, int]]:
    """For each of the rising variances, the taps that lead to it and the cells between them.

    Each step is fitted to what the earlier ones really left, so their errors do not add up.
    """
    lowest = 0.1 / math.sqrt(variances[-1] + 1)
    u = np.concatenate([np.linspace(0, np.pi, 160), np.geomspace(lowest, np.pi, 240)])
    steps: list[tuple[Array, int]] = []
    present, before = np.ones(len(u)), 0.0
    for variance in variances:
        exact = exact_taps(variance - before, tolerance / (4 if steps else 1), period)
        wanted = np.exp(variance * (np.cos(u) - 1))
        # The image has nothing above this frequency, so taps may be up to pi over it apart.
        band = math.acos(max(-1.0, 1 + math.log(tolerance) / before)) if before >= 1 else np.pi
        widest = math.floor(1.3 * np.pi / band)
        shapes = [
            (reach, spacing)
            for reach in range(1, min(len(exact) - 1, _MOST_FITTED_TAPS) if before >= 1 else 0)
            for spacing in range(widest, widest // 3, -max(1, widest // 8))
            if not period or 2 * reach * spacing <= period
        ]
        fitted = (_fitted(u, present, wanted, *shape, tolerance) for shape in shapes)
        taps, spacing = next(filter(None, fitted), (exact, 1))
        steps.append((taps, spacing))
        present, before = present * _response(taps, spacing * u), variance
    return steps


def _response(taps: Array, u: Array) -> Array:
    return 2 * np.cos(np.outer(u, np.arange(len(taps)))) @ taps - taps[0]


def _fitted(
    u: Array, present: Array, wanted: Array, reach: int, spacing: int, tolerance: float
) -> tuple[Array, int] | None:
    """The least-squares step of this shape, if it is close enough and amplifies no round-off."""
    # In this basis the taps sum to one whatever the fit gives.
    basis = 2 * (np.cos(np.outer(u, spacing * np.arange(1, reach + 1))) - 1) * present[:, None]
    outer = np.linalg.lstsq(basis, wanted - present, rcond=None)[0]
    if np.abs(present + basis @ outer - wanted).max() > tolerance:
        return None
    taps = np.concatenate([[1 - 2 * outer.sum()], outer])
    return (taps, spacing) if np.abs(_response(taps, u)).max() <= 1 + 1e-9 else None


def margins(variances: Array, steps: list[tuple[Array, int]], tolerance: float) -> Array:
    """For each of the rising variances, how many cells past the last deposit must be smoothed.

    Energy beyond that had to travel there, and would have to travel back by the last step. Both
    journeys are Gaussian, unless little variance is left for the second: the spaced taps of a
    small step reach much further. So the way back is also worked out from the taps themselves.
    """
    bridges = variances * (1 - variances / variances[-1])
    needed = np.array([len(exact_taps(variance, tolerance)) + 1 for variance in bridges])
    widest = exact_taps(variances[-1], tolerance / 10)
    back = np.pad([1.0], 2 * len(widest))  # all later steps in one
    for level in range(len(steps) - 2, -1, -1):
        taps, spacing = steps[level + 1]
        spaced = np.zeros(2 * spacing * (len(taps) - 1) + 1)
        spaced[::spacing] = *taps[:0:-1], *taps
        back = np.convolve(back, spaced)[len(spaced) // 2 :][: len(back)]
        there = exact_taps(variances[level], tolerance / 10)
        both = there * np.abs(back[len(back) // 2 :][: len(there)])
        lost = both[::-1].cumsum() > tolerance * widest[0]
        needed[level] = max(needed[level], lost.sum() + 2)
    return needed
