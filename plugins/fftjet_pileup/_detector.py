"""A simple detector: a tracker and two calorimeters in a solenoid, with particle flow."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import awkward as ak
import numpy as np
from numpy.random import Generator

import fftjet

from ._overlay import flat_columns

#: Flat arrays of one length, by name.
Columns = dict[str, Any]
_EachRegion = tuple[fftjet.NonNegative, ...]

_LIGHTEST_HADRON, _MUON, _ELECTRON = 0.12, 0.1, 0.01  # masses that tell the kinds apart, in GeV
_CONSTANT_TERMS = (0.01, 0.05)  # of the resolution for photons and for hadrons
_SOFT_TRACK_LOSS = 0.35  # how much lower the efficiency is at no pt than from 1 GeV on
_TYPES = {"charge": np.int8, "origin": np.int8, "pdgId": np.int32}


@dataclass(frozen=True)
class Detector(fftjet.Validated):
    """Turns generator particles into tracks and calorimeter cells: ``Detector()(events)``.

    Charged particles bend on their way out. Photons and electrons stop in one calorimeter, and
    hadrons in another. Each cell's energy is smeared, that of the tracks which end in it is taken
    off, and the rest is kept if it passes the thresholds. The defaults are roughly CMS's. It has no
    showers, material or timing, so it serves to try a method, and not to predict an experiment.

    Parameters
    ----------
    field, radius, half_length
        The solenoid's field in T, and the calorimeters' inner surface in m.
    tracker_eta
        Where the tracker ends. With 0 there are only towers, which add up both calorimeters in
        the cells for hadrons.
    track_min_pt, efficiency, track_resolution
        The softest track in GeV; the share of charged particles that are found from 1 GeV on, and
        which falls by up to 35% below; the relative error of their pt.
    unassigned, mistaken
        The share of tracks with no vertex, and that of pile-up tracks which claim the hard one.
    eta_edges
        Where each region of the calorimeters ends in abs(eta). The next four have a value for each.
    photon_cells, hadron_cells
        The side of a cell in eta and phi, rounded so that whole ones fit.
    photon_resolution, hadron_resolution
        s in sigma^2 = s^2 E + (c E)^2 + noise^2, in GeV. c is 1% for photons, and 5% for hadrons.
    noise, noise_hits
        That term in GeV, and the mean number of cells in an event that fire by themselves.
    hadron_response
        The share of a hadron's energy that is measured.
    min_energy, min_pt, significance
        The thresholds: in GeV of energy for (photons, hadrons), in GeV of pt, and in sigma.
    jitter
        How far a cell's direction is drawn from its centre: 1 is anywhere in the cell.
    """

    field: fftjet.NonNegative = 3.8
    radius: fftjet.Positive = 1.3
    half_length: fftjet.Positive = 3.0
    tracker_eta: fftjet.NonNegative = 2.5
    track_min_pt: fftjet.NonNegative = 0.2
    efficiency: fftjet.Fraction = 0.92
    track_resolution: fftjet.Fraction = 0.02
    unassigned: fftjet.Fraction = 0.02
    mistaken: fftjet.Fraction = 0.005
    eta_edges: tuple[fftjet.Positive, ...] = (1.5, 3.0, 5.0)
    photon_cells: tuple[fftjet.Positive, ...] = (0.02, 0.03, 0.175)
    hadron_cells: tuple[fftjet.Positive, ...] = (0.087, 0.175, 0.175)
    photon_resolution: _EachRegion = (0.05, 0.1, 2.0)
    hadron_resolution: _EachRegion = (1.2, 1.2, 2.5)
    noise: fftjet.NonNegative = 0.2
    noise_hits: fftjet.NonNegative = 0.0
    hadron_response: fftjet.Positive = 1.0
    min_energy: tuple[fftjet.NonNegative, fftjet.NonNegative] = (0.5, 1.0)
    min_pt: fftjet.NonNegative = 0.0
    significance: fftjet.NonNegative = 1.0
    jitter: fftjet.Fraction = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        edges = self.eta_edges
        if not edges or edges[-1] > 10 or any(a >= b for a, b in pairwise(edges)):
            raise fftjet.DefinitionError(f"eta_edges = {edges}: expected rising values up to 10")
        for name in ("photon_cells", "hadron_cells", "photon_resolution", "hadron_resolution"):
            if len(values := getattr(self, name)) != len(edges):
                fix = f"expected one value for each of the {len(edges)} eta_edges"
                raise fftjet.DefinitionError(f"{name} = {values}: {fix}")
            if name.endswith("cells") and min(values) < 0.001:
                raise fftjet.DefinitionError(f"{name} = {values}: expected at least 0.001")

    def __call__(self, events: ak.Array, *, seed: int = 0) -> ak.Array:
        """What is measured of events x particles with ``pt, eta, phi, mass`` and ``charge``.

        Photons, electrons and muons are known by their mass. The result has those five fields,
        ``origin`` as from :func:`overlay`, ``pdgId``, and ``hard``: the share of each object that
        is the hard collision's. That goes by the input's ``hard`` or ``pileup``; with neither, all
        is hard. A cell's ``pdgId`` is 22 or 130, or 0 if there is no tracker.
        The same ``seed`` gives the same result, so give each chunk of a sample its own.
        """
        names = ["pt", "eta", "phi", "mass", "charge"]
        names += [name for name in ("hard", "pileup") if name in getattr(events, "fields", ())][:1]
        given, counts = flat_columns(events, names, "events")
        particles = {"hard": np.ones(counts.sum(), np.float32)}
        for name, column in given.items():
            if not np.isfinite(column).all():
                raise fftjet.InputError(f"the field {name!r} is not finite: drop such particles")
            particles[name] = column.astype(np.float32)
        particles["hard"] -= particles.pop("pileup", 0)
        particles["event"] = np.arange(len(counts)).repeat(counts)
        particles = _some(particles, (particles["pt"] > 0) & (np.abs(particles["eta"]) < 10))
        rng = np.random.default_rng(seed)
        particles["tracked"] = self._tracked(particles, rng)
        parts = [self._tracks(_some(particles, particles["tracked"]), rng)]
        parts += [self._cells(particles, len(counts), rng)]
        event = np.concatenate([part["event"] for part in parts])
        order, columns = event.argsort(kind="stable"), {}
        for name in ("pt", "eta", "phi", "mass", "charge", "origin", "pdgId", "hard"):
            each = [part.get(name, np.zeros(len(part["event"]))) for part in parts]
            columns[name] = np.concatenate(each)[order].astype(_TYPES.get(name, np.float32))
        measured = ak.zip(columns, with_name="Momentum4D", behavior=events.behavior)
        return ak.unflatten(measured, np.bincount(event, minlength=len(counts)))

    def _tracked(self, particles: Columns, rng: Generator) -> Any:
        pt = particles["pt"]
        chance = self.efficiency * (1 - _SOFT_TRACK_LOSS * (1 - pt).clip(0))
        within = (np.abs(particles["eta"]) < self.tracker_eta) & (pt > self.track_min_pt)
        return within & (particles["charge"] != 0) & (rng.random(len(pt), np.float32) < chance)

    def _tracks(self, tracks: Columns, rng: Generator) -> Columns:
        size = len(tracks["pt"])
        claims_hard = (tracks["hard"] > 0.5) | (rng.random(size) < self.mistaken)
        origin = (2 * claims_hard - 1) * (rng.random(size) >= self.unassigned)
        pt = tracks["pt"] * rng.lognormal(0, self.track_resolution, size)
        lighter = [tracks["mass"] < mass for mass in (_ELECTRON, _MUON, _LIGHTEST_HADRON)]
        code = np.select(lighter, [-11, 211, -13], 211) * np.sign(tracks["charge"])
        return tracks | {"pt": pt, "origin": origin, "pdgId": code}

    def _landing(self, particles: Columns) -> tuple[Any, Any]:
        """The eta and phi at which each particle meets the barrel or an end cap.

        A helix of radius r = pt / (0.3 q B) that has turned by 2 t is 2 r sin(t) from the beam and
        2 r t sinh(eta) along it, and its place has turned by t.
        """
        eta, phi = particles["eta"].copy(), particles["phi"].copy()
        bent = (particles["charge"] * self.field != 0).nonzero()[0]
        charge, slope = particles["charge"][bent], np.sinh(eta[bent])
        diameter = 2 * particles["pt"][bent] / (0.2998 * self.field * np.abs(charge))
        barrel = np.where(
            diameter > self.radius, np.arcsin((self.radius / diameter).clip(0, 1)), 1e3
        )
        turn = np.minimum(barrel, self.half_length / (diameter * np.abs(slope)).clip(1e-9))
        eta[bent] = np.arcsinh(slope * turn / np.abs(np.sin(turn)).clip(1e-30))
        phi[bent] -= np.sign(charge) * (turn % np.pi)
        return eta, phi

    def _cells(self, particles: Columns, n_events: int, rng: Generator) -> Columns:
        """Both calorimeters' cells above their thresholds."""
        mass, (eta, phi) = particles["mass"], self._landing(particles)
        energy = np.hypot(particles["pt"] * np.cosh(particles["eta"]), mass)
        hits = {"eta": eta, "phi": phi, "energy": energy}
        hits |= {name: particles[name] for name in ("event", "hard", "tracked")}
        inside = np.abs(eta) < self.eta_edges[-1]
        muon = (mass > _MUON) & (mass < _LIGHTEST_HADRON) & (particles["charge"] != 0)
        kinds = mass < _ELECTRON, (mass >= _ELECTRON) & ~muon
        sides = self.photon_cells if self.tracker_eta else self.hadron_cells, self.hadron_cells
        grids = [_Cells(self.eta_edges, side) for side in sides]
        layers = [
            self._measured(_some(hits, inside & kinds[layer]), layer, grids[layer], n_events, rng)
            for layer in range(2)
        ]
        if not self.tracker_eta:
            both = _joined(layers)
            keys, tower = np.unique(both["key"], return_inverse=True)
            layers = [{"key": keys} | {n: np.bincount(tower, both[n]) for n in ("energy", "hard")}]
        for cells, grid, code in zip(layers, grids, (22, 130), strict=False):
            cells["pdgId"] = np.full(len(cells["key"]), code if self.tracker_eta else 0)
            cells["event"], cell = np.divmod(cells["key"], grid.count)
            cells["eta"], cells["phi"] = grid.places(cell, self.jitter, rng)
        cells = _joined(layers)
        cells["pt"] = cells["energy"] / np.cosh(cells["eta"])
        cells["hard"] = (cells["hard"] / cells["energy"]).clip(0, 1)
        return _some(cells, cells["pt"] > self.min_pt)

    def _measured(
        self, hits: Columns, layer: int, grid: _Cells, n_events: int, rng: Generator
    ) -> Columns:
        """One calorimeter's energy beyond that of the tracks, and how much of it is hard.

        A cell's ``key`` counts through the cells of all events.
        """
        keys = hits["event"] * grid.count + grid.of(hits["eta"], hits["phi"])
        keys, cell = np.unique(keys, return_inverse=True)
        energy = hits["energy"] * (self.hadron_response if layer else 1)
        unseen = energy * ~hits["tracked"]
        total, neutral, hard = (
            np.bincount(cell, each, len(keys)) for each in (energy, unseen, unseen * hits["hard"])
        )
        stochastic = np.array(self.hadron_resolution if layer else self.photon_resolution)
        stochastic = stochastic[grid.region(keys % grid.count)]

        def sigma(energy: Any) -> Any:
            return np.sqrt(
                stochastic**2 * energy + (_CONSTANT_TERMS[layer] * energy) ** 2 + self.noise**2
            )

        # A log-normal with the right mean and width, so that no energy is negative.
        variance = np.log1p((sigma(total) / total) ** 2)
        smeared = total * np.exp(np.sqrt(variance) * rng.standard_normal(len(keys)) - variance / 2)
        left = smeared - (total - neutral)
        kept = left > np.maximum(self.min_energy[layer], self.significance * sigma(smeared))
        cells = {"key": keys, "energy": left, "hard": left * hard / neutral.clip(1e-9)}
        false = rng.integers(
            max(n_events, 1) * grid.count, size=rng.poisson(n_events * self.noise_hits / 2)
        )
        least = max(self.min_energy[layer], self.significance * self.noise, 1e-3)
        energy = least + rng.exponential(self.noise, len(false))
        return _joined([_some(cells, kept), {"key": false, "energy": energy, "hard": 0 * energy}])


