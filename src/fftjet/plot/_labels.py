"""Where the jets' labels go, so that they hide neither the jets nor one another."""

from __future__ import annotations

import numpy as np

from .._base.columns import Array
from ._scene import Scene

_LABELLED_JETS = 12
_DISTANCES = np.array([1.5, 2, 2.5, 3, 4, 5, 6])  # in heights of a label
_ANGLES = np.pi / 2 + np.arange(16) * np.pi / 8


def label_places(scene: Scene, width: float, height: float) -> Array:
    """The centres in eta and phi of labels of this size, for the hardest jets."""
    eta, phi, owner, weight = scene.outlines
    covered = (owner >= 0) & (weight > 0.5)
    axes, size = scene.cores[:_LABELLED_JETS], np.array([width, height])
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    steps = (height * _DISTANCES[:, None, None] * directions).reshape(-1, 2)
    box = np.stack(np.meshgrid(*[np.linspace(-0.5, 0.5, 5)] * 2), -1).reshape(-1, 2) * size
    low, high = np.array([eta[0], -np.pi]) + size / 2, np.array([eta[-1], np.pi]) - size / 2
    places = np.zeros((0, 2))
    for number, axis in enumerate(axes):
        tried = (axis + steps).clip(low, high)
        points = tried[:, None] + box
        rows = eta.searchsorted(points[..., 0]).clip(max=len(eta) - 1)
        columns = phi.searchsorted(points[..., 1]).clip(max=len(phi) - 1)
        hides = covered[rows, columns] * (1 + (owner[rows, columns] != number))
        cost = 6 * hides.mean(axis=1) + 0.5 * np.hypot(*(tried - axis).T) / height
        for others in (places, axes):
            cost += 20 * (np.abs(tried[:, None] - others) < size * 1.02).all(axis=2).sum(axis=1)
        places = np.vstack([places, tried[cost.argmin()]])
    return places
