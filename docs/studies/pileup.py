"""Jets under pile-up and in heavy ions, beside anti-kt with the usual remedies."""

from __future__ import annotations

from typing import Any

import awkward as ak
import fastjet
import numpy as np
from matplotlib.figure import Figure
from samples import (
    IMAGES,
    fastjet_jets,
    folder_argument,
    for_fastjet,
    half_width,
    in_heavy_ions,
    numbers,
    with_flaws,
)

import fftjet
from fftjet_pileup import overlay

EVENTS, SLOW_EVENTS = 500, 100  # the second for the area-median method
COLLISIONS = (0, 30, 60, 140, 200, 300)
CENTRAL, FORWARD = (0, 2.1), (2.9, 4.3)
PATCHES = (0.35, 0.4, 0.45)
WITH_TRACKS = ("flow with tracks", "PUPPI", "SoftKiller with zeroing")
WITHOUT = ("flow", "pileup", "SoftKiller", "pileup_area", "area-median")
THREE_PASSES = "pileup, three passes"
COLUMNS = ("pt offset", "pt width", "Mass offset", "Mass width", "Efficiency", "Fakes per event")

rng = np.random.default_rng(0)


def area_median(events: ak.Array) -> ak.Array:
    """Central anti-kt jets, less the median density times their area four-vector."""
    jet_definition = fastjet.JetDefinition(fastjet.antikt_algorithm, 0.4)
    ghosts = fastjet.AreaDefinition(fastjet.active_area, fastjet.GhostedAreaSpec(3.0))
    rows = []
    for momenta in for_fastjet(events[abs(events.eta) < 3][:SLOW_EVENTS]):
        inputs = list(map(fastjet.PseudoJet, *(momenta[name].to_list() for name in momenta.fields)))
        median = fastjet.GridMedianBackgroundEstimator(2.2, 0.55)
        median.set_particles(inputs)
        clustering = fastjet.ClusterSequenceArea(inputs, jet_definition, ghosts)
        pairs = [(j, j.area_4vector() * median.rho()) for j in clustering.inclusive_jets(10)]
        left = [(jet, jet - pileup) for jet, pileup in pairs if jet.pt() > pileup.pt()]
        rows.append([(b.pt(), a.eta(), a.phi_std(), max(b.m(), 0)) for a, b in left])
    columns = zip(("pt", "eta", "phi", "mass"), ak.unzip(ak.Array(rows)), strict=True)
    return ak.zip(dict(columns), with_name="Momentum4D")


def tunes(method: str, mean: float) -> list[dict[str, Any]]:
    """The settings of a peer's weighting, of which the best is reported."""
    if method == "PUPPI":
        cuts = (0.1, 0.007), (0.3, 0.008)
        common = {"name": "puppi", "tracks": "origin", "collisions": mean}
        return [common | {"min_pt": cut} for cut in cuts]
    tracks = {"tracks": "origin", "zeroing": 0.2} if method in WITH_TRACKS else {}
    return [{"name": "soft_killer", "patch": patch, **tracks} for patch in PATCHES]


def jets_by(method: str, events: ak.Array, mean: float, reach: float) -> list[ak.Array]:
    """A method's jets within ``reach`` in abs(eta), for each of its tunes."""
    if method.startswith("flow"):
        weighting = {"name": "flow", "tracks": "origin" if method in WITH_TRACKS else None}
        return [fftjet.cluster(events, fftjet.JetDefinition.cone(0.4, weighting=weighting))]
    if method == THREE_PASSES:
        definition = fftjet.JetDefinition.preset("pileup", iteration={"max_passes": 3})
        return [fftjet.cluster(events, definition)]
    if method.startswith("pileup"):
        return [fftjet.cluster(events, method)]
    if method == "area-median":
        return [area_median(events)]
    found = []
    for weighting in tunes(method, mean):
        factors = fftjet.particle_weights(events, weighting)
        kept = (factors > 0) & (abs(events.eta) < reach + 1)
        left, factors = events[kept], factors[kept]
        scaled = {"pt": left.pt * factors, "eta": left.eta, "phi": left.phi}
        left = ak.zip(scaled | {"mass": left.mass * factors}, with_name="Momentum4D")
        found.append(fastjet_jets(left, "antikt", 0.4, 10))
    return found