class _Cells:
    """The cells of one calorimeter, numbered through its regions and then its two sides."""

    def __init__(self, edges: tuple[float, ...], sides: tuple[float, ...]) -> None:
        self._edges = np.array([0, *edges])
        self._n_eta = np.rint(np.diff(self._edges) / sides).clip(1).astype(np.int64)
        self._n_phi = np.rint(2 * np.pi / np.array(sides)).clip(1).astype(np.int64)
        self._heights = np.diff(self._edges) / self._n_eta
        self._firsts = np.append(0, np.cumsum(2 * self._n_eta * self._n_phi))
        self.count = self._firsts[-1]

    def of(self, eta: Any, phi: Any) -> Any:
        """The cell of each direction within the last edge."""
        region = self._edges[1:-1].searchsorted(np.abs(eta), "right")
        row = ((np.abs(eta) - self._edges[region]) / self._heights[region]).astype(np.int64)
        row, n_phi = np.minimum(row, self._n_eta[region] - 1), self._n_phi[region]
        column = np.floor(phi / (2 * np.pi) * n_phi).astype(np.int64) % n_phi
        return self._firsts[region] + 2 * (row * n_phi + column) + (eta < 0)

    def region(self, cell: Any) -> Any:
        return self._firsts[1:].searchsorted(cell, "right")

    def places(self, cell: Any, jitter: float, rng: Generator) -> tuple[Any, Any]:
        """An eta and a phi in each cell."""
        region = self.region(cell)
        number, backward = np.divmod(cell - self._firsts[region], 2)
        row, column = np.divmod(number, self._n_phi[region])
        up, along = 0.5 + jitter * rng.uniform(-0.5, 0.5, (2, len(cell)))
        eta = (self._edges[region] + (row + up) * self._heights[region]) * (1 - 2 * backward)
        return eta, fftjet.wrap_phi((column + along) * (2 * np.pi) / self._n_phi[region])


def _some(columns: Columns, chosen: Any) -> Columns:
    rows = chosen.nonzero()[0]
    return {name: column[rows] for name, column in columns.items()}


def _joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
