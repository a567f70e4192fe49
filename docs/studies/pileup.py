"""Offset, width, efficiency and fake rate against pile-up, beside fastjet's usual remedies."""

from __future__ import annotations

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
    numbers,
    overlaid,
)

import fftjet

COLLISIONS = (0, 30, 60, 120, 200)
REGIONS = {"central": (0, 2.5), "forward": (2.5, 4.3)}
QUANTITIES = ("pt offset", "pt width", "mass offset", "mass width", "efficiency", "fakes per event")


def area_median(events: ak.Array) -> ak.Array:
    """Anti-kt less the median density of its region times its area four-vector."""
    jet_definition = fastjet.JetDefinition(fastjet.antikt_algorithm, 0.4)
    ghosts = fastjet.AreaDefinition(fastjet.active_area, fastjet.GhostedAreaSpec(4.7))
    rows = []
    for event, momenta in zip(events, for_fastjet(events), strict=True):
        inputs = list(map(fastjet.PseudoJet, *(momenta[name].to_list() for name in momenta.fields)))
        edges = np.linspace(-4.4, 4.4, 17), np.linspace(-np.pi, np.pi, 12)
        patches = np.histogram2d(
            numbers(event.eta), numbers(event.phi), edges, weights=numbers(event.pt)
        )[0]
        patches /= 0.55 * 2 * np.pi / 11
        central, forward = np.median(patches[4:12]), np.median(patches[np.r_[:3, 13:16]])
        clustering, jets = fastjet.ClusterSequenceArea(inputs, jet_definition, ghosts), []
        for jet in clustering.inclusive_jets(10):
            density = float(np.interp(abs(jet.eta()), [1.1, 3.6], [central, forward]))
            left = jet - jet.area_4vector() * density
            if jet.pt() > density * jet.area_4vector().pt():
                jets.append(
                    {
                        "pt": left.pt(),
                        "eta": jet.eta(),
                        "phi": jet.phi_std(),
                        "mass": max(left.m(), 0),
                    }
                )
        rows.append(jets)
    return ak.Array(rows, with_name="Momentum4D")


def soft_killer(events: ak.Array) -> ak.Array:
    """Anti-kt above the pt cut that empties half of the central patches of 0.4 x 0.4."""
    event = np.arange(len(events)).repeat(ak.num(events))
    row = np.floor(numbers(events.eta) / 0.4 + 6).astype(int)
    column = np.floor(numbers(events.phi) * 8 / np.pi).astype(int) % 16
    hardest, central = np.zeros((len(events), 12, 16)), (row >= 0) & (row < 12)
    np.maximum.at(
        hardest, (event[central], row[central], column[central]), numbers(events.pt)[central]
    )
    return fastjet_jets(events[events.pt > np.median(hardest, axis=(1, 2))], "antikt", 0.4, 10)


METHODS = {
    "pileup": lambda events: fftjet.cluster(events, "pileup"),
    "pileup_area": lambda events: fftjet.cluster(events, "pileup_area"),
    "area-median": area_median,
    "SoftKiller": soft_killer,
}


def scores(jets: ak.Array, truth: ak.Array, low: float, high: float) -> list[float]:
    """``QUANTITIES`` for jets above 30 GeV in a range of abs(eta), matched within 0.25."""

    def hard(each: ak.Array) -> ak.Array:
        return each[(each.pt > 30) & (abs(each.eta) >= low) & (abs(each.eta) < high)]

    found = fftjet.calibration.match(jets[jets.pt > 10], hard(truth), 0.25)
    pt, mass = (numbers(found[name] - hard(truth)[name]) for name in ("pt", "mass"))
    fakes = ak.sum(ak.is_none(fftjet.calibration.match(truth, hard(jets), 0.25), axis=1))
    spreads = [measure(values) for values in (pt, mass) for measure in (np.median, half_width)]
    return [*spreads, len(pt) / ak.count(hard(truth).pt), fakes / len(truth)]


def main() -> None:
    folder = folder_argument(__doc__)
    collisions = fftjet.files.read(folder / "minbias.root")
    # Events that entered neither the table nor the tuning. Each top pair is overlaid three times.
    top = fftjet.files.read(folder / "ttbar.root", stop=120)
    samples = {
        "top pairs": ak.concatenate([top] * 3),
        "dijets": fftjet.files.read(folder / "dijet.root", stop=360),
    }
    results: dict[tuple[str, str], dict[str, list[list[float]]]] = {}
    for sample, hard in samples.items():
        truth = fastjet_jets(hard, "antikt", 0.4, 10)
        default = scores(fftjet.cluster(hard), truth, *REGIONS["central"])
        print(f"The default definition, {sample}, central, no pile-up:", np.round(default, 3))
        for mean in COLLISIONS:
            events = overlaid(hard, collisions, mean, seed=mean)
            for name, method in METHODS.items():
                jets = method(events)
                for region, limits in REGIONS.items():
                    curves = results.setdefault((sample, region), {})
                    curves.setdefault(name, []).append(scores(jets, truth, *limits))
    figure = Figure((16, 10), layout="constrained")
    print("| Sample | Method | Collisions |", " | ".join(QUANTITIES), "|\n" + "|---" * 9 + "|")
    for (key, curves), panels in zip(
        results.items(), figure.subplots(4, 6, sharex=True), strict=True
    ):
        for name, rows in curves.items():
            for ax, quantity, values in zip(panels, QUANTITIES, np.transpose(rows), strict=True):
                ax.plot(COLLISIONS, values, "o-", label=name, markersize=4)
                ax.set_title(quantity + " [GeV]" * quantity.startswith(("pt", "mass")), size=11)
            for mean, row in zip(COLLISIONS, rows, strict=True):
                cells = [
                    f"{value:.{digits}f}"
                    for value, digits in zip(row, (1, 1, 1, 1, 3, 2), strict=True)
                ]
                print(f"| {', '.join(key)} | {name} | {mean} |", " | ".join(cells), "|")
        panels[0].set_ylabel(", ".join(key), size=13)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.supxlabel("pile-up collisions")
    figure.savefig(IMAGES / "pileup.png", dpi=70)


if __name__ == "__main__":
    main()