def scores(jets: ak.Array, truth: ak.Array, region: tuple[float, float]) -> np.ndarray:
    """``COLUMNS`` for jets above 30 GeV, and their errors from resampling the events: (2, 6)."""

    def hard(each: ak.Array) -> ak.Array:
        return each[(each.pt > 30) & (abs(each.eta) >= region[0]) & (abs(each.eta) < region[1])]

    truth = truth[: len(jets)]
    found = fftjet.calibration.match(jets[jets.pt > 10], hard(truth), 0.25)
    errors = [numbers(found[name] - hard(truth)[name]) for name in ("pt", "mass")]
    false = ak.is_none(fftjet.calibration.match(truth, hard(jets), 0.25), axis=1)
    matched, true, fakes = (
        ak.to_numpy(x) for x in (ak.count(found.pt, axis=1), ak.num(found), ak.sum(false, axis=1))
    )

    def measured(times: np.ndarray) -> list[float]:
        drawn = [values.repeat(times.repeat(matched)) for values in errors]
        spreads = [measure(values) for values in drawn for measure in (np.median, half_width)]
        return [*spreads, times @ matched / (times @ true), times @ fakes / len(jets)]

    draws = rng.multinomial(len(jets), np.full(len(jets), 1 / len(jets)), 100)
    return np.array([measured(np.ones(len(jets), int)), np.std([*map(measured, draws)], axis=0)])


def compare(
    label: str, events: ak.Array, mean: float, methods: Any, region: tuple[float, float] = CENTRAL
) -> dict[str, np.ndarray]:
    """Print a row for each method, and return its scores."""
    truth, results = fastjet_jets(events[events.hard], "antikt", 0.4, 10), {}
    for method in methods:
        tried = [scores(jets, truth, region) for jets in jets_by(method, events, mean, region[1])]
        values, errors = results[method] = min(tried, key=lambda each: each[0, 1])
        cells = [f"{values[k]:+.1f} | {values[k + 1]:.2f} ± {errors[k + 1]:.2f}" for k in (0, 2)]
        cells.append(f"{values[4]:.3f} | {values[5]:.2f}")
        print(f"| {label} | {method} |", " | ".join(cells), "|", flush=True)
    return results


def draw(points: list[dict[str, np.ndarray]]) -> None:
    figure = Figure((10, 7.5), layout="constrained")
    rows = figure.subplots(2, 2, sharex=True)
    for panels, methods, title in zip(
        rows, (WITH_TRACKS, WITHOUT), ("With", "Without"), strict=True
    ):
        for ax, column in zip(panels, (1, 3), strict=True):
            for method in methods:
                values, errors = np.transpose([point[method][:, column] for point in points])
                ax.errorbar(COLLISIONS, values, errors, fmt="o-", ms=3, capsize=2, label=method)
            ax.set(title=f"{title} tracks", ylabel=f"{COLUMNS[column].lower()} [GeV]", ylim=0)
            ax.grid(alpha=0.3)
        panels[0].legend()
    figure.supxlabel("pile-up collisions")
    figure.savefig(IMAGES / "pileup.png", dpi=90)


def main() -> None:
    folder = folder_argument(__doc__)

    def read(name: str, count: int | None = EVENTS) -> ak.Array:
        return fftjet.files.read(folder / f"{name}.root", fields=["charge"], stop=count)

    collisions, top, points = read("minbias", None), read("ttbar"), []
    print("| Sample | Method |", " | ".join(COLUMNS), "|\n" + "|---" * 8 + "|")
    for mean in COLLISIONS:
        events = overlay(top, collisions, mean, seed=mean)
        points.append(compare(f"Top pairs, {mean}", events, mean, WITH_TRACKS + WITHOUT))
    draw(points)
    events = overlay(top, collisions, 140, seed=140)
    compare("Flawed tracking", with_flaws(events, 0.1, 0.01, rng), 140, WITH_TRACKS)
    compare("Forward jets", events, 140, ("flow", "pileup", "PUPPI", "SoftKiller"), FORWARD)
    for label, name in {"Dijets": "dijet", "Boosted tops": "boosted_top"}.items():
        events = overlay(read(name), collisions, 140, seed=1)
        compare(label, events, 140, WITH_TRACKS + WITHOUT[:3])
    compare("Heavy ions", in_heavy_ions(top, rng), 0, WITHOUT)
    for mean in (5, 10, 15, 20):
        compare(f"Top pairs, {mean}", overlay(top, collisions, mean, seed=mean), mean, ["flow"])
    for mean in (60, 200):
        events = overlay(top, collisions, mean, seed=mean)
        compare(f"Top pairs, {mean}", events, mean, [THREE_PASSES])


if __name__ == "__main__":
    main()
