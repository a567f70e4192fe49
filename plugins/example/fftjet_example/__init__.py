"""One component for each fftjet hook, in plain NumPy and awkward. Copy what you need."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import awkward as ak
import numpy as np
from numpy.typing import NDArray

import fftjet

Array = NDArray[Any]


@dataclass(frozen=True)
class Box:
    """A square jet."""

    half_width: float = 0.4

    def reach(self, scale: Array) -> tuple[float, float]:
        return self.half_width, self.half_width

    def __call__(self, d_eta: Array, d_phi: Array, energy: Array, scale: Array) -> Array:
        return np.maximum(0, self.half_width - np.maximum(abs(d_eta), abs(d_phi)))


@dataclass(frozen=True)
class Hann:
    """A raised cosine along each axis. The core normalises it."""

    width: fftjet.Positive = 3.0

    def reach(self, scale: float) -> tuple[float, float]:
        return self.width * scale, self.width * scale

    def __call__(self, d_eta: Array, d_phi: Array, energy: Array, scale: Array) -> Array:
        frequency = np.pi / (self.width * scale)
        return (1 + np.cos(frequency * d_eta)) * (1 + np.cos(frequency * d_phi))


@dataclass(frozen=True)
class Manhattan:
    """The sum of the steps in eta and in phi."""

    def reach(self, distance: Array) -> tuple[Array, Array]:
        return distance, distance

    def __call__(self, d_eta: Array, d_phi: Array, first: Any, second: Any) -> Array:
        return abs(d_eta) + abs(d_phi)


@dataclass(frozen=True)
class Hardest:
    """The hardest few nodes at the smallest scale."""

    count: fftjet.Count = 4

    def __call__(self, tree: ak.Array) -> ak.Array:
        finest = tree[tree.scale == fftjet.trees.scales(tree)[-1]]
        return finest[:, : self.count]  # a level is in order of falling magnitude


@dataclass(frozen=True)
class SoftVeto:
    """Keeps deposits below a threshold out of every jet."""

    threshold: fftjet.NonNegative = 0.5

    def __call__(self, deposits: ak.Array) -> ak.Array:
        return ak.where(deposits["energy"] < self.threshold, 1e9, 1e-9)


@dataclass(frozen=True)
class WinnerTakesAll:
    """A massless jet along its hardest constituent, with the scalar sum as its pt."""

    needs = ("constituents",)

    def __call__(self, sums: fftjet.JetSums) -> dict[str, Array]:
        parts: Any = sums.constituents
        winner = ak.firsts(parts[ak.argmax(parts.pt * parts.weight, axis=1, keepdims=True)])
        eta, phi = (ak.to_numpy(ak.fill_none(angle, 0.0)) for angle in (winner.eta, winner.phi))
        return {"pt": sums.scalar_pt, "eta": eta, "phi": phi, "mass": np.zeros(len(eta))}


@dataclass(frozen=True)
class CoreShare:
    """The share of a jet's pt that lies near its axis."""

    radius: fftjet.Positive = 0.1

    def __call__(self, jets: ak.Array, constituents: ak.Array) -> dict[str, ak.Array]:
        near = constituents[constituents.deltaR(jets) < self.radius]
        return {"core_share": ak.sum(near.pt, axis=1) / np.maximum(jets.pt, 1e-9)}


def beam_cells(contents: fftjet.hooks.Contents) -> fftjet.hooks.Layout | None:
    """The files of a test beam: calorimeter cells in MeV, under names of their own."""
    if "c_dep" not in contents.columns or "spill" not in contents.columns:
        return None
    return fftjet.hooks.Layout(
        names={"c_dep": "Cell.energy", "c_h": "Cell.eta", "c_f": "Cell.phi", "c_ns": "Cell.time"},
        whole=["Cell"],
        unit="MeV",
        sentinels=[-1],  # the energy of a dead cell
        identifiers={"run": "spill", "event": "trigger"},
        weights=["prescale"],
        derived={"Cell": {"in_time": (["time"], lambda time: abs(time) < 12.5)}},
    )


@fftjet.hookimpl
def fftjet_layouts() -> dict[str, Any]:
    return {"beam_cells": beam_cells}


@dataclass(frozen=True)
class Crowded:
    """Keeps only the particles about which the smoothed pt per unit area is high."""

    density: fftjet.NonNegative = 20.0

    def __call__(self, deposits: ak.Array, smooth: fftjet.hooks.Smoothing) -> ak.Array:
        return smooth(deposits["energy"], 0.2) > self.density


@fftjet.hookimpl
def fftjet_weightings() -> dict[str, type]:
    return {"crowded": Crowded}


@dataclass(frozen=True)
class Hemispheres:
    """Two jets, on either side of the plane across the hardest particle."""

    def __call__(self, particles: ak.Array) -> Any:
        hardest = ak.firsts(particles[ak.argmax(particles.pt, axis=1, keepdims=True)])
        return np.cos(particles.phi - ak.fill_none(hardest.phi, 0)) < 0


@fftjet.hookimpl
def fftjet_algorithms() -> dict[str, type]:
    return {"hemispheres": Hemispheres}


@fftjet.hookimpl
def fftjet_memberships() -> dict[str, type]:
    return {"box": Box}


@fftjet.hookimpl
def fftjet_kernels() -> dict[str, type]:
    return {"hann": Hann}


@fftjet.hookimpl
def fftjet_distances() -> dict[str, type]:
    return {"manhattan": Manhattan}


@fftjet.hookimpl
def fftjet_selectors() -> dict[str, type]:
    return {"hardest": Hardest}


@fftjet.hookimpl
def fftjet_backgrounds() -> dict[str, type]:
    return {"soft_veto": SoftVeto}


@fftjet.hookimpl
def fftjet_recombinations() -> dict[str, type]:
    return {"winner_takes_all": WinnerTakesAll}


@fftjet.hookimpl
def fftjet_observables() -> dict[str, type]:
    return {"core_share": CoreShare}


@fftjet.hookimpl
def fftjet_presets() -> dict[str, dict[str, Any]]:
    return {
        "boxes": {
            "scales": [0.3, 0.15],
            "kernel": "hann",
            "distance": "manhattan",
            "selector": {"name": "hardest", "count": 4},
            "membership": "box",
            "background": "soft_veto",
            "recombination": "winner_takes_all",
        }
    }
